namespace Owl.Solver.Selection;

/// <summary>Turns what a search found into the caller's result.</summary>
/// <param name="problem">The table.</param>
/// <param name="recipe">What the search was told.</param>
/// <param name="options">The caller's options.</param>
/// <param name="floor">The squared error of all columns together, or less.</param>
internal sealed class Description<T>(SelectionProblem<T> problem, Recipe recipe, SelectionOptions options, double floor)
    where T : unmanaged, INumberBase<T>
{
    private const string RidgeAdvice = "To predict new rows, let a ridge be chosen. That takes a count, the method auto, and the rows or several summaries.";

    private readonly Ridge<T> _refit = new(problem, recipe.RefitRidge, recipe.RidgesAreRelative);

    public SelectionResult<T> Of(Choice choice, (int[] Columns, double SquaredError)[] curve)
    {
        int[] units = [.. choice.Columns.Union(problem.Roles.Required)], columns = problem.Groups.ColumnsOf(units);
        var model = new LinearModel<T>(problem, columns, _refit);
        return new SelectionResult<T>(model.Coefficients, model.Intercepts)
        {
            Status = choice.Status,
            Method = choice.Method,
            Iterations = choice.Iterations,
            OwlStartConverged = choice.OwlStartConverged,
            Columns = columns,
            Groups = problem.Groups.AreSingles ? [] : units,
            GroupMap = problem.Groups.AreSingles ? null : problem.Groups,
            Names = [.. columns.Select(problem.Roles.Name)],
            Errors = [.. model.SquaredErrors.Skip(1).Select(problem.Relative)],
            LowerBounds = [.. Enumerable.Range(1, columns.Length).Select(count => Bound(count, model.SquaredErrors[count]))],
            RelativeError = problem.Relative(model.SquaredErrors[^1]),
            Residual = Math.Sqrt(model.SquaredErrors[^1]) * problem.Unit,
            Curve = [.. curve.Select(point => Point(problem.Groups.ColumnsOf(point.Columns), point.SquaredError))],
            Ridge = new Ridge<T>(problem, recipe.Ridge, recipe.RidgesAreRelative).Share,
            RefitRidge = _refit.Share,
            CountRule = recipe.Goal.IsOpen ? PayingColumns.Rule : recipe.CountRule,
            Classifier = problem.Roles.Classes.Length > 0 ? Discriminant<T>.Fit(problem, columns, _refit) : null,
            Lengths = problem.Lengths,
            Means = problem.Means,
            Targets = problem.Roles.Targets,
            NameOf = problem.Roles.Name,
            IsSupervised = problem.Roles.IsSupervised,
            ConstantColumns = problem.Constant,
            Notices = [.. Notices(model)],
        }.NotingOverflow();
    }

    // When the chosen columns are all there are, the floor is their own error, and may differ from it by rounding.
    private double Bound(int count, double reached) => problem.Relative(Math.Max(problem.Targets.BoundSquared(count), Math.Min(floor, reached)));

    // Under a ridge the search's figure holds the penalty too.
    private CurvePoint Point(int[] columns, double objective)
    {
        double squaredError = recipe.Ridge > 0 ? new LinearModel<T>(problem, columns, _refit).SquaredErrors[^1] : objective;
        return new([.. columns.Order()], problem.Relative(squaredError), Bound(columns.Length, squaredError));
    }

    private IEnumerable<string> Notices(LinearModel<T> model)
    {
        int count = model.Coefficients.Rows;
        if (problem.Constant.Length > 0)
        {
            yield return $"These columns are {(problem.IsCentred ? "constant" : "all zero")} and explain nothing: {problem.Roles.List(problem.Constant)}.";
        }

        bool mayWantRidge = problem.Roles.IsSupervised && options.Ridge is null && !recipe.IsTuned;
        if (!recipe.IsTuned && count > 1 && 2 * count >= problem.Samples)
        {
            yield return $"{count} columns on only {problem.Samples} samples can fit almost anything, so the error is optimistic. "
                + (mayWantRidge ? RidgeAdvice : "Cross-validate to see the held-out error.");
        }
        else if (mayWantRidge && ChanceColumns(model) is > 0 and int idle)
        {
            yield return $"This fit overfits: its last {idle} column(s) gain no more than the best of so many would by chance. {RidgeAdvice}";
        }
    }

    private int ChanceColumns(LinearModel<T> model) => model.Coefficients.Rows == 0 ? 0
        : Overfitting.ChanceColumns(model.SquaredErrors, problem.AllowedColumns.Length, problem.Samples, problem.Targets.EffectiveCount());
}
