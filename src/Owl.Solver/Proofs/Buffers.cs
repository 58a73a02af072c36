namespace Owl.Solver.Proofs;

/// <summary>Storage that one node after another reuses, and that grows to the largest of them.</summary>
internal static class Buffers
{
    /// <summary>The first so many items, of any value.</summary>
    public static Span<T> Ensure<T>(ref T[] buffer, int length)
    {
        if (buffer.Length < length)
        {
            buffer = new T[length + (length / 4)];
        }

        return buffer.AsSpan(0, length);
    }

    public static void Gather(ReadOnlySpan<double> source, ReadOnlySpan<int> places, Span<double> result)
    {
        places = places[..result.Length];
        for (int i = 0; i < result.Length; i++)
        {
            result[i] = source[places[i]];
        }
    }
}
