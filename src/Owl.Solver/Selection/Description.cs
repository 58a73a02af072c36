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

    /// <summary>If the model is the minimiser of ℓ2,1, and not a refit: it is the last of these.</summary>
    public IReadOnlyList<LassoModel<T>> Path { get; init; } = [];

    /// <summary>With targets, what ranks the other columns. Without, those that the chosen ones rebuild worst come first.</summary>
    public double[] Strengths { get; init; } = [];

    /// <summary>How close the subset is to the best, if that is known.</summary>
    public Proof? Proof { get; init; }

    public SelectionResult<T> Of(Choice choice, (int[] Columns, double SquaredError)[] curve)
    {
        int[] units = [.. choice.Columns.Union(problem.Roles.Required)], columns = problem.Groups.ColumnsOf(units);
        var model = new LinearModel<T>(problem, columns, _refit);
        LassoModel<T>? penalized = Path is [.., var last] && last.Columns.Length == columns.Length ? last : null;
        (Matrix<T> coefficients, double floorOfErrors) = penalized is null ? (model.Coefficients, 0) : (penalized.Coefficients, Math.Pow(penalized.Report.Residual, 2));
        Proof? proof = Proof?.Units.Length == units.Length ? Proof : null;
        double searched = new Ridge<T>(problem, recipe.Ridge, recipe.RidgesAreRelative).Share, least = problem.TotalSquared * (proof?.LeastError(searched, _refit.Share) ?? 0);
        double[] errors = Array.ConvertAll(model.SquaredErrors, error => Math.Max(error, floorOfErrors));
        return new SelectionResult<T>(coefficients, LinearModel<T>.InterceptsFor(problem, columns, coefficients))
        {
            Status = choice.Status,
            Method = choice.Method,
            Iterations = choice.Iterations,
            OwlStartConverged = choice.OwlStartConverged,
            Columns = columns,
            Groups = problem.Groups.AreSingles ? [] : units,
            GroupMap = problem.Groups.AreSingles ? null : problem.Groups,
            Names = [.. columns.Select(problem.Roles.Name)],
            Errors = [.. errors.Skip(1).Select(problem.Relative)],
            LowerBounds = [.. Enumerable.Range(1, columns.Length).Select(count => Bound(count, model.SquaredErrors[count], least))],
            Gap = proof?.Gap ?? (recipe.Proves ? 1 : null),
            Proved = proof?.IsComplete == true,
            RelativeError = problem.Relative(errors[^1]),
            Residual = Math.Sqrt(errors[^1]) * problem.Unit,
            Curve = [.. curve.Select(point => Point(problem.Groups.ColumnsOf(point.Columns), point.SquaredError))],
            Ridge = searched,
            RefitRidge = _refit.Share,
            CountRule = recipe.Goal.IsOpen && !recipe.IsPenalized(options) ? PayingColumns.Rule : recipe.CountRule,
            Classifier = problem.Roles.Classes.Length > 0 ? Discriminant<T>.Fit(problem, columns, _refit) : null,
            Classes = problem.Roles.Classes,
            Path = penalized is null ? [] : [.. Path.Select(Shown)],
            Standing = new(problem.Roles.Groups, problem.Roles.IsSupervised ? problem.Roles.Targets : [], problem.Roles.IsSupervised ? Strengths : model.Unexplained),
            Weight = problem.Weight,
            Lengths = problem.Lengths,
            Means = problem.Means,
            Targets = problem.Roles.Targets,
            NameOf = problem.Roles.Name,
            IsSupervised = problem.Roles.IsSupervised,
            ConstantColumns = problem.Constant,
            Notices = [.. Notices(model, isRefit: penalized is null)],
        }.NotingOverflow();
    }

    // A path is shown only of real data. Of a complex model, this has the real parts.
    private PenalizedModel Shown(LassoModel<T> model) => new(
        model.Alpha,
        model.Columns,
        Widening.Convert<T, double>(model.Coefficients),
        Widening.Convert<T, double>(LinearModel<T>.InterceptsFor(problem, model.Columns, model.Coefficients)),
        model.Report.Objective ?? (Math.Pow(model.Report.Residual * problem.Unit, 2) / (2 * problem.Weight)),
        model.Report.DualityGap,
        model.Report.RelativeError);

    // When the chosen columns are all there are, the floor is their own error, and may differ from it by rounding.
    private double Bound(int count, double reached, double proved = 0) =>
        problem.Relative(Math.Max(problem.Targets.BoundSquared(count), Math.Min(Math.Max(floor, proved), reached)));

    // Under a ridge the search's figure holds the penalty too.
    private CurvePoint Point(int[] columns, double objective)
    {
        double squaredError = recipe.Ridge > 0 ? new LinearModel<T>(problem, columns, _refit).SquaredErrors[^1] : objective;
        return new([.. columns.Order()], problem.Relative(squaredError), Bound(columns.Length, squaredError));
    }

    private IEnumerable<string> Notices(LinearModel<T> model, bool isRefit)
    {
        int count = isRefit ? model.Coefficients.Rows : 0;
        if (problem.Constant.Length > 0)
        {
            yield return problem.Roles.ConstantNotice(problem.Constant, problem.IsCentred);
        }

        bool mayWantRidge = problem.Roles.IsSupervised && options.Ridge is null && !recipe.IsTuned && isRefit;
        if (!recipe.IsTuned && Overfitting.OfTooManyColumns(count, problem.Samples) is { } crowded)
        {
            yield return $"{crowded} {(mayWantRidge ? RidgeAdvice : "Cross-validate to see the held-out error.")}";
        }
        else if (mayWantRidge && ChanceColumns(model) is > 0 and int idle)
        {
            yield return $"This fit overfits: its last {idle} column(s) gain no more than the best of so many would by chance. {RidgeAdvice}";
        }
    }

    private int ChanceColumns(LinearModel<T> model) => model.Coefficients.Rows == 0 ? 0
        : Overfitting.ChanceColumns(model.SquaredErrors, problem.AllowedColumns.Length, problem.Samples, problem.Targets.EffectiveCount());
}
