using System.Globalization;
using System.Runtime.CompilerServices;

namespace Owl.Solver.Execution;

/// <summary>Memory planning.</summary>
internal static class Sizes
{
    // Each piece of scratch is rounded up to a cache line.
    private const long AlignmentSlack = 16 * 1024;
    private const long AlwaysFits = 64 << 20;

    public static long Bytes<T>(long elements) => (elements * Unsafe.SizeOf<T>()) + AlignmentSlack;

    /// <summary>
    /// A plan is a worst case, and the system may refuse to reserve one that is near all of its memory. What is cut here spills
    /// if it is needed.
    /// </summary>
    public static long Reservable(long bytes) => bytes > AlwaysFits ? Math.Clamp(GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 2, AlwaysFits, bytes) : bytes;

    /// <summary>Refuses at once a job that would otherwise be ended by the system part of the way through.</summary>
    public static void EnsureFits(long bytes, string job, string advice = "")
    {
        long available = bytes > AlwaysFits ? GC.GetGCMemoryInfo().TotalAvailableMemoryBytes : long.MaxValue;
        if (bytes > available)
        {
            throw new InsufficientMemoryException(
                string.Create(CultureInfo.InvariantCulture, $"{job} needs {bytes / 1e9:G3} GB of memory, and this process may use {available / 1e9:G3} GB. {advice}").TrimEnd());
        }
    }
}
