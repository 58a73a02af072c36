using System.Runtime.InteropServices;

namespace Owl.Cli.Mpi;

/// <summary>
/// The seven MPI calls that a reduction needs. MPICH's handles are integers and Open MPI's are addresses;
/// both pass in a register, so one set of signatures serves. MPI's own handler ends the job if a call fails.
/// </summary>
internal sealed unsafe class MpiLibrary
{
    private readonly nint _library;
    private readonly nint _world;
    private readonly nint _byte;
    private readonly nint _noStatus;

    private MpiLibrary(nint library, string name)
    {
        (_library, Name) = (library, name);
        (_world, _byte, _noStatus) = NativeLibrary.TryGetExport(library, "ompi_mpi_comm_world", out nint world)
            ? (world, Find("ompi_mpi_byte"), 0)
            : (0x44000000, 0x4C00010D, 1);
    }

    /// <summary>The file or name that it was loaded by.</summary>
    public string Name { get; }

    public string Family => NativeLibrary.TryGetExport(_library, "ompi_mpi_comm_world", out _) ? "Open MPI" : "MPICH";

    /// <summary>Loads the library that goes with the launcher, or the one that OWL_MPI_LIBRARY names.</summary>
    public static MpiLibrary Load()
    {
        string[] names = Environment.GetEnvironmentVariable("OWL_MPI_LIBRARY") is { Length: > 0 } path ? [path] : [.. Candidates()];
        foreach (string name in names)
        {
            if (NativeLibrary.TryLoad(name, out nint library) && NativeLibrary.TryGetExport(library, "MPI_Init", out _))
            {
                return new MpiLibrary(library, name);
            }
        }

        throw new DllNotFoundException($"--mpi needs an MPI library, and none of {string.Join(", ", names)} was found. Install MPICH ('apt install mpich' on Debian), or set OWL_MPI_LIBRARY.");
    }

    public (int Rank, int Size) Start()
    {
        int rank, size;
        _ = ((delegate* unmanaged<void*, void*, int>)Find("MPI_Init"))(null, null);
        _ = ((delegate* unmanaged<nint, int*, int>)Find("MPI_Comm_rank"))(_world, &rank);
        _ = ((delegate* unmanaged<nint, int*, int>)Find("MPI_Comm_size"))(_world, &size);
        return (rank, size);
    }

    public void Send(ReadOnlySpan<byte> bytes, int rank)
    {
        fixed (byte* start = bytes)
        {
            _ = ((delegate* unmanaged<void*, int, nint, int, int, nint, int>)Find("MPI_Send"))(start, bytes.Length, _byte, rank, 0, _world);
        }
    }

    public void Receive(Span<byte> bytes, int rank)
    {
        fixed (byte* start = bytes)
        {
            _ = ((delegate* unmanaged<void*, int, nint, int, int, nint, nint, int>)Find("MPI_Recv"))(start, bytes.Length, _byte, rank, 0, _world, _noStatus);
        }
    }

    public void Finish() => _ = ((delegate* unmanaged<int>)Find("MPI_Finalize"))();

    public void Abort(int code) => _ = ((delegate* unmanaged<nint, int, int>)Find("MPI_Abort"))(_world, code);

    // An active conda environment puts its launcher on the path, but not its libraries on the loader's.
    private static IEnumerable<string> Candidates()
    {
        string[] openMpi = ["libmpi.so.40", "libmpi.40.dylib"];
        string[] mpich = ["libmpich.so.12", "libmpi.so.12", "libmpi.12.dylib"];
        string[][] families = Launcher.Current?.Family == "Open MPI" ? [openMpi] : [mpich, openMpi];
        string? conda = Environment.GetEnvironmentVariable("CONDA_PREFIX");
        foreach (string[] family in families)
        {
            string[] inConda = string.IsNullOrEmpty(conda) ? [] : [.. family.Select(name => Path.Combine(conda, "lib", name)).Where(File.Exists)];
            foreach (string name in inConda.Concat(family))
            {
                yield return name;
            }
        }

        yield return "libmpi";
    }

    private nint Find(string name) => NativeLibrary.GetExport(_library, name);
}
