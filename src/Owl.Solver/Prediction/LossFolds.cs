using Owl.Solver.Losses;
using Owl.Solver.Selection;
using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>The folds of a table whose rows are held. A training set is the table with no weight on the other rows.</summary>
/// <param name="held">The rows.</param>
/// <param name="foldOfRow">For each of them.</param>
/// <param name="plan">How they were dealt.</param>
/// <param name="brief">The study.</param>
internal sealed class LossFolds(HeldRows held, int[] foldOfRow, FoldPlan plan, Brief brief)
    : Folds<double>([.. Enumerable.Range(0, plan.Folds).Select(fold => (long)foldOfRow.AsSpan().Count(fold))], plan)
{
    private readonly Dictionary<(string Training, double Ridge, bool IsPenalized), Trail> _trails = [];

    public HeldRows Held => held;

    public int[] FoldOfRow => foldOfRow;

    /// <summary>That of each fold's rows.</summary>
    public double[] Weights { get; } = [.. Enumerable.Range(0, plan.Folds).Select(fold => foldOfRow.Select((own, row) => own == fold ? held.Table.Weights[row] : 0).Sum())];

    public override Loss Loss => held.Table.Loss;

    public override double RarestShare { get; } = held.Table.Parts
        .SelectMany(part => part.WeightsOf(held.OwnWeights) is var own && held.Table.Classes > 0 ? part.ClassWeights(own, held.Table.Classes) : [own.Sum()])
        .Where(weight => weight > 0).Min() / held.OwnWeights.Sum();

    public override bool HoldsRows => true;

    public override bool AreTrainedApart => true;

    /// <summary>Each column's deviation over all the rows.</summary>
    public double[] Deviations
    {
        get
        {
            lock (_trails)
            {
                if (field is null)
                {
                    using var whole = new LossProblem(held.Table, held.Table.Weights, brief.Roles, brief.Options);
                    field = [.. Enumerable.Range(0, whole.Whole.Lines.Length).Select(whole.Whole.Deviation)];
                }

                return field;
            }
        }
    }

    public override ILearner<double> Learn(int[] training, int? count, Brief brief) => new LossLearner(this, training, brief);

    public LossProblem Train(int[] training)
    {
        double[] weights = [.. held.OwnWeights];
        bool[] trains = [.. All.Select(training.Contains)];
        for (int row = 0; row < foldOfRow.Length; row++)
        {
            weights[row] = trains[foldOfRow[row]] ? weights[row] : 0;
        }

        weights = brief.Options.ClassWeight == ClassWeight.Balanced ? held.Table.Balanced(weights) : weights;
        return new(held.Table, weights, brief.Roles, brief.Options, training.Length == Count ? null : Deviations);
    }

    /// <summary>How far an attempt has come on these folds. A longer one goes on from there.</summary>
    public Trail TrailOf(int[] training, Attempt attempt)
    {
        lock (_trails)
        {
            (string, double, bool) key = (string.Join(' ', training), attempt.Recipe.Ridge, attempt.IsPenalized);
            return _trails.TryGetValue(key, out Trail? trail) ? trail : _trails[key] = new Trail();
        }
    }

    public override Func<int, int, double> Correlations(int[] columns)
    {
        using var whole = new LossProblem(held.Table, held.Table.Weights, brief.Roles, brief.Options with { Standardize = true, Intercept = true });
        var terms = new Terms(whole.Whole, columns, gathers: false);
        Span<double> weights = whole.Whole.Weights.Row(0);
        Matrix<double> gram = Matrix.Copy(terms.Gram(weights, [0, .. columns.Select(column => whole.Whole.Means[column])]).View);
        return (first, second) => Math.Abs(gram[1 + Math.Min(first, second), 1 + Math.Max(first, second)])
            / Math.Max(Math.Sqrt(gram[1 + first, 1 + first] * gram[1 + second, 1 + second]), double.Epsilon);
    }
}

/// <summary>The steps that one search has taken on one training set, and what they lose on every fold.</summary>
internal sealed class Trail
{
    /// <summary>Where it stands. Null before the first step.</summary>
    public (int[] Units, Scorer Model)? End { get; set; }

    /// <summary>For each step and refit: the count, and the deviance of each fold.</summary>
    public Dictionary<(int Step, double Refit), (int Count, double[] Deviances)> Steps { get; } = [];

    public double EffectiveTargets { get; set; }

    /// <summary>The steps of an attempt that are still to be taken.</summary>
    public IEnumerable<int> Missing(Attempt attempt) => attempt.Steps.Where(step => Array.Exists(attempt.Refits, refit => !Steps.ContainsKey((step, refit))));
}
