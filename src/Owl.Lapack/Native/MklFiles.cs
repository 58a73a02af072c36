using System.Runtime.Intrinsics.X86;

namespace Owl.Lapack.Native;

/// <summary>The files that mkl_rt loads at its first call.</summary>
internal static class MklFiles
{
    public static string? FirstMissing(string runtimePath, Platform platform)
    {
        if (!File.Exists(runtimePath))
        {
            return Path.GetFileName(runtimePath);
        }

        // MKL looks beside the file that it was loaded from, and a link may lead to another folder.
        string[] paths = [runtimePath, File.ResolveLinkTarget(runtimePath, returnFinalTarget: true)?.FullName ?? runtimePath];
        foreach (string part in RequiredParts(platform))
        {
            if (!paths.Any(path => File.Exists(Sibling(path, part))))
            {
                return Path.GetFileName(Sibling(paths[1], part));
            }
        }

        return null;
    }

    private static string Sibling(string runtimePath, string part) =>
        Path.Combine(Path.GetDirectoryName(runtimePath) ?? "", Path.GetFileName(runtimePath).Replace("mkl_rt", "mkl_" + part, StringComparison.Ordinal));

    private static IEnumerable<string> RequiredParts(Platform platform)
    {
        yield return "core";
        if (!platform.IsWindows)
        {
            string layer = platform.Variable("MKL_INTERFACE_LAYER")?.ToUpperInvariant() ?? "";
            yield return (layer.Contains("GNU", StringComparison.Ordinal) ? "gf_" : "intel_") + (layer.Contains("ILP64", StringComparison.Ordinal) ? "ilp64" : "lp64");
        }

        yield return platform.Variable("MKL_THREADING_LAYER")?.ToUpperInvariant() switch
        {
            null or "SEQUENTIAL" => "sequential",
            "GNU" => "gnu_thread",
            "TBB" => "tbb_thread",
            _ => "intel_thread",
        };

        // MKL reads the processor itself, whatever .NET was told to use, and has tuned kernels only for Intel's.
        int features = platform.IsIntel && X86Base.IsSupported ? X86Base.CpuId(7, 0).Ebx : 0;
        yield return !platform.IsIntel ? "def" : (features & (1 << 16)) != 0 ? "avx512" : (features & (1 << 5)) != 0 ? "avx2" : "mc3";
    }
}
