using System.Numerics;
using System.Runtime.CompilerServices;
using Owl.Spans;

namespace Owl.Lapack.Managed;

/// <summary>Tridiagonal form and eigenvectors of a Hermitian matrix, given by its upper triangle.</summary>
internal static class Hermitian<T>
    where T : unmanaged, INumberBase<T>
{
    // LAPACK's allowance. Two or three sweeps for each eigenvalue are usual.
    private const int SweepsPerValue = 30;
    private const int BriefOrder = 400;

    /// <summary>Replaces G by the unitary Q of G = Qᴴ T Q, where T is real and tridiagonal. Without Q, G is left as it was.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Tridiagonalize(Block<T> g, Span<double> diagonal, Span<double> offDiagonal, Workspace workspace, bool formQ = true)
    {
        int n = g.Rows;
        using Workspace.Scope scope = workspace.Open();
        Block<T> work = workspace.CopyOf(g);
        Span<T> phases = workspace.Span<T>(n), scratch = workspace.Span<T>(n), spare = workspace.Span<T>(n);
        work.MirrorUpper();
        phases[0] = T.One;
        for (int i = 0; i < n - 1; i++)
        {
            int rest = n - i - 1;
            CheckIfLarge(rest, workspace);
            Span<T> v = work.Row(i)[(i + 1)..], w = scratch[..rest];
            Block<T> tail = work.Slice(i + 1, rest, i + 1, rest);
            T beta = Householder<T>.MakeReflector(v);
            (diagonal[i], offDiagonal[i]) = (Scalar.Real(work[i, i]), Scalar.Abs(beta));
            phases[i + 1] = phases[i] * Scalar.Phase(beta);

            RowKernels.DotPairs(tail.View, v, v, w, spare[..rest]);
            Vectors.Conjugate(w);
            Vectors.Sum(w, -Vectors.RealDot<T>(w, v) / 2, v, w);
            for (int k = 0; k < rest; k++)
            {
                Vectors.Add(tail.Row(k), -Scalar.Conjugate(v[k]), w, -Scalar.Conjugate(w[k]), v);
            }
        }

        (diagonal[n - 1], offDiagonal[n - 1]) = (Scalar.Real(work[n - 1, n - 1]), 0);
        if (!formQ)
        {
            return;
        }

        g.Clear();
        for (int i = 0; i < n; i++)
        {
            g[i, i] = phases[i];
        }

        for (int i = n - 2; i >= 0; i--)
        {
            int rest = n - i - 1;
            CheckIfLarge(rest, workspace);
            Span<T> v = work.Row(i)[(i + 1)..];
            Block<T> tail = g.Slice(i + 1, rest, i + 1, rest);
            RowKernels.DotPairs(tail.View, v, v, scratch[..rest], spare[..rest]);
            for (int k = 0; k < rest; k++)
            {
                Vectors.Add(tail.Row(k), -scratch[k], v);
            }
        }
    }

    private static void CheckIfLarge(int order, Workspace workspace)
    {
        if (order > BriefOrder)
        {
            workspace.Alarm?.Check();
        }
    }

    public static bool Eigen(Block<T> g, Span<double> values, Workspace workspace, bool formVectors = true)
    {
        using Workspace.Scope scope = workspace.Open();
        Span<double> offDiagonal = workspace.Span<double>(g.Rows);

        // At unit scale the rotations need no guard against overflow.
        double scale = Scalar.ExactScale<T>(g.LargestInUpper());
        g.Scale(scale);
        Tridiagonalize(g, values, offDiagonal, workspace, formVectors);
        g = formVectors ? g : g.Left(0);
        bool converged = Diagonalize(values, offDiagonal, g, workspace);
        Vectors.Scale(values, 1 / scale);
        Ordering.SortRowsDescending(values, g, workspace);
        return converged;
    }

    // Implicit QL with Wilkinson's shift. Each rotation is applied to two rows of the vectors.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool Diagonalize(Span<double> d, Span<double> e, Block<T> vectors, Workspace workspace)
    {
        // Each sweep leaves rounding errors of this size. Judged only beside its neighbours on the
        // diagonal, a link among the zero eigenvalues of a low-rank matrix would never be small enough.
        double negligible = Scalar.Epsilon<T>() / 2 * Math.Max(Vectors.Largest<double>(d), Vectors.Largest<double>(e));
        int sweepsLeft = SweepsPerValue * d.Length;
        for (int top = 0; top < d.Length;)
        {
            int bottom = top;
            while (bottom < d.Length - 1 && !(Math.Abs(e[bottom]) <= negligible))
            {
                bottom++;
            }

            if (bottom == top)
            {
                top++;
            }
            else if (sweepsLeft-- > 0)
            {
                CheckIfLarge(vectors.Columns, workspace);
                ChaseBulge(d, e, vectors, top, bottom);
            }
            else
            {
                return false;
            }
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void ChaseBulge(Span<double> d, Span<double> e, Block<T> vectors, int top, int bottom)
    {
        double gap = (d[top + 1] - d[top]) / (2 * e[top]);
        double lead = d[bottom] - d[top] + (e[top] / (gap + Math.CopySign(Math.Sqrt((gap * gap) + 1), gap)));
        double sine = 1, cosine = 1, moved = 0;
        for (int i = bottom - 1; i >= top; i--)
        {
            double bulge = sine * e[i], kept = cosine * e[i], radius = Math.Sqrt((bulge * bulge) + (lead * lead));
            e[i + 1] = radius;
            if (radius == 0)
            {
                d[i + 1] -= moved;
                e[bottom] = 0;
                return;
            }

            (sine, cosine) = (bulge / radius, lead / radius);
            double lower = d[i + 1] - moved, mix = ((d[i] - lower) * sine) + (2 * cosine * kept);
            moved = sine * mix;
            d[i + 1] = lower + moved;
            lead = (cosine * mix) - kept;
            Vectors.Rotate(vectors.Row(i), vectors.Row(i + 1), cosine, sine);
        }

        d[top] -= moved;
        (e[top], e[bottom]) = (lead, 0);
    }
}
