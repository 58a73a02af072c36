using Owl.Solver.Operators;

namespace Owl.Solver.Selection;

/// <summary>The refit of every target on the chosen columns, by least squares or under a ridge, from the data itself and in the caller's units.</summary>
internal sealed class LinearModel<T> : ITeamWork
    where T : unmanaged, INumberBase<T>
{
    private const int Band = 240;

    private readonly SelectionProblem<T> _problem;
    private readonly Ridge<T> _ridge;
    private readonly int[] _columns;
    private readonly int[] _independent;
    private readonly Block<T> _basis;
    private readonly Block<T> _triangle;

    // For each band of targets: what each basis vector explains, then what is left. Summed in order, whatever the threads.
    private readonly double[][] _energies;

    // For each band of targets: λ‖B‖² with no basis vector, the first, the first two, and so on.
    private readonly double[][] _penalties;

    // For a sparse table: each unit target's coordinates in the basis, and its squared distance from that.
    private readonly Block<T> _projected;
    private readonly double[]? _distances;

    public LinearModel(SelectionProblem<T> problem, int[] columns, Ridge<T> ridge)
    {
        (_problem, _columns, _ridge) = (problem, columns, ridge);
        int targets = problem.Roles.Targets.Length;
        (Coefficients, Intercepts) = (new Matrix<T>(columns.Length, targets), new T[targets]);
        LinearAlgebra<T> algebra = problem.Algebra;
        using Workspace.Scope scope = algebra.Workspace.Open();
        Block<T> atoms = ridge.Atoms(columns);
        (_basis, _independent) = ridge.Basis(atoms);
        _triangle = algebra.Product(_basis, _independent.Length == atoms.Rows ? atoms : algebra.Workspace.RowsOf(atoms, _independent), Adjoint.Right);
        if (problem.Targets.Sparse is { } sparse)
        {
            _projected = algebra.Workspace.Matrix<T>(targets, _basis.Rows);
            _distances = sparse.Columns.Project(_basis, _projected, algebra);
        }

        _energies = new double[(targets + Band - 1) / Band][];
        _penalties = new double[_energies.Length][];
        algebra.Team.Run(this, Math.Min(_energies.Length, algebra.Team.Size));

        // Adding up from the end keeps the digits of a small error.
        (Objectives, SquaredErrors) = (new double[columns.Length + 1], new double[columns.Length + 1]);
        double objective = _energies.Sum(band => band[^1]);
        for (int count = columns.Length, used = _independent.Length; count >= 0; count--)
        {
            if (used > 0 && _independent[used - 1] == count)
            {
                used--;
                objective += _energies.Sum(band => band[used]);
            }

            Objectives[count] = objective;
            SquaredErrors[count] = Math.Max(0, objective - _penalties.Sum(band => band[used]));
        }
    }

    public Matrix<T> Coefficients { get; }

    public T[] Intercepts { get; }

    /// <summary>With none of the columns, the first, the first two, and so on.</summary>
    public double[] SquaredErrors { get; }

    /// <summary>Those with the ridge's penalty added, which is what a search lowers.</summary>
    public double[] Objectives { get; }

    public void Run(int part, int parts)
    {
        LinearAlgebra<T> algebra = _problem.Algebra.Members[part];
        for (int band = part; band < _energies.Length; band += parts)
        {
            using Workspace.Scope scope = algebra.Workspace.Open();
            int first = band * Band;
            ReadOnlySpan<int> targets = _problem.Roles.Targets.AsSpan(first, Math.Min(Band, Intercepts.Length - first));
            (Block<T> across, double left) = _distances is null ? Fit(targets, algebra) : Projected(targets, first, _distances);
            Block<T> along = algebra.Workspace.AdjointOf(across);
            double[] energies = _energies[band] = new double[_basis.Rows + 1];
            RowKernels.SumSquares(along.View, energies.AsSpan(..^1));
            _penalties[band] = Penalties(along, algebra.Workspace);
            energies[^1] = _distances is null ? left + _penalties[band][^1] : left;
            algebra.Solve(_triangle, along, adjoint: false);
            Store(along, first);
        }
    }

    // The targets' coordinates, and what they leave in the data's.
    private (Block<T> Across, double Left) Fit(ReadOnlySpan<int> targets, LinearAlgebra<T> algebra)
    {
        Block<T> rows = _problem.SizedRows(targets, algebra.Workspace);
        Block<T> across = algebra.Product(rows, _basis.Left(rows.Columns), Adjoint.Right);
        algebra.Multiply(across, _basis.Left(rows.Columns), rows, Adjoint.None, -1, 1);
        return (across, rows.SquaredNorm());
    }

    // The same from the projection, where what is left holds the penalty too.
    private (Block<T> Across, double Left) Projected(ReadOnlySpan<int> targets, int first, double[] distances)
    {
        Block<T> across = _projected.RowRange(first, targets.Length);
        double left = 0;
        for (int t = 0; t < targets.Length; t++)
        {
            double size = _problem.Sizes[targets[t]];
            Vectors.Scale(across.Row(t), size);
            left += size * size * distances[first + t];
        }

        return (across, left);
    }

    // A fit's part in the columns' own coordinates is √λ·B.
    private double[] Penalties(Block<T> along, Workspace workspace)
    {
        double[] penalties = new double[_basis.Rows + 1];
        int dimension = _problem.Columns.Dimension;
        Block<T> own = workspace.Matrix<T>(_basis.Columns - dimension, along.Columns);
        own.Clear();
        for (int i = 0; !_ridge.IsZero && i < _basis.Rows; i++)
        {
            for (int place = 0; place <= _independent[i]; place++)
            {
                Vectors.Add(own.Row(place), Scalar.Conjugate(_basis[i, dimension + place]), along.Row(i));
            }

            penalties[i + 1] = own.SquaredNorm();
        }

        return penalties;
    }

    private void Store(Block<T> solved, int first)
    {
        ReadOnlySpan<int> targets = _problem.Roles.Targets.AsSpan(first, solved.Columns);
        Span<T> intercepts = Intercepts.AsSpan(first, solved.Columns);
        Span<double> units = stackalloc double[Band];
        for (int t = 0; t < targets.Length; t++)
        {
            intercepts[t] = Scalar.Conjugate(_problem.Centres[targets[t]]);
            units[t] = _problem.Sizes[targets[t]] > 0 ? _problem.Lengths[targets[t]] / _problem.Sizes[targets[t]] : 0;
        }

        for (int i = 0; i < solved.Rows; i++)
        {
            int column = _columns[_independent[i]];
            Span<T> row = Coefficients.Row(_independent[i]).Slice(first, solved.Columns);
            double perLength = _ridge.Scale(column) / _problem.Lengths[column];
            for (int t = 0; t < row.Length; t++)
            {
                row[t] = Scalar.Times(solved[i, t], units[t] * perLength);
            }

            Vectors.Add(intercepts, -Scalar.Conjugate(_problem.Centres[column]), row);
        }
    }
}
