using Owl.Solver.Operators;

namespace Owl.Solver.Noise;

/// <summary>Least squares on a few atoms, as each sensor sees it. It and all that it returns lie in new scratch.</summary>
internal readonly ref struct SensorFit<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly LinearAlgebra<T> _algebra;

    // The atoms are Uᴴ times the basis.
    private readonly Block<T> _upper;

    /// <summary>Factors the atoms, which become the basis. They must be no more than the sensors.</summary>
    public SensorFit(Block<T> atoms, LinearAlgebra<T> algebra)
    {
        (_algebra, Basis) = (algebra, atoms);
        _upper = algebra.Gram(atoms, Adjoint.Right);
        Span<double> freedom = algebra.Workspace.Span<double>(atoms.Columns);
        Freedom = freedom;
        freedom.Fill(1);
        if (atoms.Rows == 0)
        {
            return;
        }

        using Workspace.Scope scope = algebra.Workspace.Open();
        Orthonormalize();
        Span<T> leverages = algebra.Workspace.Span<T>(atoms.Columns);
        ColumnKernels.SumSquares(Basis, leverages);
        for (int i = 0; i < freedom.Length; i++)
        {
            double left = 1 - Scalar.Real(leverages[i]);
            freedom[i] = left > 100 * Scalar.RankTolerance<T>() ? left : 0;
        }
    }

    /// <summary>Orthonormal rows with the atoms' span.</summary>
    public Block<T> Basis { get; }

    /// <summary>The share of each sensor's noise that stays in its residual. It is 0 where the fit takes all.</summary>
    public ReadOnlySpan<double> Freedom { get; }

    public static long ScratchElements(long atoms, long sensors, long signals) => (atoms * ((4 * atoms) + signals + 8)) + (6 * sensors);

    /// <summary>Takes the fit away from Y, and returns its coordinates in the basis.</summary>
    public Block<T> Subtract(Block<T> y)
    {
        Block<T> along = _algebra.Product(Basis, y);
        _algebra.Multiply(Basis, along, y, Adjoint.Left, -1, 1);
        return along;
    }

    /// <summary>Turns such coordinates into the rows of Z.</summary>
    public void Solve(Block<T> along)
    {
        if (along.Rows > 0)
        {
            _algebra.Solve(_upper, along, adjoint: false);
        }
    }

    /// <summary>From such coordinates, rows whose squared norm is how much the squared residual would rise without their atoms.</summary>
    /// <param name="along">The fit.</param>
    /// <param name="sizes">Runs of atoms that leave together. If it is empty, each leaves alone.</param>
    public Block<T> Unique(Block<T> along, ReadOnlySpan<int> sizes)
    {
        Block<T> unique = _algebra.Workspace.Matrix<T>(along.Rows, along.Columns);
        if (along.Rows == 0)
        {
            return unique;
        }

        using Workspace.Scope scope = _algebra.Workspace.Open();
        Block<T> duals = _algebra.Workspace.Matrix<T>(along.Rows, along.Rows);
        _algebra.Invert(_upper, duals);
        for (int run = 0, first = 0; first < duals.Rows; first += sizes.IsEmpty ? 1 : sizes[run++])
        {
            for (int i = 0; i < (sizes.IsEmpty ? 1 : sizes[run]); i++)
            {
                Span<T> dual = duals.Row(first + i);
                PivotedQr.Orthogonalize(dual, duals.RowRange(first, i));
                double length = Vectors.Norm<T>(dual);
                if (length > 0 && double.IsFinite(length))
                {
                    Vectors.Scale(dual, 1 / length);
                }
                else
                {
                    dual.Clear();
                }
            }
        }

        _algebra.Multiply(duals, along, unique);
        return unique;
    }

    private void Orthonormalize()
    {
        if (_algebra.Cholesky(_upper) && LeastSquares<T>.IsWellConditioned(_upper))
        {
            _algebra.Solve(_upper, Basis, adjoint: true);
            return;
        }

        Block<T> lower = _algebra.Workspace.Matrix<T>(Basis.Rows, Basis.Rows);
        _algebra.FactorLq(Basis, lower, formQ: true);
        _upper.CopyAdjointFrom(lower);

        // A required row may repeat another.
        double least = Scalar.RankTolerance<T>() * lower.Largest();
        for (int i = 0; i < _upper.Rows; i++)
        {
            _upper[i, i] = Scalar.Abs(_upper[i, i]) < least ? Scalar.From<T>(least) : _upper[i, i];
        }
    }
}
