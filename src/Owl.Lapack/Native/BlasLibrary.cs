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
    private readonly Routines _singleComplex;
    private delegate* unmanaged<int, int> _setLocalThreads;

    private BlasLibrary(LibraryKind kind, string path, nint handle)
    {
        (Kind, Path, _handle) = (kind, path, handle);
        (_single, _double, _singleComplex, _complex) = (new('s', FindRoutine), new('d', FindRoutine), new('c', FindRoutine), new('z', FindRoutine));
    }

    public LibraryKind Kind { get; }

    public string Path { get; }

    public string Name => Kind == LibraryKind.Mkl ? "MKL" : "OpenBLAS";

    public string Version { get; private set; } = "";

    /// <summary>Loads the library, or returns null and says why it cannot be used.</summary>
    public static BlasLibrary? Load(LibraryKind kind, string path, out string outcome)
    {
        Platform platform = Platform.Current;
        string family = kind == LibraryKind.Mkl ? "mkl_rt" : "openblas";
        string[] loadedBefore = platform.Loaded(family);
        if (!NativeLibrary.TryLoad(path, out nint handle))
        {
            outcome = System.IO.Path.IsPathRooted(path) ? "the system could not load it" : "not found";
            return null;
        }

        // A library of a like name, such as NumPy's own OpenBLAS, is another one: ours then shows as a new file.
        string? newFile = platform.Loaded(family).Except(loadedBefore).FirstOrDefault();
        bool isHosts = platform.IsGuest || (newFile is null && loadedBefore.Length > 0);
        path = System.IO.Path.IsPathRooted(path) ? path : newFile ?? loadedBefore.FirstOrDefault() ?? path;
        if (kind == LibraryKind.Mkl && WhatMklLacks(path, platform) is { } lack)
        {
            NativeLibrary.Free(handle);
            outcome = lack;
            return null;
        }

        string? threading = kind == LibraryKind.Mkl ? MklThreading(path, isHosts, platform) : null;
        if (threading is not null && platform.IsLinux)
        {
            // There mkl_rt only tells where the layers lie.
            NativeLibrary.Free(handle);
            handle = MklLayers.Load(path, threading, platform);
            if (handle == 0)
            {
                outcome = "the system could not load its layers";
                return null;
            }
        }

        try
        {
            var library = new BlasLibrary(kind, path, handle);
            library.Version = threading is not null ? library.StartMkl(threading, platform) : library.StartOpenBlas(isHosts);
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

    public Routines RoutinesFor<T>() => Scalar.IsComplex<T>() ? (Scalar.IsSingle<T>() ? _singleComplex : _complex) : Scalar.IsSingle<T>() ? _single : _double;

    public OneThread Enter() => new(_setLocalThreads);

    private static string? WhatMklLacks(string path, Platform platform)
    {
        if (MklFiles.FirstMissing(path, platform) is { } part)
        {
            return $"incomplete: {part} is not beside it";
        }

        return MklFiles.RequestedLayer(platform) is { } layer && MklFiles.LoadThreading(path, layer, platform) is { } library
            ? $"incomplete: MKL_THREADING_LAYER needs {library}, which could not be loaded"
            : null;
    }

    // The layer is process-wide, so a host's MKL keeps its default, unless that could not run at all.
    private static string MklThreading(string path, bool isHosts, Platform platform) =>
        MklLayers.LoadedThreading(platform)
        ?? MklFiles.RequestedLayer(platform)
        ?? (isHosts && MklFiles.LoadThreading(path, "intel_thread", platform) is null ? "intel_thread" : "sequential");

    private string StartMkl(string threading, Platform platform)
    {
        // mkl_rt ignores the request, and answers with its layer, if it has been used already.
        bool isSequential = threading == "sequential"
            && (platform.IsLinux || ((delegate* unmanaged<int, int>)Find("MKL_Set_Threading_Layer"))(SequentialLayer) == SequentialLayer);
        if (!isSequential)
        {
            _setLocalThreads = (delegate* unmanaged<int, int>)Find("MKL_Set_Num_Threads_Local");
        }

        const int Length = 256;
        byte* text = stackalloc byte[Length];
        new Span<byte>(text, Length).Clear();
        ((delegate* unmanaged<byte*, int, void>)Find("MKL_Get_Version_String"))(text, Length - 1);
        return Encoding.ASCII.GetString(MemoryMarshal.CreateReadOnlySpanFromNullTerminated(text)).Trim();
    }

    private string StartOpenBlas(bool isHosts)
    {
        // OpenBLAS has only a process-wide thread count, so a host that loaded it first keeps its own.
        if (!isHosts)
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
