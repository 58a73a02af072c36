using Owl.Solver.Execution;

namespace Owl.Solver.Selection;

/// <summary>Proven upper bounds on the largest eigenvalues of a large positive semidefinite matrix, from a few products with it.</summary>
internal static class LargestEigenvalues<T>
    where T : unmanaged, INumberBase<T>
{
    private const int Iterations = 3;
    private const int FewestSpare = 16;

    // Each ceiling that fails its proof is followed by one this much higher.
    private const double CeilingStep = 1.25;

    /// <summary>
    /// Subspace iteration gives rows X with XGXᴴ = Θ and residuals E = XG − ΘX. If G is at most c on the rest of the
    /// space, then G is at most [Θ E; Eᴴ cI], whose eigenvalues are those of a small matrix.
    /// </summary>
    public static double[] Bound(Block<T> g, int count, LinearAlgebra<T> algebra)
    {
        Workspace workspace = algebra.Workspace;
        using Workspace.Scope scope = workspace.Open();
        int size = count + Math.Max(FewestSpare, count / 2);
        double[] ritz = new double[size];
        (Block<T> x, Block<T> image) = FindSubspace(g, ritz, algebra);
        Block<T> residuals = workspace.CopyOf(x);
        RowKernels.Scale(residuals.Span, ritz);
        residuals.SetSum(image, -1, residuals);
        double ceiling = Ceiling(g, x, image, residuals, ritz, count, algebra);

        Block<T> small = workspace.Matrix<T>(2 * size, 2 * size);
        small.Clear();
        algebra.FactorLq(residuals, small.Slice(0, size, size, size), formQ: false);
        for (int i = 0; i < size; i++)
        {
            (small[i, i], small[size + i, size + i]) = (Scalar.From<T>(ritz[i]), Scalar.From<T>(ceiling));
        }

        double[] bounds = new double[2 * size];
        algebra.Eigenvalues(small, bounds);
        return [.. bounds.Take(count).Select(bound => Math.Max(bound, ceiling))];
    }

    // Returns X and XG, in new scratch.
    private static (Block<T> X, Block<T> Image) FindSubspace(Block<T> g, double[] ritz, LinearAlgebra<T> algebra)
    {
        var random = new Shuffler(0);
        Block<T> x = random.NextMatrix<T>(ritz.Length, g.Rows, algebra.Workspace);
        Block<T> image = algebra.Product(x, g);
        for (int step = 0; step < Iterations; step++)
        {
            x.CopyFrom(image);
            algebra.FactorLq(x, algebra.Workspace.Matrix<T>(x.Rows, x.Rows), formQ: true);
            algebra.Multiply(x, g, image);
        }

        Block<T> rotation = algebra.Product(image, x, Adjoint.Right);
        algebra.Eigen(rotation, ritz);
        TensorPrimitives.Max(ritz, 0, ritz);
        return (algebra.Product(rotation, x), algebra.Product(rotation, image));
    }

    // A c that bounds C, which is G outside the rows of X. C's Frobenius norm is one. A lower one is proved by factoring cI − C.
    private static double Ceiling(Block<T> g, Block<T> x, Block<T> image, Block<T> residuals, double[] ritz, int count, LinearAlgebra<T> algebra)
    {
        double whole = g.SquaredNorm();
        double rest = whole - Vectors.SquaredNorm<double>(ritz) - (2 * residuals.SquaredNorm());
        double frobenius = Math.Sqrt(Math.Max(rest, 0) + (100 * Scalar.Epsilon<T>() * whole));
        if (frobenius <= ritz[count - 1])
        {
            return frobenius;
        }

        // −C = Xᴴ(XG) + EᴴX − G.
        using Workspace.Scope scope = algebra.Workspace.Open();
        Block<T> negated = algebra.Workspace.CopyOf(g), trial = algebra.Workspace.Matrix<T>(g.Rows, g.Rows);
        algebra.Multiply(x, image, negated, Adjoint.Left, 1, -1);
        algebra.Multiply(residuals, x, negated, Adjoint.Left, 1, 1);
        for (double c = Math.Max(1.05 * ritz[count - 1], frobenius / Math.Sqrt(g.Rows)); c < frobenius; c *= CeilingStep)
        {
            trial.CopyFrom(negated);
            trial.AddToDiagonal(c);
            if (algebra.Cholesky(trial))
            {
                return c;
            }
        }

        return frobenius;
    }
}
