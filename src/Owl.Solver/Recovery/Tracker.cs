using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;

namespace Owl.Solver.Recovery;

/// <summary>
/// Confirms that a warm start's rows, which this solver found last time, still explain Y. It asks the usual criterion of
/// Y as it is, with the rank and noise from before, so it needs no singular values and no search.
/// </summary>
internal sealed class Tracker<T>(Context<T> context, SubsetSearch<T> search, IMethod<T> otherwise) : IMethod<T>
    where T : unmanaged, INumberBase<T>
{
    // Unreduced signals hold more noise, so a row that is this close to surplus gets a full search.
    private const double SafeFactor = 2;

    private readonly int[] _support = GC.AllocateUninitializedArray<int>(context.Shape.Columns);
    private SolveReport _last;
    private int _size;
    private int _signals;

    public long ScratchElements => otherwise.ScratchElements;

    public SolveReport Solve(in Instance<T> instance, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        if (TryConfirm(instance, goal, start, answer) is { } confirmed)
        {
            return confirmed;
        }

        SolveReport report = otherwise.Solve(instance, goal, start, answer);
        (_last, _size, _signals) = (report, answer.Support.Length, answer.Values.Columns);
        answer.Support.CopyTo(_support);
        Ordering.Sort(_support.AsSpan(0, _size));
        return report;
    }

    // What lies outside the range of a tall A is misfit whichever rows are chosen.
    private static bool OutsideIsNoise(in Criterion criterion, double outsideSquared)
    {
        Criterion whole = criterion with { Statistics = criterion.Statistics with { Dimension = criterion.Measurements } };
        return whole.Fits(new Fit(0, 0, criterion.Statistics.Dimension, outsideSquared));
    }

    // Null if anything has changed, or may have.
    private SolveReport? TryConfirm(in Instance<T> instance, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        if (!CanTrack(instance, goal, start))
        {
            return null;
        }

        Signals<T> y = instance.Y;
        double noise = goal.Misfit ?? (_last.NoiseLevel!.Value * y.Scale * Math.Sqrt((double)y.Count / _signals));
        var criterion = Criterion.For(instance, y.Inside, noise * noise / y.Entries, _last.SignalRank);
        using Workspace.Scope scope = search.Open(instance.A, y.Inside, instance.Rules.Allowed, _size + 1, exchanges: false);
        search.Start(start.Support, 0, exchanges: false);
        Subset<T> subset = search.Subset;
        (Fit fit, double weakestCost) = (search.Fit, search.Weakest().Cost);
        double threshold = criterion.Threshold(fit);

        bool fits = criterion.Fits(fit) && OutsideIsNoise(criterion, y.OutsideSquared);
        bool keepsEveryRow = fit.Size == _size && weakestCost > SafeFactor * threshold;
        if (!fits || !keepsEveryRow || search.Table.BestAddition().Gain > threshold)
        {
            return null;
        }

        // An exchange costs at least the row's removal times the rival's squared distance, less what the rival gains from noise.
        bool mayHaveRival = (weakestCost * NearestOther(instance.Rules)) - threshold < Certificate.RivalMargin(criterion, fit, weakestCost);
        Doubt doubt = _last.IsCertified ? Certificate.Examine(criterion, fit, weakestCost) : _last.Doubt;
        answer.Set(subset.Chosen).CopyFrom(subset.Coefficients);
        return _last with
        {
            Method = SolverMethod.Auto,
            NoiseLevel = noise / y.Scale,
            Doubt = doubt == Doubt.None && mayHaveRival ? Doubt.CloseRival : doubt,
        };
    }

    private bool CanTrack(in Instance<T> instance, in Goal goal, in Start<T> start)
    {
        bool lastWasSound = _last is { Status: SolveStatus.Converged, NoiseDisagrees: false, RankDisagrees: false, NoiseLevel: not null };
        bool lastWasPlain = _last is { WeighsSensors: false, Outliers: 0, Doubt: not Doubt.InexactModel };
        bool isLastAnswer = start.Exists && start.Support.SequenceEqual(_support.AsSpan(0, _size));
        bool isPlainGoal = goal.Count is null && instance.Rules.Required.IsEmpty;
        bool hasRoom = _size < context.Shape.Rank && instance.Y.Count <= instance.Y.Dimension;

        // The check takes a product for each row, which on a large sparse A or a transform is more than a search takes.
        return !instance.Design.AvoidsCopy && lastWasSound && lastWasPlain && isLastAnswer && isPlainGoal && hasRoom;
    }

    private double NearestOther(RowRules rules)
    {
        double nearest = 1;
        ReadOnlySpan<T> distances = search.Table.Distances;
        foreach (int row in rules.AllowedRows)
        {
            double distance = Scalar.Real(distances[row]);
            nearest = distance < nearest && !search.Subset.Chosen.Contains(row) ? distance : nearest;
        }

        return nearest;
    }
}
