namespace Owl.Lapack.Native;

/// <summary>Looks for a native library in the documented order, and keeps a record of each place tried.</summary>
internal sealed class LibrarySearch
{
    // Whether a library is loaded already must not change between looking and loading.
    private static readonly Lock Gate = new();

    private readonly List<BackendProbe> _probes = [];

    private LibrarySearch()
    {
    }

    public BlasLibrary? Library { get; private set; }

    public IReadOnlyList<BackendProbe> Probes => _probes;

    /// <summary>Searches the usual places or, if one is given, only that file or folder.</summary>
    public static LibrarySearch Run(LibraryKind kind, string? path = null)
    {
        using Lock.Scope alone = Gate.EnterScope();
        var search = new LibrarySearch();
        foreach ((string place, string? problem) in Candidates(kind, Platform.Current, path))
        {
            string? outcome = problem;
            search.Library = outcome is null ? BlasLibrary.Load(kind, place, out outcome) : null;
            search._probes.Add(new BackendProbe(kind == LibraryKind.Mkl ? "mkl" : "openblas", place, outcome));
            if (search.Library is not null)
            {
                break;
            }
        }

        return search;
    }

    /// <summary>Each place in order: a file to load, or a place with the reason to pass it by.</summary>
    public static IEnumerable<(string Place, string? Problem)> Candidates(LibraryKind kind, Platform platform, string? path)
    {
        // Two copies of MKL in one process call into each other's files, so one that is loaded stands in for any other.
        string? loadedPart = kind == LibraryKind.Mkl ? platform.Loaded("mkl_rt").Concat(platform.Loaded("mkl_core")).FirstOrDefault() : null;
        IEnumerable<(string Place, string? Problem)> places = Places(kind, platform, path);
        if (loadedPart is null || (path is not null && places.All(place => place.Problem is not null)))
        {
            return places;
        }

        string? runtime = loadedPart.Contains("mkl_rt", StringComparison.OrdinalIgnoreCase)
            ? loadedPart
            : FileNames(kind, platform).Select(name => Path.Combine(Path.GetDirectoryName(loadedPart) ?? "", name)).FirstOrDefault(File.Exists);
        return [runtime is null ? (loadedPart, "this process has loaded it, and no mkl_rt is beside it") : Inspect(kind, runtime, platform)];
    }

    private static IEnumerable<(string Place, string? Problem)> Places(LibraryKind kind, Platform platform, string? path)
    {
        string[] names = FileNames(kind, platform);
        if (File.Exists(path))
        {
            yield return Inspect(kind, Path.GetFullPath(path), platform);
            yield break;
        }

        foreach (string folder in (path is null ? Folders(kind, platform) : Prefix(path, platform)).Select(Path.GetFullPath).Distinct())
        {
            string[] files = [.. names.Select(name => Path.Combine(folder, name)).Where(File.Exists)];
            if (files.Length == 0)
            {
                yield return (folder, Directory.Exists(folder) ? "not in this folder" : "no such folder");
            }

            foreach (string file in files)
            {
                yield return Inspect(kind, file, platform);
            }
        }

        foreach (string name in path is null ? names : [])
        {
            yield return (name, null);
        }
    }

    private static (string Place, string? Problem) Inspect(LibraryKind kind, string file, Platform platform) =>
        (file, kind == LibraryKind.Mkl && MklFiles.FirstMissing(file, platform) is { } missing ? $"incomplete: {missing} is not beside it" : null);

    private static IEnumerable<string> Folders(LibraryKind kind, Platform platform)
    {
        string oneApi = platform.Variable("ONEAPI_ROOT")
            ?? (platform.IsWindows ? Path.Combine(platform.Variable("ProgramFiles(x86)") ?? @"C:\Program Files (x86)", "Intel", "oneAPI") : "/opt/intel/oneapi");
        return
        [
            .. Prefix(platform.Variable("OWL_NATIVE_DIR") ?? platform.NativeFolder, platform),
            platform.ApplicationFolder,
            Path.Combine(platform.ApplicationFolder, "runtimes", platform.RuntimeIdentifier, "native"),
            .. Prefix(platform.Variable("MKLROOT"), platform),
            .. Prefix(platform.Variable("CONDA_PREFIX"), platform),
            .. Prefix(Path.Combine(oneApi, "mkl", "latest"), platform),
            .. kind == LibraryKind.OpenBlas && platform.IsMac ? Prefix(HomebrewOpenBlas(platform), platform) : [],
        ];
    }

    // Homebrew keeps OpenBLAS off the loader's path, since macOS has a BLAS of its own.
    private static string HomebrewOpenBlas(Platform platform) =>
        Path.Combine(platform.Variable("HOMEBREW_PREFIX") ?? (platform.Architecture == "arm64" ? "/opt/homebrew" : "/usr/local"), "opt", "openblas");

    // A folder, and those of its subfolders where installers put libraries.
    private static IEnumerable<string> Prefix(string? root, Platform platform)
    {
        string[] inside = platform.IsWindows ? ["bin", Path.Combine("Library", "bin"), Path.Combine("redist", "intel64")] : ["lib", Path.Combine("lib", "intel64")];
        return root is null ? [] : [root, .. inside.Select(folder => Path.Combine(root, folder)).Where(Directory.Exists)];
    }

    private static string[] FileNames(LibraryKind kind, Platform platform) => (kind, platform.IsWindows, platform.IsMac) switch
    {
        (LibraryKind.Mkl, true, _) => ["mkl_rt.3.dll", "mkl_rt.2.dll", "mkl_rt.1.dll", "mkl_rt.dll"],
        (LibraryKind.Mkl, _, true) => ["libmkl_rt.2.dylib", "libmkl_rt.dylib"],
        (LibraryKind.Mkl, _, _) => ["libmkl_rt.so.3", "libmkl_rt.so.2", "libmkl_rt.so.1", "libmkl_rt.so"],
        (_, true, _) => ["openblas.dll", "libopenblas.dll"],
        (_, _, true) => ["libopenblas.0.dylib", "libopenblas.dylib"],
        _ => ["libopenblas.so.0", "libopenblas.so"],
    };
}
