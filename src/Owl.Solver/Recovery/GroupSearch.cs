using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Recovery;

/// <summary>Finds the true groups: by greedy additions, by Bayesian learning and by restarts, until an answer is certified.</summary>
internal sealed class GroupSearch<T> : InRangeMethod<T>
    where T : unmanaged, INumberBase<T>
{
    private const int StepsBetweenOffers = 6;
    private const int Offers = 8;
    private const long MostProducts = 1 << 29;

    // Restarts are limited by their arithmetic, not by time, so that the answer is the same on every run.
    private const double RestartOperations = 4e9;
    private const int RestartSteps = 15;
    private const int MostRestarts = 60;
    private const int ThoroughFactor = 8;

    // An answer that cannot be certified is still believed once this many separate tries have come to it.
    private const int EnoughAgreement = 5;

    private readonly SolverMethod _method;
    private readonly RowRules _rules;
    private readonly GroupMap _groups;
    private readonly GroupFit<T> _fit;
    private readonly GroupPolisher<T> _polisher;
    private readonly GroupLearner<T> _learner;
    private readonly PointSources<T> _sources;
    private readonly int[] _bestGroups;
    private Tariff _tariff;
    private Found? _best;
    private int _agreement;

    public GroupSearch(Context<T> context, IColumns<T> a, RowRules rules, GroupMap groups, SolverMethod method)
        : base(context)
    {
        (_method, _rules, _groups, _bestGroups) = (method, rules, groups, new int[groups.Count]);
        _fit = new GroupFit<T>(context.Algebra, a, groups);
        (_polisher, _learner) = (new GroupPolisher<T>(context, _fit, rules), new GroupLearner<T>(context, groups));
        _sources = new PointSources<T>(context, _fit, _polisher);
    }

    public override long ScratchElements
    {
        get
        {
            (long n, long m, long k) = Context.Shape;
            (long dimension, long signals) = (Context.Shape.Dimension, Math.Min(k, Context.Shape.Dimension));
            return GroupFit<T>.ScratchElements(_groups, n, dimension, signals, Room((int)m, _groups.Count))
                + Math.Max(GroupLearner<T>.ScratchElements(n, m, signals), LeastSquares<T>.ScratchElements(n, dimension, k) + (n * (dimension + k)));
        }
    }

    private bool IsDone => _best is { Doubt: Doubt.None } || !Context.MayGoOn;

    // On a large A, the greedy route alone needs no factorisation of it.
    public override SolveReport? TryWorkingSet(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        if (!Context.Shape.WholeIsCostly || _method == SolverMethod.Sbl || frame.Instance.Design.IsInRange)
        {
            return null;
        }

        SolveReport report = Search(frame, goal, start, answer, SolverMethod.Greedy);
        return report.Status == SolveStatus.NoSparseFit && !frame.Instance.Design.StaysUnfilled(Context.Options.Effort) ? null : report;
    }

    public override SolveReport SolveIn(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer) => Search(frame, goal, start, answer, _method);

    // Dependent columns take room too. Past twice the equations they can add nothing that fewer would not.
    private int Room(int dimension, int? count)
    {
        long wanted = Math.Min((long)(count ?? _groups.Count) * _groups.Largest, (2L * dimension) + _groups.Largest);

        // Each vector keeps its products with all the columns.
        wanted = Math.Min(wanted, Math.Max(_groups.Largest, MostProducts / (Context.Shape.Columns + (3L * Context.Shape.Dimension))));
        return (int)Math.Min(_rules.AllowedRows.Length, wanted + _rules.Required.Length);
    }

    private SolveReport Search(in Frame<T> frame, in Goal goal, in Start<T> start, Answer<T> answer, SolverMethod method)
    {
        var noise = NoiseModel.Choose(frame, goal);
        Block<T> y = frame.Spectrum.Reduced(noise.Rank);
        (_tariff, _best, _agreement) = (Tariff.ForReduced(frame, noise, _groups.Filled, goal.Count), null, 0);
        int room = Room(Math.Min(y.Rows, frame.A.Count), goal.Count);
        using (_fit.Open(frame.A, y, room))
        {
            if (start.Exists)
            {
                Try(_groups.GroupsOf(start.Support, Context.Workspace), SolverMethod.Auto, frame, answer);
            }

            if (method != SolverMethod.Sbl && (_best is null || !IsDone))
            {
                Try([], SolverMethod.Greedy, frame, answer);
            }

            if (method != SolverMethod.Greedy && (_best is null || !IsDone))
            {
                Learn(frame, y, noise, answer);
            }
        }

        bool mayQuestion = goal is { Misfit: null, Count: null } && method == SolverMethod.Auto && !Context.Options.PlainModel;
        if (!IsDone && (mayQuestion || goal.Count is not null) && _sources.TryFind(frame, goal, noise, _bestGroups) is { } sources)
        {
            answer.Refit(frame.Instance, _groups.ColumnsOf(_bestGroups.AsSpan(0, goal.Count ?? sources.SignalRank), Context.Workspace));
            return sources;
        }

        if (!IsDone && method == SolverMethod.Auto && Context.Options.Effort != Effort.Fast)
        {
            using Workspace.Scope scope = _fit.Open(frame.A, y, room);
            Restart(frame, y, noise, answer);
        }

        return Finish(frame, goal, noise, answer);
    }

    private void Try(ReadOnlySpan<int> ranked, SolverMethod route, in Frame<T> frame, Answer<T> answer)
    {
        _polisher.Restart(_tariff);
        _polisher.Grow(ranked);
        Judge(route, frame, answer);
    }

    private void Judge(SolverMethod route, in Frame<T> frame, Answer<T> answer)
    {
        bool isSettled = _polisher.Settle();
        GroupedFit found = _polisher.Current;
        Context.Trace?.Residuals.Add((Context.Iterations, Math.Sqrt(found.SquaredResidual / _tariff.Standard.SignalSquared)));
        if (_best is { } best && !_tariff.Prefers(found, best.Fit))
        {
            _agreement += _tariff.Prefers(best.Fit, found) ? 0 : 1;
            return;
        }

        (_best, _agreement) = (new Found(found, _tariff.Examine(found, isSettled ? _polisher.RivalCost : 0), route), 1);
        _fit.Chosen.CopyTo(_bestGroups);
        using Workspace.Scope scope = Context.Workspace.Open();
        answer.Refit(frame.Instance, BestColumns());
        answer.Save();
    }

    private Span<int> BestColumns() => _groups.ColumnsOf(_bestGroups.AsSpan(0, _best!.Value.Fit.Groups), Context.Workspace);

    private void Learn(in Frame<T> frame, Block<T> y, in NoiseModel noise, Answer<T> answer)
    {
        _learner.Reset(y, _rules.AllowedRows.Length);
        bool goesOn = true;
        for (int offer = 0; offer < Offers && goesOn && (_best is null || !IsDone); offer++)
        {
            using Workspace.Scope scope = Context.Workspace.Open();
            goesOn = _learner.Learn(frame.A, y, noise.Variance, StepsBetweenOffers);
            Try(_learner.Ranking(), SolverMethod.Sbl, frame, answer);
        }
    }

    private void Restart(in Frame<T> frame, Block<T> y, in NoiseModel noise, Answer<T> answer)
    {
        var random = new Shuffler(Context.Options.Seed);
        int factor = Context.Options.Effort == Effort.Thorough ? ThoroughFactor : 1;
        double cost = 4.0 * RestartSteps * frame.A.Count * y.Rows * y.Rows;
        for (int left = factor * (int)Math.Clamp(RestartOperations / cost, 1, MostRestarts); left > 0 && !IsDone; left--)
        {
            if (_agreement >= factor * EnoughAgreement && _tariff.IsRecovery(_best!.Value.Fit) && _best.Value.Doubt != Doubt.DoesNotFit)
            {
                return;
            }

            using Workspace.Scope scope = Context.Workspace.Open();
            _learner.Reheat(y, _rules.AllowedRows.Length, ref random);
            _learner.Learn(frame.A, y, noise.Variance, RestartSteps);
            Try(_learner.Ranking(), SolverMethod.Sbl, frame, answer);
            _polisher.Kick(ref random);
            Judge(SolverMethod.Greedy, frame, answer);
        }
    }

    private SolveReport Finish(in Frame<T> frame, in Goal goal, in NoiseModel noise, Answer<T> answer)
    {
        Found best = _best!.Value;
        bool keepsNoiseOut = goal.Count is null && noise.Variance > 0;
        answer.Refit(frame, BestColumns(), keepsNoiseOut ? noise.Rank : frame.Spectrum.Rank);

        SolveReport report = _tariff.Report(frame, goal, noise, best.Fit, _tariff.IsRecovery(best.Fit), best.Doubt);
        return report with { Status = Context.Interruption ?? report.Status, Doubt = Context.MayGoOn ? report.Doubt : Doubt.Interrupted, Method = best.Route };
    }

    private readonly record struct Found(GroupedFit Fit, Doubt Doubt, SolverMethod Route);
}
