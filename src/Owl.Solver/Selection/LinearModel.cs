using Owl.Solver.Model;

namespace Owl.Solver.Selection;

/// <summary>The least-squares refit of every target on the chosen columns, from the data itself and in the caller's units.</summary>
internal sealed class LinearModel<T> : ITeamWork
    where T : unmanaged, INumberBase<T>
{
    private const int Band = 240;

    private readonly SelectionProblem<T> _problem;
    private readonly int[] _columns;
    private readonly int[] _independent;
    private readonly Block<T> _basis;
    private readonly Block<T> _triangle;

    // For each band of targets: what each basis vector explains, then what is left. Summed in order, whatever the threads.
    private readonly double[][] _energies;

    public LinearModel(SelectionProblem<T> problem, int[] columns)
    {
        (_problem, _columns) = (problem, columns);
        int targets = problem.Roles.Targets.Length;
        (Coefficients, Intercepts) = (new Matrix<T>(columns.Length, targets), new T[targets]);
        LinearAlgebra<T> algebra = problem.Algebra;
        using Workspace.Scope scope = algebra.Workspace.Open();
        GrowingBasis<T> basis = problem.NewBasis(columns.Length);
        _independent = [.. Enumerable.Range(0, columns.Length).Where(i => basis.TryAdd(problem.Columns, columns[i], GrowingBasis<T>.DependentOnceChosen))];
        _basis = basis.Rows;
        _triangle = algebra.Product(_basis, problem.Columns.Atoms([.. _independent.Select(i => columns[i])], algebra.Workspace), Adjoint.Right);
        _energies = new double[(targets + Band - 1) / Band][];
        algebra.Team.Run(this, Math.Min(_energies.Length, algebra.Team.Size));

        // Adding up from the end keeps the digits of a small error.
        SquaredErrors = new double[columns.Length + 1];
        SquaredErrors[^1] = _energies.Sum(band => band[^1]);
        for (int i = columns.Length - 1; i >= 0; i--)
        {
            int place = Array.IndexOf(_independent, i);
            SquaredErrors[i] = SquaredErrors[i + 1] + (place < 0 ? 0 : _energies.Sum(band => band[place]));
        }
    }

    public Matrix<T> Coefficients { get; }

    public T[] Intercepts { get; }

    /// <summary>With none of the columns, the first, the first two, and so on.</summary>
    public double[] SquaredErrors { get; }

    public void Run(int part, int parts)
    {
        LinearAlgebra<T> algebra = _problem.Algebra.Members[part];
        for (int band = part; band < _energies.Length; band += parts)
        {
            using Workspace.Scope scope = algebra.Workspace.Open();
            int first = band * Band;
            Block<T> rows = _problem.SizedRows(_problem.Roles.Targets.AsSpan(first, Math.Min(Band, Intercepts.Length - first)), algebra.Workspace);
            Block<T> across = algebra.Product(rows, _basis, Adjoint.Right), along = algebra.Workspace.AdjointOf(across);
            algebra.Multiply(across, _basis, rows, Adjoint.None, -1, 1);
            double[] energies = _energies[band] = new double[_basis.Rows + 1];
            RowKernels.SumSquares(along.View, energies.AsSpan(..^1));
            energies[^1] = rows.SquaredNorm();
            algebra.Solve(_triangle, along, adjoint: false);
            Store(along, first);
        }
    }

    private void Store(Block<T> solved, int first)
    {
        ReadOnlySpan<int> targets = _problem.Roles.Targets.AsSpan(first, solved.Columns);
        Span<T> intercepts = Intercepts.AsSpan(first, solved.Columns);
        Span<double> units = stackalloc double[Band];
        for (int t = 0; t < targets.Length; t++)
        {
            intercepts[t] = Scalar.Conjugate(_problem.Means[targets[t]]);
            units[t] = _problem.Sizes[targets[t]] > 0 ? _problem.Lengths[targets[t]] / _problem.Sizes[targets[t]] : 0;
        }

        for (int i = 0; i < solved.Rows; i++)
        {
            int column = _columns[_independent[i]];
            Span<T> row = Coefficients.Row(_independent[i]).Slice(first, solved.Columns);
            double perLength = 1 / _problem.Lengths[column];
            for (int t = 0; t < row.Length; t++)
            {
                row[t] = Scalar.Times(solved[i, t], units[t] * perLength);
            }

            Vectors.Add(intercepts, -Scalar.Conjugate(_problem.Means[column]), row);
        }
    }
}
