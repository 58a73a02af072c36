using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Owl.Spans;

/// <summary>SIMD operations on each row of a matrix of <see cref="float"/>, <see cref="double"/> or <see cref="Complex"/>.</summary>
internal static class RowKernels
{
    private const int Batch = 64;

    /// <summary>Writes the Euclidean norm of each row. Very large and very small values are handled.</summary>
    /// <param name="matrix">The rows.</param>
    /// <param name="norms">Receives one norm for each row.</param>
    public static void Norms<T>(ReadOnlyMatrixSpan<T> matrix, Span<double> norms)
        where T : unmanaged, INumberBase<T>
    {
        Scalar.EnsureSupported<T>();
        SumSquares(matrix, norms, root: true);
        if (AllSafe<T>(norms))
        {
            return;
        }

        for (int i = 0; i < norms.Length; i++)
        {
            if (!IsSafe<T>(norms[i]))
            {
                norms[i] = Vectors.Norm(matrix.Row(i));
            }
        }
    }

    /// <summary>
    /// Multiplies each row v by max(0, 1 − threshold/‖v‖), in place: the proximal map of the ℓ2,1 norm.
    /// </summary>
    /// <param name="matrix">The rows.</param>
    /// <param name="threshold">How much shorter each row becomes.</param>
    /// <param name="weights">Empty, or a non-negative factor on the threshold for each row.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Shrink<T>(MatrixSpan<T> matrix, double threshold, ReadOnlySpan<double> weights = default)
        where T : unmanaged, INumberBase<T>
    {
        if (!(threshold >= 0))
        {
            throw new ArgumentOutOfRangeException(nameof(threshold), threshold, "The threshold must be zero or more.");
        }

        Layout.CheckEqual(weights.IsEmpty ? matrix.Rows : weights.Length, matrix.Rows);
        Span<double> batch = stackalloc double[Batch];
        int step = Math.Clamp(2048 / Math.Max(matrix.Columns, 1) / 4 * 4, 4, Batch);
        for (int first = 0; first < matrix.Rows; first += step)
        {
            Span<double> factors = batch[..Math.Min(step, matrix.Rows - first)];
            MatrixSpan<T> rows = matrix.Slice(first, factors.Length, 0, matrix.Columns);
            Norms<T>(rows, factors);
            ToShrinkFactors(factors, threshold, weights.IsEmpty ? default : weights.Slice(first, factors.Length));
            Scale(rows, factors);
        }
    }

    /// <summary>Copies the listed rows, in the order listed.</summary>
    /// <param name="source">The matrix to copy from.</param>
    /// <param name="rows">Indices of rows of the source.</param>
    /// <param name="destination">Receives one row for each index. It must not overlap the source.</param>
    public static void Gather<T>(ReadOnlyMatrixSpan<T> source, ReadOnlySpan<int> rows, MatrixSpan<T> destination)
        where T : unmanaged
    {
        Layout.CheckEqual(destination.Rows, rows.Length);
        Layout.CheckEqual(destination.Columns, source.Columns);
        if (source.Overlaps(destination))
        {
            throw new ArgumentException("The destination overlaps the source.", nameof(destination));
        }

        for (int i = 0; i < rows.Length; i++)
        {
            source.Row(rows[i]).CopyTo(destination.Row(i));
        }
    }

    /// <summary>Squared norms, or norms, of data that is known to be scaled near 1.</summary>
    internal static void SumSquares<T>(ReadOnlyMatrixSpan<T> matrix, Span<double> sums, bool root = false)
        where T : unmanaged
    {
        Layout.CheckEqual(sums.Length, matrix.Rows);
        if (Scalar.IsSingle<T>())
        {
            RowLoops<float>.Norms(ref Vectors.Singles(matrix.Values), Reals<T>(matrix.Stride), Reals<T>(matrix.Columns), sums, root);
        }
        else
        {
            RowLoops<double>.Norms(ref Vectors.Doubles(matrix.Values), Reals<T>(matrix.Stride), Reals<T>(matrix.Columns), sums, root);
        }
    }

