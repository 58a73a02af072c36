namespace Owl.Solver;

/// <summary>
/// How a selection does on rows that it has not seen. Errors are relative to predicting the training mean
/// (without standardising: zero), so 1 or more is no better than chance.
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
}
