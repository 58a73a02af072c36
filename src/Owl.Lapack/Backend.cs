using Owl.Lapack.Native;

namespace Owl.Lapack;

/// <summary>Who does the dense linear algebra. A backend is immutable and may be shared between threads.</summary>
public sealed class Backend
{
    private static readonly Lazy<LibrarySearch> MklSearch = new(() => LibrarySearch.Run(LibraryKind.Mkl));
    private static readonly Lazy<LibrarySearch> OpenBlasSearch = new(() => LibrarySearch.Run(LibraryKind.OpenBlas));
    private static readonly Lazy<BlasLibrary?> AutoSearch = new(FindForAuto);

    private Backend(string name, BlasLibrary? library) => (Name, Library) = (name, library);

    /// <summary>Sends each call to a native library or to the managed kernels, by a fixed rule on processor and size.</summary>
    public static Backend Auto { get; } = new("auto", null);

    /// <summary>SIMD kernels in C#, with no native code.</summary>
    public static Backend Managed { get; } = new("managed", null);

    /// <summary><c>auto</c>, <c>managed</c>, <c>mkl</c> or <c>openblas</c>.</summary>
    public string Name { get; }

    /// <summary>The native library's own description of itself; empty for the other backends.</summary>
    public string Version => Library?.Version ?? "";

    /// <summary>The library that <see cref="Auto"/> sends large calls to, if any.</summary>
    internal static BlasLibrary? AutoLibrary => AutoSearch.Value;

    internal BlasLibrary? Library { get; }

    /// <summary>Intel MKL for every call.</summary>
    /// <param name="path">The <c>mkl_rt</c> file or its folder, or null to search the usual places.</param>
    /// <exception cref="DllNotFoundException">It is absent or incomplete. The message lists each place tried.</exception>
    public static Backend Mkl(string? path = null) => Pin("mkl", path is null ? MklSearch.Value : LibrarySearch.Run(LibraryKind.Mkl, path));

    /// <summary>OpenBLAS for every call.</summary>
    /// <param name="path">The library's file or its folder, or null to search the usual places.</param>
    /// <exception cref="DllNotFoundException">It is absent. The message lists each place tried.</exception>
    public static Backend OpenBlas(string? path = null) => Pin("openblas", path is null ? OpenBlasSearch.Value : LibrarySearch.Run(LibraryKind.OpenBlas, path));

    /// <summary>Searches for both native libraries, and lists each place tried with its outcome.</summary>
    public static IReadOnlyList<BackendProbe> Probe() => [.. MklSearch.Value.Probes, .. OpenBlasSearch.Value.Probes];

    /// <inheritdoc/>
    public override string ToString() => Name;

    // A guest loads nothing unasked. It shares an MKL that its host is running, but no OpenBLAS, which has no thread count for one caller.
    private static BlasLibrary? FindForAuto() => !Platform.Current.IsGuest
        ? MklSearch.Value.Library ?? OpenBlasSearch.Value.Library
        : MklLayers.LoadedThreading(Platform.Current) is null ? null : MklSearch.Value.Library;

    private static Backend Pin(string name, LibrarySearch search) => search.Library is { } library
        ? new Backend(name, library)
        : throw new DllNotFoundException($"The {name} backend is not available. Tried: {string.Join("; ", search.Probes.Select(probe => $"{probe.Place} ({probe.Outcome})"))}.");
}
