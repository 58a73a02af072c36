using System.Globalization;
using System.Runtime.CompilerServices;

namespace Owl.Solver.Problems;

/// <summary>Memory planning.</summary>
internal static class Sizes
{
    // Each piece of scratch is rounded up to a cache line.
    private const long AlignmentSlack = 16 * 1024;

    public static long Bytes<T>(long elements) => (elements * Unsafe.SizeOf<T>()) + AlignmentSlack;

    /// <summary>Refuses at once a job that would otherwise be ended by the system part of the way through.</summary>
    public static void EnsureFits(long bytes, string job)
    {
        const long AlwaysFits = 64 << 20;
        long available = bytes > AlwaysFits ? GC.GetGCMemoryInfo().TotalAvailableMemoryBytes : long.MaxValue;
        if (bytes > available)
        {
            throw new InsufficientMemoryException(string.Create(CultureInfo.InvariantCulture, $"{job} needs {bytes / 1e9:G3} GB of memory, and this process may use {available / 1e9:G3} GB."));
        }
    }
}
