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
        RuntimeInformation.ProcessArchitecture == global::System.Runtime.InteropServices.Architecture.Arm64 ? "arm64" : "x64",
        AppContext.BaseDirectory,
        AppContext.GetData("Owl.NativeDirectory") as string,
        X86Base.IsSupported && X86Base.CpuId(0, 0).Ebx == 0x756E6547, // "Genu" of GenuineIntel
        name => Environment.GetEnvironmentVariable(name) is { Length: > 0 } value ? value : null);

    public bool IsWindows => System == OSPlatform.Windows;

    public string RuntimeIdentifier => $"{(IsWindows ? "win" : System == OSPlatform.OSX ? "osx" : "linux")}-{Architecture}";
}
