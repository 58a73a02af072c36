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

    public virtual Loss Loss => Loss.Squares;

    /// <summary>Whether each model is fitted to the rows themselves, as a likelihood or a table of several parts needs. Otherwise one factorisation gives many.</summary>
    public virtual bool HoldsRows => false;

    /// <summary>If so, the share of the weight that the rarest class of any part has.</summary>
    public virtual double RarestShare => 1;

    /// <summary>Whether each training set takes one thread, and several may be used at once.</summary>
    public virtual bool AreTrainedApart => false;

    /// <summary>
    /// The caller's own trials, which then do the choosing. Each deals the table anew, with the training rows in fold 0 and the held-out ones in fold 1.
    /// What it gives is valid until the next is asked for.
    /// </summary>
    public Func<Folds<T>>[] Splits { get; set; } = [];

    /// <summary>After a validation of classes under a likelihood: how the held-out rows were classified.</summary>
    public ClassTally? Tally { get; set; }

    /// <summary>After one under squares: the discriminant of each finished fold.</summary>
    public List<FoldClassifier<T>> Classifiers { get; } = [];

    public long Rows(IEnumerable<int> folds) => folds.Sum(fold => _sizes[fold]);

    /// <param name="training">The folds to learn from.</param>
    /// <param name="count">The most units that will be asked for, if that is known.</param>
    /// <param name="brief">The study.</param>
    public abstract ILearner<T> Learn(int[] training, int? count, Brief brief);

    /// <summary>The size of the correlation of any two of these columns, by their places, over all the rows.</summary>
    public abstract Func<int, int, double> Correlations(int[] columns);
}