    internal static void Scale<T>(MatrixSpan<T> matrix, ReadOnlySpan<double> factors)
        where T : unmanaged
    {
        Layout.CheckEqual(factors.Length, matrix.Rows);
        if (Scalar.IsSingle<T>())
        {
            RowLoops<float>.Scale(ref Vectors.Singles<T>(matrix.Values), Reals<T>(matrix.Stride), Reals<T>(matrix.Columns), factors);
        }
        else
        {
            RowLoops<double>.Scale(ref Vectors.Doubles<T>(matrix.Values), Reals<T>(matrix.Stride), Reals<T>(matrix.Columns), factors);
        }
    }

    /// <summary>withX = matrix · xᴴ and withY = matrix · yᴴ, in one pass over the matrix.</summary>
    internal static void DotPairs<T>(ReadOnlyMatrixSpan<T> matrix, ReadOnlySpan<T> x, ReadOnlySpan<T> y, Span<T> withX, Span<T> withY)
        where T : unmanaged, INumberBase<T>
    {
        Layout.CheckEqual(x.Length, matrix.Columns);
        Layout.CheckEqual(y.Length, matrix.Columns);
        Layout.CheckEqual(withX.Length, matrix.Rows);
        Layout.CheckEqual(withY.Length, matrix.Rows);
        if (!Scalar.IsComplex<T>())
        {
            RowLoops<T>.DotPairs(ref First(matrix.Values), Reals<T>(matrix.Stride), Reals<T>(matrix.Columns), matrix.Rows, ref First(x), ref First(y), ref First<T>(withX), ref First<T>(withY));
            return;
        }

        bool areOne = x == y;
        for (int i = 0; i < matrix.Rows; i++)
        {
            withX[i] = Vectors.Dot(matrix.Row(i), x);
            withY[i] = areOne ? withX[i] : Vectors.Dot(matrix.Row(i), y);
        }
    }

    private static ref T First<T>(ReadOnlySpan<T> values) => ref MemoryMarshal.GetReference(values);

    private static nuint Reals<T>(int elements) => (nuint)(uint)elements * (nuint)Scalar.Parts<T>();

    private static bool IsSafe<T>(double norm) => norm > Vectors.SmallestSafeNorm<T>() && norm < double.PositiveInfinity;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool AllSafe<T>(ReadOnlySpan<double> norms)
    {
        Vector<double> low = new(Vectors.SmallestSafeNorm<T>()), high = new(double.PositiveInfinity);
        Vector<long> safe = Vector<long>.AllBitsSet;
        foreach (Vector<double> norm in MemoryMarshal.Cast<double, Vector<double>>(norms))
        {
            safe &= Vector.GreaterThan(norm, low) & Vector.LessThan(norm, high);
        }

        bool all = safe == Vector<long>.AllBitsSet;
        foreach (double norm in norms[^(norms.Length % Vector<double>.Count)..])
        {
            all &= IsSafe<T>(norm);
        }

        return all;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void ToShrinkFactors(Span<double> norms, double threshold, ReadOnlySpan<double> weights)
    {
        int i = 0;
        for (; i + Vector<double>.Count <= norms.Length; i += Vector<double>.Count)
        {
            var norm = new Vector<double>(norms[i..]);
            Vector<double> cut = weights.IsEmpty ? new(threshold) : new Vector<double>(weights[i..]) * threshold;
            Vector.AndNot(Vector<double>.One - (cut / norm), Vector.LessThanOrEqual<double>(norm, cut)).CopyTo(norms[i..]);
        }

        for (; i < norms.Length; i++)
        {
            double cut = weights.IsEmpty ? threshold : weights[i] * threshold;
            norms[i] = norms[i] <= cut ? 0 : 1 - (cut / norms[i]);
        }
    }
}
