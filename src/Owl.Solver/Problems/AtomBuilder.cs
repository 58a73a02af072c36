namespace Owl.Solver.Problems;

/// <summary>Turns the caller's A into <see cref="Atoms{T}"/>.</summary>
internal static class AtomBuilder<T>
    where T : unmanaged, INumberBase<T>
{
    public static Atoms<T> Build(ReadOnlyMatrixSpan<T> a, ReadOnlyMatrixSpan<T> noiseCovariance, LinearAlgebra<T> algebra, Workspace storage)
    {
        bool isWhite = noiseCovariance.Rows == 0 && noiseCovariance.Columns == 0;
        Whitener<T>? whitener = isWhite ? null : Whitener<T>.Of(noiseCovariance, a.Rows, algebra, storage);
        int measurements = whitener?.Rank ?? a.Rows;
        Block<T> rows = storage.Matrix<T>(a.Columns, measurements);
        if (whitener is null)
        {
            Transposition.Copy(a, rows.Span, conjugate: true);
        }
        else
        {
            using Workspace.Scope scope = algebra.Workspace.Open();
            Block<T> copy = algebra.Workspace.Matrix<T>(a.Rows, a.Columns);
            a.CopyTo(copy.Span);
            rows.CopyAdjointFrom(whitener.Apply(copy, algebra));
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

        return new Atoms<T>(rows, lengths, measurements, storage) { Range = range, Whitener = whitener };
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
