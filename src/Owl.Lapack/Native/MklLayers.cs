using System.Runtime.InteropServices;
using System.Text;

namespace Owl.Lapack.Native;

/// <summary>
/// Loads MKL's layers on Linux without calling mkl_rt. That would put every name of BLAS and LAPACK in the global scope, where a library
/// that the host loads later finds them before its own, and under another convention for complex results.
/// </summary>
internal static class MklLayers
{
    private const int Lazy = 0x1, Global = 0x100;

    private static readonly string[] Threading = ["sequential", "intel_thread", "gnu_thread", "tbb_thread", "pgi_thread"];
    private static readonly string[] Interfaces = ["intel_lp64", "intel_ilp64", "gf_lp64", "gf_ilp64"];

    /// <summary>The threading layer that the process already has, if any.</summary>
    public static string? LoadedThreading(Platform platform)
    {
        string[] loaded = platform.Loaded("mkl_");
        return Array.Find(Threading, layer => Array.Exists(loaded, file => IsLayer(file, layer)));
    }

    /// <summary>The handle of the interface layer, or 0 if a file could not be loaded. Layers that the process has are used as they are.</summary>
    public static nint Load(string runtimePath, string threading, Platform platform)
    {
        string[] loaded = platform.Loaded("mkl_");

        // These name no dependency on each other, so they meet only in the global scope. They hold no name of BLAS or LAPACK.
        string?[] shared = Array.Exists(loaded, file => IsLayer(file, threading))
            ? []
            : [MklFiles.ThreadingRuntime(runtimePath, threading, platform), MklFiles.Part(runtimePath, "core"), MklFiles.Part(runtimePath, threading)];
        string routines = Array.Find(loaded, file => Array.Exists(Interfaces, layer => IsLayer(file, layer)))
            ?? MklFiles.Part(runtimePath, MklFiles.RequestedInterface(platform));
        return shared.OfType<string>().All(file => Open(file, Lazy | Global) != 0) ? Open(routines, Lazy) : 0;
    }

    private static bool IsLayer(string file, string layer) => Path.GetFileName(file).Contains($"mkl_{layer}.", StringComparison.Ordinal);

    private static nint Open(string file, int flags) => Open(Encoding.UTF8.GetBytes(file + "\0"), flags);

    [DllImport("libdl.so.2", EntryPoint = "dlopen")]
    private static extern nint Open(byte[] file, int flags);
}
