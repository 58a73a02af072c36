using Owl.Solver.Selection;
using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>A table's folds, and the training and held-out sets that they make.</summary>
internal abstract class Folds<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly long[] _sizes;

    /// <param name="sizes">The rows of each.</param>
    /// <param name="plan">How they were dealt.</param>
    protected Folds(long[] sizes, FoldPlan plan) => (_sizes, Plan) = sizes.Length > 1 && sizes.Contains(0)
        ? throw new ArgumentException($"There are {sizes.Length} folds, but only {sizes.Sum()} rows to share among them.")
        : (sizes, plan);

    public FoldPlan Plan { get; }

    public int Count => _sizes.Length;

    public int[] All => [.. Enumerable.Range(0, Count)];

    /// <summary>Each column's standard deviation over all the rows, or 0 if it is constant.</summary>
    public double[] Deviations => field ??= FindDeviations();

    /// <summary>After a validation of classes: how each finished fold classifies.</summary>
    public FoldClassifier<T>[] Classifiers { get; set; } = [];

    public long Rows(IEnumerable<int> folds) => folds.Sum(fold => _sizes[fold]);

    /// <summary>The rows of these folds, with their own means in their gaps.</summary>
    public abstract ISample<T> Train(int[] training);

    /// <summary>Some folds, as a problem that was made from others sees them.</summary>
    public abstract HeldOutRows<T> HoldOut(int[] heldOut, int[] training, SelectionProblem<T> problem);

    /// <summary>A classifier on these columns, made to take a missing value for its training mean.</summary>
    public abstract FoldClassifier<T> ForHeldOutRows(Classifier<T> classifier, int[] columns, int[] training);

    /// <summary>The size of the correlation of any two of these columns, by their places, over all the rows.</summary>
    public abstract Func<int, int, double> Correlations(int[] columns);

    protected abstract double[] FindDeviations();
}
