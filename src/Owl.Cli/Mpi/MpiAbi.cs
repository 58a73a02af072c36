using System.Runtime.InteropServices;

namespace Owl.Cli.Mpi;

/// <summary>The constants that a C program would take from its library's mpi.h. A wrong one is a segmentation fault, so none is guessed.</summary>
internal sealed record MpiAbi(string Family, nint World, nint Byte, nint StatusIgnore, int ThreadFunneled)
{
    private static readonly MpiAbi Standard = new("standard ABI", World: 0x101, Byte: 0x247, StatusIgnore: 0, ThreadFunneled: 1024);
    private static readonly MpiAbi Mpich = new("MPICH", World: 0x44000000, Byte: 0x4C00010D, StatusIgnore: 1, ThreadFunneled: 1);

    /// <summary>Null if the library follows none that is known.</summary>
    public static MpiAbi? Of(nint library)
    {
        if (StandardVersion(library) == 1)
        {
            return Standard;
        }

        if (NativeLibrary.TryGetExport(library, "ompi_mpi_comm_world", out nint world))
        {
            return new("Open MPI", world, NativeLibrary.GetExport(library, "ompi_mpi_byte"), StatusIgnore: 0, ThreadFunneled: 1);
        }

        // MPICH's mpi.h makes MPI_DUP_FN this symbol, so every library with its interface has it.
        return NativeLibrary.TryGetExport(library, "MPIR_Dup_fn", out _) ? Mpich : null;
    }

    // It may be asked before MPI starts. A library of MPI 5 with constants of its own answers −1.
    private static unsafe int StandardVersion(nint library)
    {
        int major = -1, minor;
        if (NativeLibrary.TryGetExport(library, "MPI_Abi_get_version", out nint getVersion))
        {
            _ = ((delegate* unmanaged<int*, int*, int>)getVersion)(&major, &minor);
        }

        return major;
    }
}
