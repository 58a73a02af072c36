using Owl.Solver.Operators;

namespace Owl.Solver.Selection;

/// <summary>The error of least squares on every column that may be chosen, which no choice of them can beat.</summary>
internal static class AllColumns<T>
    where T : unmanaged, INumberBase<T>
{
    private const double LongFactorisation = 1 << 22;

    /// <summary>It is taken as 0 without targets, where the columns are enough to span the samples, and where their basis would cost far more than the search.</summary>
    public static double SquaredError(SelectionProblem<T> problem)
    {
        int[] allowed = problem.AllowedColumns;
        if (!problem.Roles.IsSupervised || allowed.Length >= problem.Samples || problem.StaysSparse || problem.IsBorrowed || problem.Regression is not null)
        {
            return 0;
        }

        Workspace workspace = problem.Algebra.Workspace;
        using Workspace.Scope scope = workspace.Open();
        if (problem.Sparse is null && allowed.Length <= problem.Atoms.Columns && allowed.Index().All(pair => EndsAt(problem.Atoms.Row(pair.Item), pair.Index)))
        {
            // A tall table's summary is a triangle. If its first columns are the allowed ones, they span just its first coordinates.
            return problem.SizedRows(problem.Roles.Targets, workspace).ColumnRange(allowed.Length, problem.Atoms.Columns - allowed.Length).SquaredNorm();
        }

        // So many columns leave little error, and that is not worth a long factorisation.
        if (2L * allowed.Length > problem.Samples && (double)allowed.Length * allowed.Length * problem.Samples > LongFactorisation)
        {
            return 0;
        }

        Block<T> basis = problem.Columns.Atoms(allowed, workspace);
        return problem.Targets.Project(basis.Top(Orthonormal.InPlace(basis, GrowingBasis<T>.DependentOnceChosen, problem.Algebra).Length)).Outside.Sum();
    }

    private static bool EndsAt(Span<T> atom, int place) => Scalar.Abs(atom[place]) > GrowingBasis<T>.DependentOnceChosen && Vectors.Largest<T>(atom[(place + 1)..]) == 0;
}
