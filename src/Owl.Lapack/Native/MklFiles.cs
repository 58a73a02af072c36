using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.X86;
using System.Text;

namespace Owl.Lapack.Native;

/// <summary>The files beside mkl_rt that make up MKL. It ends the process if one is missing, so we look first.</summary>
internal static class MklFiles
{
    private static readonly string[] Versions = ["3", "2", "1"];

    public static string? FirstMissing(string runtimePath, Platform platform)
    {
        if (!File.Exists(runtimePath))
        {
            return Path.GetFileName(runtimePath);
        }

        string pattern = OwnName(runtimePath);
        return RequiredParts(platform)
            .Select(part => pattern.Replace("mkl_rt", "mkl_" + part, StringComparison.Ordinal))
            .FirstOrDefault(name => Beside(runtimePath, name) is null);
    }

    /// <summary>The threading layer that the environment asks for, or null if it leaves that open.</summary>
    public static string? RequestedLayer(Platform platform) => platform.Variable("MKL_THREADING_LAYER")?.ToUpperInvariant() switch
    {
        null => null,
        "SEQUENTIAL" => "sequential",
        "GNU" => "gnu_thread",
        "TBB" => "tbb_thread",
        "PGI" => "pgi_thread",
        _ => "intel_thread",
    };

    public static string RequestedInterface(Platform platform)
    {
        string layer = platform.Variable("MKL_INTERFACE_LAYER")?.ToUpperInvariant() ?? "";
        string compiler = layer.Contains("GNU", StringComparison.Ordinal) ? "gf_" : "intel_";
        return compiler + (layer.Contains("ILP64", StringComparison.Ordinal) ? "ilp64" : "lp64");
    }

    /// <summary>The path of a part such as "core", or only its file's name if it is absent.</summary>
    public static string Part(string runtimePath, string part)
    {
        string name = OwnName(runtimePath).Replace("mkl_rt", "mkl_" + part, StringComparison.Ordinal);
        return Beside(runtimePath, name) ?? name;
    }

    /// <summary>The OpenMP or TBB library that a threading layer needs, if any.</summary>
    public static string? ThreadingRuntime(string runtimePath, string layer, Platform platform) =>
        ThreadingLibrary(layer, platform) is { } library ? Beside(runtimePath, library) ?? library : null;

    /// <summary>Loads what a threading layer needs. Returns the name of what is missing, or null.</summary>
    public static string? LoadThreading(string runtimePath, string layer, Platform platform)
    {
        if (Part(runtimePath, layer) is var layerFile && !Path.IsPathRooted(layerFile))
        {
            return layerFile;
        }

        // MKL does not always look beside itself for these, but it does use one that is already loaded.
        string? library = ThreadingRuntime(runtimePath, layer, platform);
        return library is null || NativeLibrary.TryLoad(library, out _) ? null : Path.GetFileName(library);
    }

    // The MKL.NET packages take the version off the runtime's name alone. The runtime still holds the names that it will ask for.
    private static string OwnName(string runtimePath)
    {
        string name = Path.GetFileName(FinalTarget(runtimePath));
        if (name.Any(char.IsAsciiDigit))
        {
            return name;
        }

        byte[] contents = File.ReadAllBytes(runtimePath);
        foreach (string version in Versions)
        {
            string versioned = name.EndsWith(".so", StringComparison.Ordinal)
                ? $"{name}.{version}"
                : Path.ChangeExtension(name, version + Path.GetExtension(name));
            string core = versioned.Replace("mkl_rt", "mkl_core", StringComparison.Ordinal);
            if (Mentions(contents, core) || Mentions(contents, versioned))
            {
                return versioned;
            }
        }

        return name;
    }

    private static bool Mentions(byte[] contents, string name) => contents.AsSpan().IndexOf(Encoding.ASCII.GetBytes(name)) >= 0;

    private static string FinalTarget(string path) => File.ResolveLinkTarget(path, returnFinalTarget: true)?.FullName ?? path;

    // MKL looks beside the file that it was loaded from, and a link may lead to another folder.
    private static string? Beside(string runtimePath, string name) =>
        new[] { runtimePath, FinalTarget(runtimePath) }.Select(path => Path.Combine(Path.GetDirectoryName(path) ?? "", name)).FirstOrDefault(File.Exists);

    private static string? ThreadingLibrary(string layer, Platform platform) => layer switch
    {
        "intel_thread" => platform.IsWindows ? "libiomp5md.dll" : platform.IsMac ? "libiomp5.dylib" : "libiomp5.so",
        "tbb_thread" => platform.IsWindows ? "tbb12.dll" : platform.IsMac ? "libtbb.12.dylib" : "libtbb.so.12",
        "gnu_thread" => "libgomp.so.1",
        "pgi_thread" => "libpgmp.so",
        _ => null,
    };

    private static IEnumerable<string> RequiredParts(Platform platform)
    {
        yield return "core";
        if (!platform.IsWindows)
        {
            yield return RequestedInterface(platform);
        }

        yield return RequestedLayer(platform) ?? "sequential";

        // MKL reads the processor itself, whatever .NET was told to use, and has tuned kernels only for Intel's.
        int features = platform.IsIntel && X86Base.IsSupported ? X86Base.CpuId(7, 0).Ebx : 0;
        yield return !platform.IsIntel ? "def" : (features & (1 << 16)) != 0 ? "avx512" : (features & (1 << 5)) != 0 ? "avx2" : "mc3";
    }
}
