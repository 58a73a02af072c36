namespace Owl.Solver;

/// <summary>The chosen columns and how well they explain the data. Errors are relative, and of the standardised data if that was asked for.</summary>
public abstract class SelectionResult
{
    private protected SelectionResult()
    {
    }

    private protected SelectionResult(SelectionResult other)
    {
        (Status, Method, Iterations, OwlStartConverged) = (other.Status, other.Method, other.Iterations, other.OwlStartConverged);
        (Columns, Groups, GroupMap, Names, ConstantColumns) = (other.Columns, other.Groups, other.GroupMap, other.Names, other.ConstantColumns);
        (Errors, LowerBounds, Curve, RelativeError, Residual) = (other.Errors, other.LowerBounds, other.Curve, other.RelativeError, other.Residual);
        (Ridge, RefitRidge, CountRule, NothingPredicts, Validation) = (other.Ridge, other.RefitRidge, other.CountRule, other.NothingPredicts, other.Validation);
        (Targets, NameOf, IsSupervised, Notices) = (other.Targets, other.NameOf, other.IsSupervised, other.Notices);
        (Loss, Path, Standing, Classes, Weight, ByValues, ByName) = (other.Loss, other.Path, other.Standing, other.Classes, other.Weight, other.ByValues, other.ByName);
        (Proved, Gap) = (other.Proved, other.Gap);
    }

    /// <summary>Whether the search met its goal, or why not.</summary>
    public SolveStatus Status { get; internal init; }

    /// <summary>The method, or for <c>auto</c> the start that gave the answer.</summary>
    public SolverMethod Method { get; internal init; }

    /// <summary>What the model minimises. Under a likelihood every error is the root of a deviance, in place of the norm of a residual.</summary>
    public Loss Loss { get; internal init; }

    /// <summary>If the model is the minimiser of ℓ2,1 and not a refit, it is the last of these. They are several only if a path was asked for.</summary>
    public IReadOnlyList<PenalizedModel> Path { get; internal init; } = [];

    /// <summary>The α of such a model, or null for a subset.</summary>
    public double? Alpha => Path is [.., var last] ? last.Alpha : null;

    /// <summary>
    /// A rank from 1 for each column, or 0 for a target. The chosen ones come first, in order. The others follow by what each says of the targets
    /// by itself or, without targets, by how badly it is rebuilt. A group's columns share a rank. It is empty if time ran out.
    /// </summary>
    public IReadOnlyList<int> Ranks => field ??= Standing?.Ranks(Units) ?? [];

    /// <summary>If the targets are classes, what each chosen column marks. It is empty if each value has its own model.</summary>
    public abstract IReadOnlyList<Marker> Markers { get; }

    /// <summary>The chosen columns, most important first.</summary>
    public IReadOnlyList<int> Columns { get; internal init; } = [];

    /// <summary>
    /// With <see cref="SelectionOptions.Groups"/>: the numbers of the chosen ones, most important first. <see cref="Columns"/> then has
    /// their columns, group by group, but for constant ones. Otherwise it is empty.
    /// </summary>
    public IReadOnlyList<int> Groups { get; internal init; } = [];

    /// <summary>Their names, or their indices as text if no names were given.</summary>
    public IReadOnlyList<string> Names { get; internal init; } = [];

    /// <summary>The error with the first column, the first two, and so on. Beside categories of many levels, it falls only at each group's last.</summary>
    public IReadOnlyList<double> Errors { get; internal init; } = [];

    /// <summary>
    /// For each of those counts, an error that no columns can get below: that of the best approximation of that rank or,
    /// with targets, that of all columns together if it is larger.
    /// </summary>
    /// <remarks>With a <see cref="Gap"/>, they are among the subsets that were allowed, under the <see cref="RefitRidge"/>.</remarks>
    public IReadOnlyList<double> LowerBounds { get; internal init; } = [];

    /// <summary>Whether the <see cref="Gap"/> is at most 1e-4.</summary>
    public bool Proved { get; internal init; }

    /// <summary>
    /// The largest share by which another subset of this count could lower the objective, which is the squared error plus the <see cref="Ridge"/>'s penalty.
    /// It is there if a proof was asked for, or with a ridge where it is cheap.
    /// </summary>
    public double? Gap { get; internal init; }

    /// <summary>A selection for each count up to <see cref="SelectionOptions.CurveLimit"/>, so that the count can be chosen afterwards.</summary>
    public IReadOnlyList<CurvePoint> Curve { get; internal init; } = [];

    /// <summary>‖Y − A_S B‖/‖Y‖ on the rows given, where B is the refit. It does not include a ridge's penalty.</summary>
    public double RelativeError { get; internal init; }

    /// <summary>‖Y − A_S B‖.</summary>
    public double Residual { get; internal init; }

    /// <summary>The ridge under which the columns were chosen, as a share of the number of samples.</summary>
    public double Ridge { get; internal init; }

