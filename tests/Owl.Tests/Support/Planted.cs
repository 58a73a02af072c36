namespace Owl.Tests.Support;

/// <summary>The paper's synthetic protocol. The benchmarks compile this file too.</summary>
internal sealed record Planted<T>(Matrix<T> A, Matrix<T> Y, Matrix<T> X, int[] Support, double Noise)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>
    /// Gaussian A, and X with s non-zero rows cut from an N×K matrix whose r singular values are 1. With a
    /// spread, those of X itself fall geometrically from 1 to 1/spread. The noise has a norm near its level.
    /// </summary>
    public static Planted<T> Draw(int seed, int m = 51, int n = 128, int s = 30, int k = 30, int rank = 10, double noise = 0, double spread = 1, Matrix<T>? a = null)
    {
        Random random = Draws.Seeded(seed);
        a ??= random.Gaussian<T>(m, n, 1 / Math.Sqrt(m));
        int[] all = [.. Enumerable.Range(0, a.Columns)];
        random.Shuffle(all);
        int[] support = [.. all.Take(s).Order()];

        using var algebra = new LinearAlgebra<T>(Backend.Managed, 1 << 22, 0);
        Workspace workspace = algebra.Workspace;
        Block<T> left = workspace.RowsOf(workspace.AdjointOf(Orthonormal(rank, a.Columns)), support);
        Block<T> rows = algebra.Product(left, Orthonormal(rank, k));
        if (spread > 1)
        {
            Block<T> u = workspace.Matrix<T>(s, Math.Min(s, k)), v = workspace.Matrix<T>(Math.Min(s, k), k);
            double[] values = new double[Math.Min(s, k)];
            algebra.Svd(rows, values, u, v, 0);
            RowKernels.Scale(v.Top(rank).Span, [.. values.Take(rank).Select((value, i) => Math.Pow(spread, -i / (rank - 1.0)) / value)]);
            algebra.Multiply(u.Left(rank), v.Top(rank), rows);
        }

        var x = new Matrix<T>(a.Columns, k);
        for (int i = 0; i < s; i++)
        {
            rows.Row(i).CopyTo(x.Row(support[i]));
        }

        Block<T> y = workspace.Place(random.Gaussian<T>(a.Rows, k, noise / Math.Sqrt((double)a.Rows * k)));
        algebra.Multiply(workspace.Place(a), workspace.Place(x), y, Adjoint.None, 1, 1);
        return new(a, Matrix.Copy(y.View), x, support, noise);

        Block<T> Orthonormal(int count, int length)
        {
            Block<T> q = random.Gaussian<T>(workspace, count, length);
            algebra.FactorLq(q, workspace.Matrix<T>(count, count), formQ: true);
            return q;
        }
    }

    /// <summary>The paper's lenient test of success.</summary>
    public bool HasTrueRowsLargest(Matrix<T> z)
    {
        double[] norms = new double[z.Rows];
        RowKernels.Norms<T>(z, norms);
        return Enumerable.Range(0, z.Rows).OrderByDescending(row => norms[row]).Take(Support.Length).Order().SequenceEqual(Support);
    }
}
