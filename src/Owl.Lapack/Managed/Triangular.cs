using System.Numerics;
using System.Runtime.CompilerServices;
using Owl.Spans;

namespace Owl.Lapack.Managed;

/// <summary>
/// Cholesky and triangular solves. Large problems halve; small ones go four rows at a time, so that
/// nearly all the arithmetic is in products and every loop runs along a row.
/// </summary>
internal static unsafe class Triangular<T>
    where T : unmanaged, INumberBase<T>
{
    private const int Strip = 4;
    private const int Leaf = 64;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static bool Cholesky(Block<T> g, Product<T> product)
    {
        int n = g.Rows;
        if (n > 2 * Leaf)
        {
            int half = Half(n), rest = n - half;
            Block<T> head = g.Slice(0, half, 0, half), side = g.Slice(0, half, half, rest), tail = g.Slice(half, rest, half, rest);
            if (!Cholesky(head, product))
            {
                return false;
            }

            Solve(head, side, adjoint: true, product);
            product.Run(side, side, tail, Adjoint.Left, -1, 1, Structure.UpperResult);
            return Cholesky(tail, product);
        }

        for (int i = 0; i < n; i += Strip)
        {
            int rows = Math.Min(Strip, n - i);
            product.Run(g.Slice(0, i, i, rows), g.Slice(0, i, i, n - i), g.Slice(i, rows, i, n - i), Adjoint.Left, -1, 1);
            Block<T> corner = g.Slice(i, rows, i, rows);
            if (!FactorCorner(corner))
            {
                return false;
            }

            Substitute(corner, g.Slice(i, rows, i + rows, n - i - rows), adjoint: true);
        }

        return true;
    }

    public static void Solve(Block<T> upper, Block<T> b, bool adjoint, Product<T> product)
    {
        // Columns are independent; a band of them stays in cache through the whole recursion.
        int band = Math.Max(96, 384 * 1024 / (upper.Rows * sizeof(T)) / 24 * 24);
        for (int first = 0; first < b.Columns; first += band)
        {
            SolveBand(upper, b.ColumnRange(first, Math.Min(band, b.Columns - first)), adjoint, product);
        }
    }

    public static void Invert(Block<T> upper, Block<T> inverse, Product<T> product)
    {
        int n = upper.Rows;
        inverse.SetIdentity();
        int strip = n > Leaf ? 6 * Strip : Strip;
        for (int end = n; end > 0; end -= strip)
        {
            int i = Math.Max(0, end - strip), rows = end - i, rest = n - end;
            product.Run(upper.Slice(i, rows, end, rest), inverse.Slice(end, rest, end, rest), inverse.Slice(i, rows, end, rest), Adjoint.None, -1, 0, Structure.UpperRight);
            SolveBand(upper.Slice(i, rows, i, rows), inverse.Slice(i, rows, i, n - i), adjoint: false, product);
        }
    }

    private static int Half(int n) => ((n / 2) + 7) / 8 * 8;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void SolveBand(Block<T> upper, Block<T> b, bool adjoint, Product<T> product)
    {
        int n = upper.Rows, step = n > Leaf ? Half(n) : Strip;
        for (int done = 0; done < n; done += step)
        {
            // Uᴴ is lower triangular and solves from the top; U solves from the bottom.
            int rows = Math.Min(step, n - done), i = adjoint ? done : n - done - rows;
            Block<T> part = b.RowRange(i, rows), corner = upper.Slice(i, rows, i, rows);
            if (adjoint)
            {
                product.Run(upper.Slice(0, done, i, rows), b.Top(done), part, Adjoint.Left, -1, 1);
            }
            else
            {
                product.Run(upper.Slice(i, rows, n - done, done), b.RowRange(n - done, done), part, Adjoint.None, -1, 1);
            }

            if (rows > Strip)
            {
                SolveBand(corner, part, adjoint, product);
            }
            else
            {
                Substitute(corner, part, adjoint);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool FactorCorner(Block<T> g)
    {
        for (int i = 0; i < g.Rows; i++)
        {
            T* row = g.Pointer + ((nint)i * g.Stride);
            double pivot = Scalar.Real(row[i]);
            if (!(pivot > 0 && pivot < double.PositiveInfinity))
            {
                return false;
            }

            // Eliminating with 1/pivot keeps the square root off the chain of dependent operations.
            double inverse = 1 / pivot, root = Math.Sqrt(pivot);
            for (int k = i + 1; k < g.Rows; k++)
            {
                T factor = Scalar.Times(Scalar.Conjugate(row[k]), inverse);
                for (int j = k; j < g.Rows; j++)
                {
                    g.Pointer[((nint)k * g.Stride) + j] -= factor * row[j];
                }

                row[k] = Scalar.Times(row[k], root * inverse);
            }

            row[i] = Scalar.From<T>(root);
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Substitute(Block<T> corner, Block<T> b, bool adjoint)
    {
        int n = corner.Rows;
        if (!Scalar.IsComplex<T>() && n == Strip && b.Columns >= Vector<T>.Count)
        {
            // Read from its far corner backwards, U has the shape of Uᴴ.
            nint stride = corner.Stride;
            if (adjoint)
            {
                SubstituteStrip(corner.Pointer, 1, stride, b.Pointer, b.Stride, b.Columns);
            }
            else
            {
                SubstituteStrip(corner.Pointer + (3 * stride) + 3, -stride, -1, b.Pointer + (3 * (nint)b.Stride), -b.Stride, b.Columns);
            }

            return;
        }

        for (int step = 0; step < n && b.Columns > 0; step++)
        {
            int i = adjoint ? step : n - 1 - step;
            for (int solved = 0; solved < step; solved++)
            {
                int k = adjoint ? solved : n - 1 - solved;
                Vectors.Add(b.Row(i), -(adjoint ? Scalar.Conjugate(corner[k, i]) : corner[i, k]), b.Row(k));
            }

            Vectors.Scale(b.Row(i), 1 / Scalar.Real(corner[i, i]));
        }
    }

    // Forward substitution with the 4×4 lower triangle l[i·down + k·across].
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void SubstituteStrip(T* l, nint down, nint across, T* b0, nint stride, int columns)
    {
        T* l1 = l + down, l2 = l1 + down, l3 = l2 + down, b1 = b0 + stride, b2 = b1 + stride, b3 = b2 + stride;
        Vector<T> d0 = new(T.One / l[0]), d1 = new(T.One / l1[across]), d2 = new(T.One / l2[2 * across]), d3 = new(T.One / l3[3 * across]);
        Vector<T> l10 = new(-l1[0]), l20 = new(-l2[0]), l21 = new(-l2[across]), l30 = new(-l3[0]), l31 = new(-l3[across]), l32 = new(-l3[2 * across]);

        // The last vector may overlap the one before it, so it is read first and solved last.
        nint last = columns - Vector<T>.Count;
        Vector<T> t0 = Vector.Load(b0 + last), t1 = Vector.Load(b1 + last), t2 = Vector.Load(b2 + last), t3 = Vector.Load(b3 + last);
        for (nint j = 0; j < columns; j += Vector<T>.Count)
        {
            Vector<T> x0, x1, x2, x3;
            if (j < last)
            {
                (x0, x1, x2, x3) = (Vector.Load(b0 + j), Vector.Load(b1 + j), Vector.Load(b2 + j), Vector.Load(b3 + j));
            }
            else
            {
                (x0, x1, x2, x3, j) = (t0, t1, t2, t3, last);
            }

            x0 *= d0;
            x1 = Lanes.MultiplyAdd(l10, x0, x1) * d1;
            x2 = Lanes.MultiplyAdd(l21, x1, Lanes.MultiplyAdd(l20, x0, x2)) * d2;
            x3 = Lanes.MultiplyAdd(l32, x2, Lanes.MultiplyAdd(l31, x1, Lanes.MultiplyAdd(l30, x0, x3))) * d3;
            x0.Store(b0 + j);
            x1.Store(b1 + j);
            x2.Store(b2 + j);
            x3.Store(b3 + j);
        }
    }
}
