namespace Owl.Solver.Selection;

/// <summary>The refit of every target on the chosen columns, by least squares or under a ridge, from the data itself and in the caller's units.</summary>
internal sealed class LinearModel<T>
    where T : unmanaged, INumberBase<T>
{
    public LinearModel(SelectionProblem<T> problem, int[] columns, Ridge<T> ridge)
    {
        (Objectives, SquaredErrors) = (new double[columns.Length + 1], new double[columns.Length + 1]);
        Coefficients = problem.Regression is { } regression ? GroupByGroup(problem, regression, columns, ridge) : InABasis(problem, columns, ridge);
    }

    public Matrix<T> Coefficients { get; }

    /// <summary>With none of the columns, the first, the first two, and so on.</summary>
    public double[] SquaredErrors { get; }

    /// <summary>Those with the ridge's penalty added, which is what a search lowers.</summary>
    public double[] Objectives { get; }

    /// <summary>The squared norm of what is left of each target. It is empty beside categories of many levels.</summary>
    public double[] Unexplained { get; private set; } = [];

    /// <summary>The intercepts that go with any coefficients.</summary>
    public static T[] InterceptsFor(SelectionProblem<T> problem, int[] columns, Matrix<T> coefficients)
    {
        T[] intercepts = Array.ConvertAll(problem.Roles.Targets, target => Scalar.Conjugate(problem.Centres[target]));
        foreach ((int place, int column) in columns.Index())
        {
            Vectors.Add(intercepts, -Scalar.Conjugate(problem.Centres[column]), coefficients.Row(place));
        }

        return intercepts;
    }

    // λ‖B‖² with no basis vector, the first, the first two, and so on. A fit's part in the columns' own coordinates is √λ·B.
    private static double[] Penalties(Block<T> ownOfBasis, Block<T> along, Workspace workspace)
    {
        double[] penalties = new double[along.Rows + 1];
        Block<T> own = workspace.Matrix<T>(ownOfBasis.Columns, along.Columns);
        own.Clear();
        for (int i = 0; own.Rows > 0 && i < along.Rows; i++)
        {
            workspace.Alarm?.Check();
            for (int place = ownOfBasis.Row(i).LastIndexOfAnyExcept(T.Zero); place >= 0; place--)
            {
                Vectors.Add(own.Row(place), Scalar.Conjugate(ownOfBasis[i, place]), along.Row(i));
            }

            penalties[i + 1] = own.SquaredNorm();
        }

        return penalties;
    }

    private Matrix<T> InABasis(SelectionProblem<T> problem, int[] columns, Ridge<T> ridge)
    {
        Workspace workspace = problem.Algebra.Workspace;
        using Workspace.Scope scope = workspace.Open();
        (Block<T> basis, Block<T> coordinates, int[] independent) = ridge.Factor(columns);
        (Block<T> along, Unexplained) = problem.Targets.Project(basis);
        double objective = Unexplained.Sum();
        double[] penalties = Penalties(basis.ColumnRange(problem.Columns.Dimension, basis.Columns - problem.Columns.Dimension), along, workspace);

        // Adding up from the end keeps the digits of a small error.
        for (int count = columns.Length, used = independent.Length; count >= 0; count--)
        {
            objective += used > 0 && independent[used - 1] == count ? Vectors.SquaredNorm<T>(along.Row(--used)) : 0;
            (Objectives[count], SquaredErrors[count]) = (objective, Math.Max(0, objective - penalties[used]));
        }

        problem.Algebra.Solve(workspace.AdjointOf(workspace.RowsOf(coordinates, independent)), along, adjoint: false);
        ColumnKernels.Scale(along, Array.ConvertAll(problem.Roles.Targets, problem.FromSize), along, workspace);
        var coefficients = new Matrix<T>(columns.Length, along.Columns);
        foreach ((int i, int place) in independent.Index())
        {
            Vectors.Scale(along.Row(i), ridge.Scale(columns[place]) / problem.Lengths[columns[place]], coefficients.Row(place));
        }

        return coefficients;
    }

    // The errors fall only at the last column of each group.
    private Matrix<T> GroupByGroup(SelectionProblem<T> problem, SparseRegression<T> regression, int[] columns, Ridge<T> ridge)
    {
        Regressed<T> fit = regression.Empty;
        for (int count = 0; count <= columns.Length; count++)
        {
            bool endsAGroup = count > 0 && (count == columns.Length || problem.Groups.Of(columns[count]) != problem.Groups.Of(columns[count - 1]));
            fit = endsAGroup ? regression.Exactly(columns[..count], ridge, fit) : fit;
            (Objectives[count], SquaredErrors[count]) = (fit.Objective, fit.SquaredError);
        }

        return regression.Coefficients(fit);
    }
}
