using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text;
using Owl.Spans;

namespace Owl.Lapack.Native;

/// <summary>A loaded MKL or OpenBLAS. Each call runs on the calling thread; OwlFast shares out work itself.</summary>
internal sealed unsafe class BlasLibrary
{
    private const int SequentialLayer = 1;

    private readonly nint _handle;
    private readonly Routines _single;
    private readonly Routines _double;
    private readonly Routines _complex;
    private delegate* unmanaged<int, int> _setLocalThreads;

    private BlasLibrary(LibraryKind kind, string path, nint handle)
    {
        (Kind, Path, _handle) = (kind, path, handle);
        (_single, _double, _complex) = (new('s', FindRoutine), new('d', FindRoutine), new('z', FindRoutine));
    }

    public LibraryKind Kind { get; }

    public string Path { get; }

    public string Name => Kind == LibraryKind.Mkl ? "MKL" : "OpenBLAS";

    public string Version { get; private set; } = "";

    /// <summary>Loads the library, or returns null and says why it cannot be used.</summary>
    public static BlasLibrary? Load(LibraryKind kind, string path, out string outcome)
    {
        bool hostLoadedIt = kind == LibraryKind.OpenBlas && LoadedPath("openblas") is not null;
        if (!NativeLibrary.TryLoad(path, out nint handle))
        {
            outcome = System.IO.Path.IsPathRooted(path) ? "the system could not load it" : "not found";
            return null;
        }

        // MKL ends the process at its first call if one of its files is missing, so look before calling.
        path = System.IO.Path.IsPathRooted(path) ? path : LoadedPath(path) ?? path;
        if (kind == LibraryKind.Mkl && MklFiles.FirstMissing(path, Platform.Current) is { } missing)
        {
            NativeLibrary.Free(handle);
            outcome = $"incomplete: {missing} is not beside it";
            return null;
        }

        try
        {
            var library = new BlasLibrary(kind, path, handle);
            library.Version = kind == LibraryKind.Mkl ? library.StartMkl() : library.StartOpenBlas(hostLoadedIt);
            outcome = "loaded";
            return library;
        }
        catch (EntryPointNotFoundException failure)
        {
            NativeLibrary.Free(handle);
            outcome = failure.Message;
            return null;
        }
    }

    public Routines RoutinesFor<T>() => Scalar.IsComplex<T>() ? _complex : Scalar.IsSingle<T>() ? _single : _double;

    public OneThread Enter() => new(_setLocalThreads);

    private static string? LoadedPath(string name)
    {
        using var process = Process.GetCurrentProcess();
        return process.Modules.Cast<ProcessModule>().FirstOrDefault(module => module.ModuleName.Contains(name, StringComparison.OrdinalIgnoreCase))?.FileName;
    }

    [UnmanagedCallersOnly]
    private static void IgnoreBadArgument()
    {
        // Shapes are checked before every call, and the library must never print.
    }

    private string StartMkl()
    {
        // The layer is process-wide. MKL ignores the request, and answers with its layer, if the host has used it.
        var setLayer = (delegate* unmanaged<int, int>)Find("MKL_Set_Threading_Layer");
        if (Platform.Current.Variable("MKL_THREADING_LAYER") is null && setLayer(SequentialLayer) == SequentialLayer)
        {
            ((delegate* unmanaged<delegate* unmanaged<void>, nint>)Find("mkl_set_xerbla"))(&IgnoreBadArgument);
        }
        else
        {
            _setLocalThreads = (delegate* unmanaged<int, int>)Find("MKL_Set_Num_Threads_Local");
        }

        const int Length = 256;
        byte* text = stackalloc byte[Length];
        new Span<byte>(text, Length).Clear();
        ((delegate* unmanaged<byte*, int, void>)Find("MKL_Get_Version_String"))(text, Length - 1);
        return Encoding.ASCII.GetString(MemoryMarshal.CreateReadOnlySpanFromNullTerminated(text)).Trim();
    }

    private string StartOpenBlas(bool hostLoadedIt)
    {
        // OpenBLAS has only a process-wide thread count, so a host that loaded it first keeps its own.
        if (!hostLoadedIt)
        {
            ((delegate* unmanaged<int, void>)Find("openblas_set_num_threads"))(1);
        }

        return Marshal.PtrToStringAnsi(((delegate* unmanaged<nint>)Find("openblas_get_config"))()) ?? "";
    }

    private nint FindRoutine(string name) => NativeLibrary.TryGetExport(_handle, name + "_", out nint address) ? address : Find(name);

    private nint Find(string name) =>
        NativeLibrary.TryGetExport(_handle, name, out nint address) ? address : throw new EntryPointNotFoundException($"it has no routine {name}");

    /// <summary>Holds a threaded MKL to one thread for the calling thread, then puts the host's setting back.</summary>
    public readonly ref struct OneThread
    {
        private readonly delegate* unmanaged<int, int> _set;
        private readonly int _before;

        public OneThread(delegate* unmanaged<int, int> set)
        {
            _set = set;
            _before = set is null ? 0 : set(1);
        }

        public void Dispose()
        {
            if (_set is not null)
            {
                _ = _set(_before);
            }
        }
    }
}
