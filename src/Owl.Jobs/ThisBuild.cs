using System.Reflection;
using System.Runtime.Intrinsics;

namespace Owl.Jobs;

/// <summary>What the tool and the C library say of themselves.</summary>
internal static class ThisBuild
{
    public static string Version => typeof(ThisBuild).Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>()?.InformationalVersion ?? "";

    public static int VectorBits => Vector512.IsHardwareAccelerated ? 512 : Vector256.IsHardwareAccelerated ? 256 : 128;
}
