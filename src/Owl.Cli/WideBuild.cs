using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Owl.Cli;

/// <summary>Native code cannot choose its vector width as it runs, so the tool for Linux on x64 ships twice, and the AVX2 build starts the other.</summary>
internal static partial class WideBuild
{
    private const string FileName = "owl-avx512";

    // CPUID leaf 7. EBX: AVX-512 F, DQ, CD, BW and VL. ECX: VBMI, which the processors that slow down for wide vectors lack.
    private const uint WideSets = (1 << 16) | (1 << 17) | (1 << 28) | (1 << 30) | (1u << 31);
    private const uint ByteShuffles = 1 << 1;

    // The system saves at least this many bytes of state for a thread if it has turned the wide registers on.
    private const int WideStateBytes = 2432;

    /// <summary>Becomes the AVX-512 build, if the processor suits it. Returns if it does not, or if that build cannot be started.</summary>
    public static void TryEnter(string[] arguments)
    {
        bool isNarrowBuild = OperatingSystem.IsLinux() && !RuntimeFeature.IsDynamicCodeSupported && !Vector512.IsHardwareAccelerated;
        if (!isNarrowBuild || Environment.GetEnvironmentVariable("DOTNET_EnableAVX512") == "0" || !ProcessorSuits())
        {
            return;
        }

        string path = Path.Combine(AppContext.BaseDirectory, FileName);
        if (path != Environment.ProcessPath)
        {
            _ = Execute(path, [path, .. arguments, null]);
        }
    }

    private static bool ProcessorSuits()
    {
        const int StateLeaf = 13;
        if (!X86Base.IsSupported || X86Base.CpuId(0, 0).Eax < StateLeaf)
        {
            return false;
        }

        (_, int sets, int moreSets, _) = X86Base.CpuId(7, 0);
        return ((uint)sets & WideSets) == WideSets && (moreSets & ByteShuffles) != 0 && X86Base.CpuId(StateLeaf, 0).Ebx >= WideStateBytes;
    }

    [LibraryImport("libc", EntryPoint = "execv", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Execute(string path, string?[] arguments);
}
