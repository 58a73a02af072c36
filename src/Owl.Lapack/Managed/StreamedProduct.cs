using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;
using Owl.Spans;

namespace Owl.Lapack.Managed;

/// <summary>
/// A few rows times a B that is too large for the caches. The usual panels are narrow and deep, and would touch a new page
/// of B for every few numbers. This reads sixteen rows of B side by side, along their length, and fetches the next sixteen meanwhile.
/// A complex row of A is taken as two real rows, against the interleaved parts of B.
/// </summary>
internal static unsafe class StreamedProduct<T, TReal, TVector, TSimd>
    where T : unmanaged, INumberBase<T>
    where TReal : unmanaged, INumberBase<TReal>
    where TVector : struct
    where TSimd : struct, ISimd<TVector, TReal>
{
    private const int Depth = 16;
    private const int MostRealRows = 64;
    private const int ShortestRowBytes = 512;
    private const int SmallestBytes = 1 << 18;

    // A slab's sums, its rows of B and those that are fetched share the second-level cache.
    private const int SlabBytes = 384 * 1024;

    private static int Parts => Scalar.Parts<T>();

    // The real numbers in a strip of columns, which is what one tile of sums covers.
    private static int Strip => 2 * TSimd.Width;

    public static bool Suits(Block<T> b, Block<T> c) =>
        c.Rows * Parts <= MostRealRows && b.Rows >= Depth && (long)b.Columns * sizeof(T) >= ShortestRowBytes && (long)b.Rows * b.Stride * sizeof(T) > SmallestBytes;

    /// <summary>C = alpha · A · B + beta · C.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Multiply(Block<T> a, Block<T> b, Block<T> c, double alpha, double beta, Workspace workspace)
    {
        using Workspace.Scope scope = workspace.Open();
        (int rows, int reals, nint stride) = (c.Rows * Parts, c.Columns * Parts, b.Stride * (nint)Parts);
        int strips = (reals + Strip - 1) / Strip, slabs = 1 + (int)((long)reals * (rows + (2 * Depth)) * sizeof(TReal) / SlabBytes);
        Block<TReal> sums = workspace.Matrix<TReal>((strips / slabs) + 1, rows * Strip);
        TReal* factors = workspace.Matrix<TReal>(rows, Depth).Pointer;
        for (int slab = 0; slab < slabs; slab++)
        {
            (int start, int count) = Team.Share(strips, slab, slabs, 1);
            sums.Top(count).Clear();
            for (int done = 0; done < b.Rows; done += Depth)
            {
                // The last rows step back over some that are done, which get factors of zero. The last strip steps back too.
                int first = Math.Min(done, b.Rows - Depth);
                Pack(a.ColumnRange(first, Depth), done - first, factors);
                for (int strip = 0; strip < count; strip++)
                {
                    TReal* corner = (TReal*)b.Pointer + (first * stride) + Math.Min((start + strip) * Strip, reals - Strip);
                    Accumulate(corner, stride, factors, sums.Pointer + ((nint)strip * sums.Stride), rows);
                }
            }

            Store(sums.Top(count), start * Strip, c, alpha, beta);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Pack(Block<T> a, int skipped, TReal* factors)
    {
        for (int row = 0; row < a.Rows * Parts; row++, factors += Depth)
        {
            TReal* from = (TReal*)(a.Pointer + ((nint)(row / Parts) * a.Stride)) + (row % Parts);
            for (int i = 0; i < Depth; i += Parts == 1 && skipped == 0 ? TSimd.Width : 1)
            {
                if (Parts == 1 && skipped == 0)
                {
                    TSimd.Store(TSimd.Load(from + i), factors + i);
                }
                else
                {
                    factors[i] = i < skipped ? TReal.Zero : from[i * Parts];
                }
            }
        }
    }

    // Only the first tile fetches ahead.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Accumulate(TReal* b, nint stride, TReal* factors, TReal* sums, int rows)
    {
        for (int left = rows, count; left > 0; left -= count, factors += count * Depth, sums += count * Strip)
        {
            nint ahead = left == rows ? Depth * stride : 0;
            switch (count = Tiles.NextRows(left))
            {
                case 1: Accumulate<Tile1By2>(b, stride, ahead, factors, sums); break;
                case 2: Accumulate<Tile2By2>(b, stride, ahead, factors, sums); break;
                case 3: Accumulate<Tile3By2>(b, stride, ahead, factors, sums); break;
                case 4: Accumulate<Tile4By2>(b, stride, ahead, factors, sums); break;
                default: Accumulate<Tile6By2>(b, stride, ahead, factors, sums); break;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void Accumulate<TShape>(TReal* b, nint stride, nint ahead, TReal* factors, TReal* sums)
        where TShape : struct, ITileShape
    {
        TVector u0 = default, u1 = default, u2 = default, u3 = default, u4 = default, u5 = default;
        TVector v0 = default, v1 = default, v2 = default, v3 = default, v4 = default, v5 = default;
        for (TReal* end = factors + Depth; factors < end; factors++, b += stride)
        {
            TVector x = TSimd.Load(b), y = TSimd.Load(b + TSimd.Width);
            if (Sse.IsSupported)
            {
                Sse.Prefetch1(b + ahead);
                Sse.Prefetch1(b + ahead + TSimd.Width);
            }

            Tiles.Add<TReal, TVector, TSimd>(true, factors, x, y, ref u0, ref v0);
            Tiles.Add<TReal, TVector, TSimd>(TShape.Rows > 1, factors + Depth, x, y, ref u1, ref v1);
            Tiles.Add<TReal, TVector, TSimd>(TShape.Rows > 2, factors + (2 * Depth), x, y, ref u2, ref v2);
            Tiles.Add<TReal, TVector, TSimd>(TShape.Rows > 3, factors + (3 * Depth), x, y, ref u3, ref v3);
            Tiles.Add<TReal, TVector, TSimd>(TShape.Rows > 4, factors + (4 * Depth), x, y, ref u4, ref v4);
            Tiles.Add<TReal, TVector, TSimd>(TShape.Rows > 4, factors + (5 * Depth), x, y, ref u5, ref v5);
        }

        AddTo(true, sums, u0, v0);
        AddTo(TShape.Rows > 1, sums + Strip, u1, v1);
        AddTo(TShape.Rows > 2, sums + (2 * Strip), u2, v2);
        AddTo(TShape.Rows > 3, sums + (3 * Strip), u3, v3);
        AddTo(TShape.Rows > 4, sums + (4 * Strip), u4, v4);
        AddTo(TShape.Rows > 4, sums + (5 * Strip), u5, v5);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddTo(bool isLive, TReal* sums, TVector u, TVector v)
    {
        if (isLive)
        {
            TSimd.Store(TSimd.Add(TSimd.Load(sums), u), sums);
            TSimd.Store(TSimd.Add(TSimd.Load(sums + TSimd.Width), v), sums + TSimd.Width);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Store(Block<TReal> sums, int firstReal, Block<T> c, double alpha, double beta)
    {
        (TReal onSum, TReal onOld, int reals) = (Scalar.From<TReal>(alpha), Scalar.From<TReal>(beta), c.Columns * Parts);
        for (int row = 0; row < c.Rows; row++)
        {
            for (int strip = 0, at = firstReal; strip < sums.Rows; strip++, at += Strip)
            {
                int overlap = Math.Max(0, at + Strip - reals), j = overlap;
                TReal* sum = sums.Pointer + ((nint)strip * sums.Stride) + (row * Parts * Strip), target = (TReal*)(c.Pointer + ((nint)row * c.Stride)) + at - overlap;
                for (int i = 0; Parts == 2 && i < Strip; i += 2)
                {
                    // The sums of A's imaginary parts count i times.
                    (sum[i], sum[i + 1]) = (sum[i] - sum[Strip + i + 1], sum[i + 1] + sum[Strip + i]);
                }

                for (; j + TSimd.Width <= Strip; j += TSimd.Width)
                {
                    TVector scaled = TSimd.Multiply(TSimd.Load(sum + j), TSimd.Broadcast(onSum));
                    TSimd.Store(beta == 0 ? scaled : TSimd.MultiplyAdd(TSimd.Broadcast(onOld), TSimd.Load(target + j), scaled), target + j);
                }

                for (; j < Strip; j++)
                {
                    target[j] = beta == 0 ? onSum * sum[j] : (onSum * sum[j]) + (onOld * target[j]);
                }
            }
        }
    }
}
