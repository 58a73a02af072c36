using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.X86;

namespace Owl.Lapack.Native;

internal enum LibraryKind
{
    Mkl,
    OpenBlas,
}

/// <summary>What the search for a native library depends on, as a value so that tests can mock another system.</summary>
internal sealed record Platform(OSPlatform System, string Architecture, string ApplicationFolder, string? NativeFolder, bool IsIntel, Func<string, string?> Variable)
{
    public static Platform Current { get; } = new(
        OperatingSystem.IsWindows() ? OSPlatform.Windows : OperatingSystem.IsMacOS() ? OSPlatform.OSX : OSPlatform.Linux,
        RuntimeInformation.ProcessArchitecture.ToString().ToLowerInvariant(),
        AppContext.BaseDirectory,
        AppContext.GetData("Owl.NativeDirectory") as string,
        X86Base.IsSupported && X86Base.CpuId(0, 0).Ebx == 0x756E6547, // "Genu" of GenuineIntel
        name => Environment.GetEnvironmentVariable(name) is { Length: > 0 } value ? value : null)
    {
        LoadedFiles = ListModules,
        IsGuest = AppContext.TryGetSwitch("Owl.IsGuest", out bool isGuest) && isGuest,
    };

    public bool IsWindows => System == OSPlatform.Windows;

    public bool IsLinux => System == OSPlatform.Linux;

    public bool IsMac => System == OSPlatform.OSX;

    /// <summary>On x64 processors other than Intel's, MKL takes a generic path and the managed products match OpenBLAS's.</summary>
    public bool PrefersNativeProducts => IsIntel || Architecture != "x64";

    /// <summary>The paths of the native libraries that the process has loaded, as of each call.</summary>
    public Func<string[]> LoadedFiles { get; init; } = () => [];

    /// <summary>Whether OwlFast is the C library, whose host may use MKL or OpenBLAS later even if it has not loaded them yet.</summary>
    public bool IsGuest { get; init; }

    public string RuntimeIdentifier => $"{(IsWindows ? "win" : IsMac ? "osx" : "linux")}-{Architecture}";

    /// <summary>The loaded libraries whose file names contain this text.</summary>
    public string[] Loaded(string name) => [.. LoadedFiles().Where(file => Path.GetFileName(file).Contains(name, StringComparison.OrdinalIgnoreCase))];

    private static string[] ListModules()
    {
        using var process = Process.GetCurrentProcess();
        return [.. process.Modules.Cast<ProcessModule>().Select(module => module.FileName)];
    }
}
