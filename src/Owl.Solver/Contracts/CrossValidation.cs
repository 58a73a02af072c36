namespace Owl.Solver;

/// <summary>
/// How a selection does on rows that it has not seen. Errors are relative to predicting the training mean,
/// so 1 or more is no better than chance.
/// </summary>
public sealed class CrossValidation
{
    internal CrossValidation()
    {
    }

    /// <summary>The first status of a fold that did not finish, or else <see cref="SolveStatus.Converged"/>.</summary>
    public SolveStatus Status { get; internal init; }

    /// <summary>How many folds were asked for. Those that a budget or a token cut short do not count in the figures below.</summary>
    public int Folds { get; internal init; }

    /// <summary>The error over the held-out rows of all finished folds together, or NaN if none finished.</summary>
    public double HeldOutError { get; internal init; }

    /// <summary>The held-out error of each finished fold.</summary>
    public IReadOnlyList<double> FoldErrors { get; internal init; } = [];

    /// <summary>For each column that any fold chose, the number of folds that chose it.</summary>
    public IReadOnlyDictionary<int, int> TimesChosen { get; internal init; } = new Dictionary<int, int>();

    /// <summary>What the folds that did not choose a column took in its place, the most frequent first.</summary>
    public IReadOnlyList<StandIn> StandIns { get; internal init; } = [];

    /// <summary>
    /// The held-out error at each count that was tried. If the count was chosen, this is the curve that chose it, so its
    /// lowest point is a little too good; <see cref="HeldOutError"/> is the honest figure.
    /// </summary>
    public IReadOnlyList<HeldOutPoint> Curve { get; internal init; } = [];

    /// <summary>
    /// If the targets are classes: the weight of the held-out rows of each class (a row here) that were taken for each class
    /// (a column here), in the order of the targets.
    /// </summary>
    public Matrix<double>? Confusion { get; internal set; }

    /// <summary>The share of held-out rows that were given their own class.</summary>
    public double? Accuracy => Confusion is null ? null : Classes.Sum(score => score.Right) / Classes.Sum(score => score.All);

    /// <summary>The mean of that share over the classes, so that a rare class counts as much as a common one.</summary>
    public double? BalancedAccuracy => Confusion is null ? null : Classes.Average(score => score.Right / score.All);

    /// <summary>For classes: the mean of −log of the probability that a held-out row's own class was given. That counts as at least 1e-15.</summary>
    public double? LogLoss { get; internal set; }

    /// <summary>For two classes: the area under the ROC curve of the held-out rows. Chance is 0.5.</summary>
    public double? AreaUnderCurve { get; internal set; }

    /// <summary>The held-out error over that of the model with no columns, which without an intercept predicts zero.</summary>
    internal double AgainstNoColumns { get; init; }

    private IEnumerable<(double Right, double All)> Classes => Confusion is not { } table ? [] : Enumerable.Range(0, table.Rows)
        .Select(actual => (Right: table[actual, actual], All: TensorPrimitives.Sum<double>(table.Row(actual))))
        .Where(score => score.All > 0);
}
