using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Owl.Spans;

namespace Owl.Lapack.Managed;

/// <summary>
/// A few rows times a B that is too large for the caches. The usual panels are narrow and deep, and would touch a new page
/// of B for every few numbers. This reads eight rows of B side by side, along their length, and each number once.
/// A complex row of A is taken as two real rows, against the interleaved parts of B. With <c>float</c> sums
/// for a B of doubles, the product has the precision of <c>float</c> and takes half the arithmetic.
/// </summary>
internal static unsafe class StreamedProduct<T, TReal, TVector, TSimd>
    where T : unmanaged, INumberBase<T>
    where TReal : unmanaged, INumberBase<TReal>
    where TVector : struct
    where TSimd : struct, ISimd<TVector, TReal>
{
    // As many rows of B as fit in registers beside six sums, which keep both multipliers busy.
    private const int Depth = 8;
    private const int MostRealRows = 48;
    private const int ShortestRowBytes = 2048;
    private const int SmallestBytes = 1 << 20;

    // The sums of one slab of columns stay in the second-level cache.
    private const int SumBytes = 256 * 1024;
    private const int AheadBytes = 384;

    private static int Parts => Scalar.Parts<T>();

    private static bool Narrows
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => typeof(TReal) == typeof(float) && typeof(T) != typeof(float);
    }

    private static bool IsWide
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => typeof(TVector) == typeof(Vector512<float>);
    }

    public static bool Suits(Block<T> b, Block<T> c) =>
        c.Rows * Parts <= MostRealRows && b.Rows >= Depth && (long)b.Columns * sizeof(T) >= ShortestRowBytes && (long)b.Rows * b.Stride * sizeof(T) > SmallestBytes;

    /// <summary>C = alpha · A · B + beta · C for the columns that fill whole vectors. Returns how many those are.</summary>
    /// <remarks>To narrow, the vectors must be of 256 or 512 bits, alpha 1 and beta 0.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int Multiply(Block<T> a, Block<T> b, Block<T> c, double alpha, double beta, Workspace workspace)
    {
        using Workspace.Scope scope = workspace.Open();
        (int rows, int perVector) = (c.Rows * Parts, TSimd.Width / Parts);
        int vectors = c.Columns / perVector;
        int slabs = 1 + (int)((long)vectors * rows * TSimd.Width * sizeof(TReal) / SumBytes);
        Block<TReal> sums = workspace.Matrix<TReal>((vectors / slabs) + 1, rows * TSimd.Width);
        TReal* factors = workspace.Matrix<TReal>(rows * Depth, TSimd.Width).Pointer;
        for (int slab = 0; slab < slabs; slab++)
        {
            (int start, int count) = Team.Share(vectors, slab, slabs, 1);
            sums.Top(count).Clear();
            for (int done = 0; done < b.Rows; done += Depth)
            {
                // The last rows step back over some that are done, which get factors of zero.
                int first = Math.Min(done, b.Rows - Depth);
                Spread(a.ColumnRange(first, Depth), done - first, factors);
                T* corner = b.Pointer + ((nint)first * b.Stride) + (start * perVector);
                Accumulate(corner, b.Stride, factors, sums.Pointer, rows, count);
            }

            Store(sums.Top(count), c.ColumnRange(start * perVector, count * perVector), alpha, beta);
        }

        return vectors * perVector;
    }

    // Each factor fills a vector, so that a multiply-add can take it straight from memory.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Spread(Block<T> a, int skipped, TReal* factors)
    {
        for (int row = 0; row < a.Rows * Parts; row++)
        {
            T* from = a.Pointer + ((nint)(row / Parts) * a.Stride);
            for (int i = 0; i < Depth; i++, factors += TSimd.Width)
            {
                double factor = i < skipped ? 0 : row % Parts == 0 ? Scalar.Real(from[i]) : Scalar.Imaginary(from[i]);
                TSimd.Store(TSimd.Broadcast(Scalar.From<TReal>(factor)), factors);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void Accumulate(T* b, nint rowStep, TReal* factors, TReal* sums, int rows, int vectors)
    {
        for (; vectors > 0; vectors--, b += TSimd.Width / Parts)
        {
            T* at = b;
            TVector b0 = Next(ref at, rowStep);
            TVector b1 = Next(ref at, rowStep);
            TVector b2 = Next(ref at, rowStep);
            TVector b3 = Next(ref at, rowStep);
            TVector b4 = Next(ref at, rowStep);
            TVector b5 = Next(ref at, rowStep);
            TVector b6 = Next(ref at, rowStep);
            TVector b7 = Next(ref at, rowStep);
            TReal* p = factors;
            int left = rows;
            for (; left >= 6; left -= 6, p += 6 * Depth * TSimd.Width, sums += 6 * TSimd.Width)
            {
                TVector s0 = TSimd.Load(sums), s1 = TSimd.Load(sums + TSimd.Width), s2 = TSimd.Load(sums + (2 * TSimd.Width));
                TVector s3 = TSimd.Load(sums + (3 * TSimd.Width)), s4 = TSimd.Load(sums + (4 * TSimd.Width)), s5 = TSimd.Load(sums + (5 * TSimd.Width));
                Add(b0, p, ref s0, ref s1, ref s2, ref s3, ref s4, ref s5);
                Add(b1, p + TSimd.Width, ref s0, ref s1, ref s2, ref s3, ref s4, ref s5);
                Add(b2, p + (2 * TSimd.Width), ref s0, ref s1, ref s2, ref s3, ref s4, ref s5);
                Add(b3, p + (3 * TSimd.Width), ref s0, ref s1, ref s2, ref s3, ref s4, ref s5);
                Add(b4, p + (4 * TSimd.Width), ref s0, ref s1, ref s2, ref s3, ref s4, ref s5);
                Add(b5, p + (5 * TSimd.Width), ref s0, ref s1, ref s2, ref s3, ref s4, ref s5);
                Add(b6, p + (6 * TSimd.Width), ref s0, ref s1, ref s2, ref s3, ref s4, ref s5);
                Add(b7, p + (7 * TSimd.Width), ref s0, ref s1, ref s2, ref s3, ref s4, ref s5);
                TSimd.Store(s0, sums);
                TSimd.Store(s1, sums + TSimd.Width);
                TSimd.Store(s2, sums + (2 * TSimd.Width));
                TSimd.Store(s3, sums + (3 * TSimd.Width));
                TSimd.Store(s4, sums + (4 * TSimd.Width));
                TSimd.Store(s5, sums + (5 * TSimd.Width));
            }

            for (; left > 0; left--, p += Depth * TSimd.Width, sums += TSimd.Width)
            {
                TVector sum = TSimd.Load(sums);
                sum = TSimd.MultiplyAdd(b0, TSimd.Load(p), sum);
                sum = TSimd.MultiplyAdd(b1, TSimd.Load(p + TSimd.Width), sum);
                sum = TSimd.MultiplyAdd(b2, TSimd.Load(p + (2 * TSimd.Width)), sum);
                sum = TSimd.MultiplyAdd(b3, TSimd.Load(p + (3 * TSimd.Width)), sum);
                sum = TSimd.MultiplyAdd(b4, TSimd.Load(p + (4 * TSimd.Width)), sum);
                sum = TSimd.MultiplyAdd(b5, TSimd.Load(p + (5 * TSimd.Width)), sum);
                sum = TSimd.MultiplyAdd(b6, TSimd.Load(p + (6 * TSimd.Width)), sum);
                sum = TSimd.MultiplyAdd(b7, TSimd.Load(p + (7 * TSimd.Width)), sum);
                TSimd.Store(sum, sums);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TVector Next(ref T* at, nint rowStep)
    {
        TVector values = Narrows ? LoadNarrowed((double*)at) : TSimd.Load((TReal*)at);
        if (Sse.IsSupported && Narrows && IsWide)
        {
            // These loads pass two cache lines a step, too quickly for a short lead. So they fetch the next rows to be read instead.
            byte* below = (byte*)(at + (Depth * rowStep));
            Sse.Prefetch1(below);
            Sse.Prefetch1(below + 64);
        }
        else if (Sse.IsSupported)
        {
            Sse.Prefetch0((byte*)at + AheadBytes);
        }

        at += rowStep;
        return values;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TVector LoadNarrowed(double* at) => IsWide
        ? Unsafe.BitCast<Vector512<float>, TVector>(Vector512.Narrow(Vector512.Load(at), Vector512.Load(at + 8)))
        : Unsafe.BitCast<Vector256<float>, TVector>(Vector256.Narrow(Vector256.Load(at), Vector256.Load(at + 4)));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void StoreWidened(float* sums, double* target)
    {
        for (int j = 0; j < TSimd.Width; j += 8)
        {
            (Vector256<double> lower, Vector256<double> upper) = Vector256.Widen(Vector256.Load(sums + j));
            lower.Store(target + j);
            upper.Store(target + j + 4);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Add(TVector b, TReal* factor, ref TVector s0, ref TVector s1, ref TVector s2, ref TVector s3, ref TVector s4, ref TVector s5)
    {
        s0 = TSimd.MultiplyAdd(b, TSimd.Load(factor), s0);
        s1 = TSimd.MultiplyAdd(b, TSimd.Load(factor + (Depth * TSimd.Width)), s1);
        s2 = TSimd.MultiplyAdd(b, TSimd.Load(factor + (2 * Depth * TSimd.Width)), s2);
        s3 = TSimd.MultiplyAdd(b, TSimd.Load(factor + (3 * Depth * TSimd.Width)), s3);
        s4 = TSimd.MultiplyAdd(b, TSimd.Load(factor + (4 * Depth * TSimd.Width)), s4);
        s5 = TSimd.MultiplyAdd(b, TSimd.Load(factor + (5 * Depth * TSimd.Width)), s5);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Store(Block<TReal> sums, Block<T> c, double alpha, double beta)
    {
        TVector onSum = TSimd.Broadcast(Scalar.From<TReal>(alpha)), onOld = TSimd.Broadcast(Scalar.From<TReal>(beta));
        for (int row = 0; row < c.Rows; row++)
        {
            TReal* target = (TReal*)(c.Pointer + ((nint)row * c.Stride));
            for (int v = 0; v < sums.Rows; v++, target += Narrows ? 2 * TSimd.Width : TSimd.Width)
            {
                TReal* sum = sums.Pointer + ((nint)v * sums.Stride) + (row * Parts * TSimd.Width);
                for (int j = 0; Parts == 2 && j < TSimd.Width; j += 2)
                {
                    // The sums of A's imaginary parts count i times.
                    (sum[j], sum[j + 1]) = (sum[j] - sum[TSimd.Width + j + 1], sum[j + 1] + sum[TSimd.Width + j]);
                }

                if (Narrows)
                {
                    StoreWidened((float*)sum, (double*)target);
                    continue;
                }

                TVector scaled = TSimd.Multiply(TSimd.Load(sum), onSum);
                TSimd.Store(beta == 0 ? scaled : TSimd.MultiplyAdd(onOld, TSimd.Load(target), scaled), target);
            }
        }
    }
}