    /// <summary>The ridge of the coefficients. If it was chosen, it may be lower: a ridge that chooses well shrinks too far.</summary>
    public double RefitRidge { get; internal init; }

    /// <summary>If neither a count nor a tolerance was given, how the count was chosen, in plain words.</summary>
    public string? CountRule { get; internal init; }

    /// <summary>
    /// Whether the count was left open, and no columns predict the targets clearly better than chance. None are then chosen but the
    /// required ones. With a given count, only a notice says so.
    /// </summary>
    public bool NothingPredicts { get; internal set; }

    /// <summary>If cross-validation chose the count or the ridge: how the whole procedure does on rows that had no part in any choice.</summary>
    public CrossValidation? Validation { get; internal set; }

    /// <summary>The columns that the coefficients give. Targets passed as a matrix are numbered after the data's columns.</summary>
    public IReadOnlyList<int> Targets { get; internal init; } = [];

    /// <summary>Their names, or their indices as text.</summary>
    public IReadOnlyList<string> TargetNames => field ??= [.. Targets.Select(NameOf)];

    /// <summary>With <see cref="SelectionOptions.By"/>: the values that have a model, as they first appear. Otherwise it is empty.</summary>
    public IReadOnlyList<string> ByValues { get; internal init; } = [];

    /// <summary>Whether there were targets other than the data itself.</summary>
    public bool IsSupervised { get; internal init; }

    /// <summary>Columns that hold one value only (without an intercept: only zeros). They are never chosen.</summary>
    public IReadOnlyList<int> ConstantColumns { get; internal init; } = [];

    /// <summary>Things about the data that the user should be told, in plain words.</summary>
    public IReadOnlyList<string> Notices { get; internal set; } = [];

    /// <summary>The steps of all searches.</summary>
    public int Iterations { get; internal init; }

    /// <summary>Null without groups.</summary>
    internal GroupMap? GroupMap { get; init; }

    /// <summary>What the count counts: the groups or, without those, the columns.</summary>
    internal IReadOnlyList<int> Units => GroupMap is null ? Columns : Groups;

    /// <summary>The mean of each chosen column, unrounded.</summary>
    internal abstract Complex[] ChosenMeans { get; }

    /// <summary>The classifier unrounded, or null if the targets are not classes.</summary>
    internal abstract Classifier<Complex>? WideClassifier { get; }

    /// <inheritdoc cref="SelectionOptions.ByName"/>
    internal string? ByName { get; init; }

    internal Standing? Standing { get; init; }

    /// <summary>The targets that are the indicators of classes, if any.</summary>
    internal int[] Classes { get; init; } = [];

    /// <summary>That of all the rows.</summary>
    internal double Weight { get; init; }

    internal bool OwlStartConverged { get; init; }

    internal Func<int, string> NameOf { get; init; } = _ => "";
}

