using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;
using Owl.Solver.Search;

namespace Owl.Solver.Recovery;

/// <summary>The routes to one support for several pairs, cheapest first. Under signs they run with any signs, and the signed fit goes on from their rows.</summary>
internal sealed class PairsSearch<T>
    where T : unmanaged, INumberBase<T>
{
    // The costly routes are limited by their arithmetic, not by time, so that the answer is the same on every run.
    private const double Operations = 4e9;
    private const int ThoroughFactor = 8;
    private const int MostRestarts = 25;
    private const int EnoughAgreement = 4;

    // However costly, the greedy route tries so many groups beyond twice the best so far.
    private const int Patience = 8;

    private readonly Context<T> _context;
    private readonly Pair<T>[] _pairs;
    private readonly PairsIncumbent<T> _free;
    private readonly PairsIncumbent<T>? _signed;
    private readonly BayesianLearner<T> _learner;
    private readonly SignalSet<T>[] _sets;

    // The multiply-adds of a product of each A with one vector, and with as many as it has rows.
    private readonly double _passCost;
    private readonly double _squareCost;

    public PairsSearch(Context<T> context, RowRules rules, Pair<T>[] pairs, StackedColumns<T> stack)
    {
        double? places = context.Options is { Method: SolverMethod.Auto, PlainModel: false } && !rules.HasGroups ? Manifold<T>.Choices(stack, rules.Grid) : null;
        (_context, _pairs, _learner, _sets) = (context, pairs, new(context), new SignalSet<T>[pairs.Length]);
        _free = new(context, rules.Unsigned(), pairs, stack, places);
        _signed = rules.Signs == Signs.Free ? null : new(context, rules, pairs, stack, places);
        (_passCost, _squareCost) = ((double)stack.Count * stack.Dimension, stack.Count * pairs.Sum(pair => Math.Pow(pair.Design.Columns.Dimension, 2)));
    }

    /// <summary>That of the last search, also if it was abandoned.</summary>
    public PairsSupport Best => (_signed ?? _free).Best;

    public long ScratchElements =>
        Math.Max(_free.ScratchElements, _signed?.ScratchElements ?? 0) + _learner.ScratchElements + ((_pairs.Length + 8L) * 4 * _context.Shape.Dimension * _context.Shape.Signals);

    private SolverMethod Method => _context.Options.Method;

    private int Factor => _context.Options.Effort == Effort.Thorough ? ThoroughFactor : 1;

    /// <param name="goal">Its noise level is in the caller's units.</param>
    /// <param name="start">Empty, or the rows of an earlier answer.</param>
    public void Run(in Goal goal, ReadOnlySpan<int> start)
    {
        Best.Clear();
        RunRoutes(goal, start);
        if (_signed is null)
        {
            return;
        }

        using Workspace.Scope scope = _signed.Open(goal);
        Greedy(_signed, _free.Rules.Groups.ColumnsOf(_free.Best.Groups, _context.Workspace), _free.Best.Route);
        if (!_signed.IsDone)
        {
            Greedy(_signed, [], SolverMethod.Greedy);
        }

        if (!_signed.IsDone)
        {
            GreedyFar(_signed);
        }
    }

    // A source that is off the grid would draw its neighbours in, unless it slides first. A count leaves that to the exchanges.
    private static void Greedy(PairsIncumbent<T> incumbent, ReadOnlySpan<int> start, SolverMethod route)
    {
        incumbent.StartFrom(start);
        bool slidesEach = incumbent.Criterion.Count is null;
        if (!incumbent.Fit.Chosen.IsEmpty)
        {
            incumbent.Slide();
            incumbent.Prune();
        }

        while (incumbent.TryGrow(incumbent.Criterion))
        {
            if (slidesEach)
            {
                incumbent.Slide();
            }
        }

        if (!slidesEach)
        {
            incumbent.Slide();
        }

        incumbent.Offer(route);
    }

    private void RunRoutes(in Goal goal, ReadOnlySpan<int> start)
    {
        using Workspace.Scope scope = _free.Open(goal);
        if (!start.IsEmpty)
        {
            Greedy(_free, start[..Math.Min(start.Length, _free.MostDimensions)], SolverMethod.Auto);
        }

        if (!_free.IsDone && Method != SolverMethod.Sbl)
        {
            Greedy(_free, [], SolverMethod.Greedy);
        }

        if (!_free.IsDone && Method != SolverMethod.Sbl)
        {
            GreedyFar(_free);
        }

        double restarts = Operations * Factor / (2 * BayesianPlan.Restart.Steps * _squareCost);
        if (!_free.IsDone && (Method == SolverMethod.Sbl || (Method != SolverMethod.Greedy && _context.Options.Effort != Effort.Fast && restarts * ThoroughFactor >= 1)))
        {
            Learn(Method == SolverMethod.Auto ? (int)Math.Min(restarts, MostRestarts * Factor) : 0);
        }
    }

    // Where many rows are equally strong, the evidence falls before it rises.
    private void GreedyFar(PairsIncumbent<T> incumbent)
    {
        double affordable = incumbent == _signed ? 0 : Operations * Factor / _passCost;
        double dimensions = Math.Min((2.0 * incumbent.MostDimensions / 3) + 1, Math.Max(affordable, incumbent.Rules.RowsIn((2 * incumbent.Best.Groups.Length) + Patience)));
        incumbent.StartFrom([]);
        while (incumbent.Fit.Fit.Dimensions < dimensions && incumbent.TryGrow(incumbent.Criterion with { Count = int.MaxValue }))
        {
        }

        incumbent.Prune();
        incumbent.Slide();
        incumbent.Offer(SolverMethod.Greedy);
    }

    private void Learn(int restarts)
    {
        using Workspace.Scope scope = _context.Workspace.Open();
        ReadOnlySpan<SignalSet<T>> sets = SignalSets();
        var random = new Shuffler(_context.Options.Seed);
        if (sets.IsEmpty)
        {
            Greedy(_free, [], SolverMethod.Sbl);
            return;
        }

        _learner.Run(_free.Rules, sets, _free, BayesianPlan.Careful, ref random);
        for (int restart = 0; restart < restarts && !_free.IsDone && _free.Agreement < EnoughAgreement * Factor; restart++)
        {
            _learner.Run(_free.Rules, sets, _free, BayesianPlan.Restart, ref random);
        }
    }

    // Each Y is cut to its own directions above its own noise, in new scratch. One that has none is left out.
    private ReadOnlySpan<SignalSet<T>> SignalSets()
    {
        int count = 0;
        foreach (Pair<T> pair in _pairs)
        {
            var frame = new Frame<T>(pair.Instance, _context.Algebra);
            var noise = NoiseEstimate.Choose(frame, default);
            int rank = Math.Min(noise.Rank, _free.Criterion.Count is { } most ? _free.Rules.RowsIn(most) : int.MaxValue);
            if (rank > 0)
            {
                Block<T> y = frame.Spectrum.Reduced(rank);
                double power = y.SquaredNorm() / rank;
                y.Scale(1 / Math.Sqrt(power));
                _sets[count++] = new(frame.A, y, noise.Variance / power);
            }
        }

        return _sets.AsSpan(0, count);
    }
}
