using System.Runtime.InteropServices;

namespace Owl.Cli.Mpi;

/// <summary>
/// The seven MPI calls that a reduction needs. A handle is an integer or an address, by the library's <see cref="MpiAbi"/>;
/// both pass in a register, so one set of signatures serves. MPI's own handler ends the job if a call fails.
/// </summary>
internal sealed unsafe class MpiLibrary
{
    private readonly nint _library;
    private readonly MpiAbi _abi;

    private MpiLibrary(nint library, string name)
    {
        (_library, Name) = (library, name);
        _abi = MpiAbi.Of(library) ?? throw new DllNotFoundException(
            $"{name} has the binary interface of neither MPICH, Open MPI nor the MPI 5 standard. Set OWL_MPI_LIBRARY to a library that has one of them.");
    }

    /// <summary>The file or name that it was loaded by.</summary>
    public string Name { get; }

    public string Family => _abi.Family;

    /// <summary>Loads the library that goes with the launcher, or the one that OWL_MPI_LIBRARY names.</summary>
    public static MpiLibrary Load()
    {
        string[] names = Environment.GetEnvironmentVariable("OWL_MPI_LIBRARY") is { Length: > 0 } path ? [path] : [.. Candidates()];
        foreach (string name in names)
        {
            if (NativeLibrary.TryLoad(name, out nint library) && NativeLibrary.TryGetExport(library, "MPI_Init_thread", out _))
            {
                return new MpiLibrary(library, name);
            }
        }

        throw new DllNotFoundException($"--mpi needs an MPI library, and none of {string.Join(", ", names)} was found. Install MPICH ('apt install mpich' on Debian), or set OWL_MPI_LIBRARY.");
    }

    public (int Rank, int Size) Start()
    {
        // We have threads, but only this one calls MPI.
        int provided, rank, size;
        _ = ((delegate* unmanaged<void*, void*, int, int*, int>)Find("MPI_Init_thread"))(null, null, _abi.ThreadFunneled, &provided);
        if (provided < _abi.ThreadFunneled)
        {
            Finish();
            throw new DllNotFoundException($"{Name} was built for programs with one thread, and owl needs MPI_THREAD_FUNNELED. Set OWL_MPI_LIBRARY to another.");
        }

        _ = ((delegate* unmanaged<nint, int*, int>)Find("MPI_Comm_rank"))(_abi.World, &rank);
        _ = ((delegate* unmanaged<nint, int*, int>)Find("MPI_Comm_size"))(_abi.World, &size);
        return (rank, size);
    }

    public void Send(ReadOnlySpan<byte> bytes, int rank)
    {
        fixed (byte* start = bytes)
        {
            _ = ((delegate* unmanaged<void*, int, nint, int, int, nint, int>)Find("MPI_Send"))(start, bytes.Length, _abi.Byte, rank, 0, _abi.World);
        }
    }

    public void Receive(Span<byte> bytes, int rank)
    {
        fixed (byte* start = bytes)
        {
            _ = ((delegate* unmanaged<void*, int, nint, int, int, nint, nint, int>)Find("MPI_Recv"))(start, bytes.Length, _abi.Byte, rank, 0, _abi.World, _abi.StatusIgnore);
        }
    }

    public void Finish() => _ = ((delegate* unmanaged<int>)Find("MPI_Finalize"))();

    public void Abort(int code) => _ = ((delegate* unmanaged<nint, int, int>)Find("MPI_Abort"))(_abi.World, code);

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
