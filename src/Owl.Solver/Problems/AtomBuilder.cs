namespace Owl.Solver.Problems;

/// <summary>Turns the caller's A into <see cref="Atoms{T}"/>.</summary>
internal static class AtomBuilder<T>
    where T : unmanaged, INumberBase<T>
{
    public static Atoms<T> Build(ReadOnlyMatrixSpan<T> a, ReadOnlyMatrixSpan<T> noiseCovariance, LinearAlgebra<T> algebra, Workspace storage)
    {
        Block<T> rows = storage.Matrix<T>(a.Columns, a.Rows);
        Block<T>? noiseFactor = null;
        if (noiseCovariance.Rows == 0 && noiseCovariance.Columns == 0)
        {
            Transposition.Copy(a, rows.Span, conjugate: true);
        }
        else
        {
            using Workspace.Scope scope = algebra.Workspace.Open();
            noiseFactor = FactorCovariance(noiseCovariance, a.Rows, algebra, storage);
            Block<T> whitened = algebra.Workspace.Matrix<T>(a.Rows, a.Columns);
            a.CopyTo(whitened.Span);
            algebra.Solve(noiseFactor.Value, whitened, adjoint: true);
            rows.CopyAdjointFrom(whitened);
        }

        double[] lengths = Normalize(rows);
        if (!TensorPrimitives.IsFiniteAll<double>(lengths))
        {
            Checks.Finite(a, nameof(a));
            throw new ArgumentException("A column of A is too long to be measured in floating point.", nameof(a));
        }

        Block<T>? range = FindRange(rows, algebra, storage);
        if (range is { } basis)
        {
            using Workspace.Scope scope = algebra.Workspace.Open();
            Block<T> coordinates = algebra.Product(rows, basis, Adjoint.Right);
            rows = rows.Reshape(rows.Rows, basis.Rows);
            rows.CopyFrom(coordinates);
        }

        return new Atoms<T>(rows, lengths, a.Rows, storage) { Range = range, NoiseFactor = noiseFactor };
    }

    /// <summary>Scales each row to unit length, and returns the lengths.</summary>
    public static double[] Normalize(Block<T> rows)
    {
        double shortest = Scalar.ShortestLength<T>();
        double[] lengths = new double[rows.Rows];
        for (int j = 0; j < lengths.Length; j++)
        {
            double length = Vectors.Norm<T>(rows.Row(j));
            lengths[j] = length < shortest ? 0 : length;
            Vectors.Scale(rows.Row(j), length < shortest ? 0 : 1 / length);
        }

        return lengths;
    }

    private static Block<T> FactorCovariance(ReadOnlyMatrixSpan<T> noiseCovariance, int order, LinearAlgebra<T> algebra, Workspace storage)
    {
        if (noiseCovariance.Rows != order || noiseCovariance.Columns != order)
        {
            throw new ArgumentException($"The noise covariance is {noiseCovariance.Rows}×{noiseCovariance.Columns}, but A has {order} rows.", nameof(noiseCovariance));
        }

        double allowed = Checks.Finite(noiseCovariance, nameof(noiseCovariance)) * 1e-5;
        for (int i = 0; i < order; i++)
        {
            for (int j = 0; j <= i; j++)
            {
                if (Scalar.Abs(noiseCovariance[i, j] - Scalar.Conjugate(noiseCovariance[j, i])) > allowed)
                {
                    throw new ArgumentException($"The noise covariance is not symmetric at row {i}, column {j} (counting from 0).", nameof(noiseCovariance));
                }
            }
        }

        Block<T> factor = storage.Matrix<T>(order, order);
        noiseCovariance.CopyTo(factor.Span);
        return algebra.Cholesky(factor) ? factor : throw new ArgumentException("The noise covariance is not positive definite.", nameof(noiseCovariance));
    }

    // Returns null when the atoms span all M dimensions.
    private static Block<T>? FindRange(Block<T> rows, LinearAlgebra<T> algebra, Workspace storage)
    {
        if (ClearlySpanEverything(rows, algebra))
        {
            return null;
        }

        Workspace workspace = algebra.Workspace;
        using Workspace.Scope scope = workspace.Open();
        bool tall = rows.Columns > rows.Rows;
        int order = Math.Min(rows.Rows, rows.Columns);
        Block<T> wide = tall ? workspace.CopyOf(rows) : workspace.AdjointOf(rows), lower = workspace.Matrix<T>(order, order);
        algebra.FactorLq(wide, lower, formQ: tall);
        if (tall && LeastSquares<T>.IsWellConditioned(lower))
        {
            return storage.CopyOf(wide);
        }

        Block<T> basis = workspace.Matrix<T>(order, order);
        int rank = PivotedQr.Factor(tall ? lower : workspace.AdjointOf(lower), workspace.Matrix<T>(order, order), basis, Scalar.RankTolerance<T>(), workspace);
        return rank == rows.Columns ? null : storage.CopyOf(tall ? algebra.Product(basis.Top(rank), wide) : basis.Top(rank));
    }

    // A few more atoms than dimensions are enough to show it, at a fraction of the cost of using all.
    private static bool ClearlySpanEverything(Block<T> rows, LinearAlgebra<T> algebra)
    {
        if (rows.Rows < rows.Columns)
        {
            return false;
        }

        using Workspace.Scope scope = algebra.Workspace.Open();
        Block<T> gram = algebra.Gram(rows.Top((int)Math.Min(rows.Rows, (5L * rows.Columns / 4) + 8)), Adjoint.Left);
        return algebra.Cholesky(gram) && LeastSquares<T>.IsWellConditioned(gram);
    }
}