/// <summary>A selection with its linear model: its scores are chosen columns · coefficients + intercepts, in the caller's units.</summary>
/// <typeparam name="T">The element type.</typeparam>
public sealed class SelectionResult<T> : SelectionResult
    where T : unmanaged, INumberBase<T>
{
    internal SelectionResult(Matrix<T> coefficients, T[] intercepts) => (Coefficients, Intercepts) = (coefficients, intercepts);

    private SelectionResult(SelectionResult other, Matrix<T> coefficients, T[] intercepts)
        : base(other) => (Coefficients, Intercepts) = (coefficients, intercepts);

    /// <summary>A row for each chosen column, and a column for each target. The models of several <see cref="SelectionResult.ByValues"/> lie side by side.</summary>
    public Matrix<T> Coefficients { get; }

    /// <summary>One for each target; zero if the model has no intercept.</summary>
    public IReadOnlyList<T> Intercepts { get; }

    /// <inheritdoc/>
    public override IReadOnlyList<Marker> Markers => field ??= ByValues.Count > 0 || Classifier is not { Classes.Length: > 1 and int classes } ? [] : [.. Columns.Select((column, row) =>
    {
        // Of two classes, the one that high values mark.
        int best = Enumerable.Range(0, classes).MaxBy(place => classes == 2 ? Effect(row, place) : Math.Abs(Effect(row, place)));
        return new Marker(column, Classes[Classifier.Classes[best]], Effect(row, best));
    })];

    /// <summary>Null unless the targets hold classes.</summary>
    internal Classifier<T>? Classifier { get; init; }

    internal override Complex[] ChosenMeans => InDouble?.ChosenMeans ?? [.. Columns.Select(column => Complex.Conjugate(Complex.CreateTruncating(Means[column])))];

    internal override Classifier<Complex>? WideClassifier =>
        InDouble?.WideClassifier ?? (Classifier is { } own ? new(own.Classes, Widening.Convert<T, Complex>(own.Coefficients), [.. own.Intercepts]) : null);

    /// <summary>The conjugate of each column's mean, whether or not it was taken off.</summary>
    internal T[] Means { get; init; } = [];

    /// <summary>The length of each centred column.</summary>
    internal double[] Lengths { get; init; } = [];

    /// <summary>What a result in float was rounded from. Where columns lie far from zero, only this model predicts as well as it fitted.</summary>
    internal SelectionResult<double>? InDouble { get; private init; }

    /// <summary>The same columns, with the model of one of the <see cref="SelectionResult.ByValues"/> alone. Its errors are still those of all the rows.</summary>
    /// <exception cref="ArgumentException">The value has no model. The message names it.</exception>
    public SelectionResult<T> For(string value)
    {
        (int place, int outputs) = (Link.PlaceOf(value, ByValues), Targets.Count);
        TItem[] Own<TItem>(IEnumerable<TItem> all) => [.. all.Skip(place * outputs).Take(outputs)];
        return new(this, Link.Outputs(Coefficients, place, outputs), Own(Intercepts))
        {
            ByValues = [],
            ByName = null,
            Path = [.. Path.Select(point => point with { Coefficients = Link.Outputs(point.Coefficients, place, outputs), Intercepts = Own(point.Intercepts) })],
            Classifier = Classifier?.Of(place),
            Means = Means,
            Lengths = Lengths,
            InDouble = InDouble?.For(value),
        };
    }

    /// <summary>The targets that the model gives for new rows: its scores, or the probabilities or the mean counts that those stand for.</summary>
    /// <param name="data">Samples in rows, with the columns of the data that was selected from.</param>
    public Matrix<T> Predict(ReadOnlyMatrixSpan<T> data) => InDouble is { } unrounded
        ? Widening.Convert<double, T>(Link.Predict(Widening.Convert<T, double>(Keep(data)), unrounded.Coefficients, [.. unrounded.Intercepts], Loss, Classifier is not null))
        : Link.Predict(Keep(data), Coefficients, [.. Intercepts], Loss, Classifier is not null);

    /// <summary>For each new row, the probability of each class, in the order of the targets. Under squares they are a linear discriminant's.</summary>
    /// <inheritdoc cref="Predict" path="/param"/>
    /// <exception cref="InvalidOperationException">The targets were not classes.</exception>
    public Matrix<double> Probabilities(ReadOnlyMatrixSpan<T> data) =>
        InDouble is { } unrounded ? unrounded.ProbabilitiesOf(Widening.Convert<T, double>(Keep(data))) : ProbabilitiesOf(Keep(data));

    /// <summary>See <see cref="Marker.Effect"/>. It is for a place among the chosen columns, and one among the classifier's classes.</summary>
    internal double Effect(int row, int place) => Classifier!.Effect(row, place) * Lengths[Columns[row]] / Math.Sqrt(Weight);

    /// <summary>The same in the caller's element type.</summary>
    internal SelectionResult<TNarrow> Narrow<TNarrow>()
        where TNarrow : unmanaged, INumberBase<TNarrow> =>
        new SelectionResult<TNarrow>(this, Widening.Convert<T, TNarrow>(Coefficients), Widening.Convert<T, TNarrow>([.. Intercepts]))
        {
            Classifier = Classifier is null ? null : new(Classifier.Classes, Widening.Convert<T, TNarrow>(Classifier.Coefficients), Classifier.Intercepts),
            Means = Widening.Convert<T, TNarrow>(Means),
            Lengths = Lengths,
            InDouble = this as SelectionResult<double>,
        }.NotingOverflow();

    internal SelectionResult<T> NotingOverflow()
    {
        if (double.IsNaN(Vectors.Largest<T>(Coefficients.Values.Span) + Vectors.Largest<T>([.. Intercepts])))
        {
            Notices = [$"The columns differ so much in size that {typeof(T).Name} cannot hold some coefficients. The choice and its errors stand.", .. Notices];
        }

        return this;
    }

    private Matrix<double> ProbabilitiesOf(Matrix<T> kept)
    {
        Classifier<T> classifier = Classifier ?? throw new InvalidOperationException("The targets of this selection were not classes.");
        (Matrix<double> probabilities, double[] known) = (new(kept.Rows, Classes.Length), new double[classifier.Classes.Length]);
        for (int row = 0; row < kept.Rows; row++)
        {
            classifier.Classify(kept.Row(row), known);
            for (int place = 0; place < known.Length; place++)
            {
                probabilities[row, classifier.Classes[place]] = known[place];
            }
        }

        return probabilities;
    }

    private Matrix<T> Keep(ReadOnlyMatrixSpan<T> data)
    {
        Link.EnsureOneModel(ByValues);
        var kept = new Matrix<T>(data.Rows, Columns.Count);
        foreach ((int place, int column) in Columns.Index())
        {
            for (int row = 0; row < data.Rows; row++)
            {
                kept[row, place] = column < data.Columns ? data[row, column] : throw new ArgumentException($"The data has {data.Columns} columns, but column {column} was chosen.", nameof(data));
            }
        }

        Checks.Finite<T>(kept, "the chosen columns");
        return kept;
    }
}
