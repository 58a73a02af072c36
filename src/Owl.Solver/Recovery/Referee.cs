using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Recovery;

/// <summary>Takes supports or row scores from any route, polishes them, keeps the best, and says when to stop.</summary>
internal sealed class Referee<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly Context<T> _context;
    private readonly Polisher<T> _polisher;
    private readonly int[] _best;
    private Frame<T> _frame;
    private double? _givenMisfit;

    public Referee(Context<T> context)
    {
        (_context, _best) = (context, new int[context.Shape.Rank]);
        Search = new SubsetSearch<T>(context.Algebra, context.Shape.Rank);
        _polisher = new Polisher<T>(context, Search);
    }

    /// <summary>Least squares on a changing support. A route may use it, and then offer what it holds.</summary>
    public SubsetSearch<T> Search { get; }

    /// <summary>What is measured of the search's subset as it stands.</summary>
    public Fit Fit => _polisher.Fit;

    public NoiseModel Noise { get; private set; }

    public Standard Standard { get; private set; }

    /// <summary>The most rows that a support may have when there is no count.</summary>
    public int MostRows => Standard.MostRows(Required.Length);

    /// <summary>Y cut to the directions that carry signal.</summary>
    public Block<T> Signal => _frame.Spectrum.Reduced(Math.Min(Noise.Rank, Standard.Count ?? int.MaxValue));

    public Candidate? Best { get; private set; }

    public ReadOnlySpan<int> BestSupport => _best.AsSpan(0, Best?.Size ?? 0);

    /// <summary>How many later offers came to the best support too.</summary>
    public int Agreement { get; private set; }

    /// <summary>Whether the best is certified. Against a noise that was guessed from the fit itself, that needs a second opinion.</summary>
    public bool IsSatisfied => Best is { Doubt: Doubt.None } best && (Noise.Variance is not null || best.Variance == 0 || Agreement > 0);

    /// <summary>Whether no more routes should start.</summary>
    public bool IsDone => IsSatisfied || (Best is not null && !_context.MayGoOn);

    public SolveStatus Status
    {
        get
        {
            Candidate best = Best ?? default;
            if (best.Doubt != Doubt.None && _context.Interruption is { } interruption)
            {
                return interruption;
            }

            return Standard.Count is { } count ? Outcome.OfCount(best, count) : Outcome.OfFit(best, Noise, _frame, _givenMisfit);
        }
    }

    public long ScratchElements
    {
        get
        {
            (long n, long m, long k) = _context.Shape;
            return SubsetSearch<T>.ScratchElements(n, m, m, Math.Min(m, k)) + LeastSquares<T>.ScratchElements(m, m, k) + (m * m) + (6 * n);
        }
    }

    private Subset<T> Subset => Search.Subset;

    private ReadOnlySpan<int> Required => _frame.Rules.Required;

    /// <summary>Starts with no best, and with storage that the scope owns.</summary>
    public Workspace.Scope Open(in Frame<T> frame, in Goal goal, NoiseModel noise)
    {
        (_frame, _givenMisfit, Noise) = (frame, goal.Misfit, noise);
        (Best, Agreement) = (null, 0);

        // With a count the smallest residual wins, and that is the residual of all of Y.
        Block<T> y = frame.Spectrum.Reduced(goal.Count is null ? noise.Rank : frame.Spectrum.Rank);
        double? variance = (noise with { Rank = y.Columns }).ReducedVariance(frame.Spectrum.Values, y.Rows, frame.Y.Count);
        int? count = goal.Count is { } wanted ? wanted - DependentRequiredRows() : null;
        Standard = Standard.For(frame.Instance, y, variance, noise.Rank) with { Count = count };
        return Search.Open(frame.A, y, frame.Rules.Allowed, Math.Min(frame.A.Dimension, frame.Rules.AllowedRows.Length));
    }

    /// <summary>Runs the routes in order until it is done.</summary>
    public void Run(in Frame<T> frame, ReadOnlySpan<IRoute<T>> routes)
    {
        foreach (IRoute<T> route in routes)
        {
            if (!IsDone)
            {
                route.Run(frame, this);
            }
        }
    }

    /// <summary>Lets the best answer so far stand as if a second route had found it.</summary>
    public void WaiveAgreement() => Agreement++;

    /// <summary>Tries the rows that score highest.</summary>
    /// <param name="rows">The allowed rows that have scores.</param>
    /// <param name="scores">Higher is likelier.</param>
    /// <param name="route">Who offers them.</param>
    /// <param name="isFinal">Whether to polish them even if they do not fit yet.</param>
    public void OfferScores(ReadOnlySpan<int> rows, ReadOnlySpan<double> scores, SolverMethod route, bool isFinal)
    {
        if (Best is not null && _context.Clock.IsUp)
        {
            return;
        }

        using (_context.Workspace.Open())
        {
            Subset.Set(Ranked(rows, scores), Required.Length, HowManyToTry(scores));
        }

        Record();
        if (isFinal || FitVerdict.IsPromising(Standard, Fit) || _context.Clock.IsUp)
        {
            OfferSubset(route);
        }
    }

    /// <summary>Tries these allowed rows, such as those of an earlier answer.</summary>
    public void OfferSupport(ReadOnlySpan<int> support, SolverMethod route)
    {
        using Workspace.Scope scope = _context.Workspace.Open();
        Span<double> scores = _context.Workspace.Span<double>(support.Length);
        scores.Fill(1);
        OfferScores(support, scores, route, isFinal: true);
    }

    /// <summary>Polishes and judges the search's subset, as a route has left it.</summary>
    public void OfferSubset(SolverMethod route)
    {
        Standard = _polisher.Prune(Standard);
        if (IsBest(Subset.Chosen))
        {
            Agreement++;
            return;
        }

        _polisher.Settle(Standard, MostRows);
        Doubt doubt = _polisher.Examine(Standard);
        Keep(Candidate.Of(Standard, Fit, doubt, route) with { HasNearColumns = doubt == Doubt.None && _polisher.HasNearColumns() });
    }

    /// <summary>Judges the search's subset with no polish, and so with no certificate. Of two that do not fit, the closer wins.</summary>
    public void OfferUnpolished(SolverMethod route)
    {
        var candidate = Candidate.Of(Standard, Fit, Doubt.NotTested, route);
        Keep(candidate.Fits ? candidate : candidate with { Cost = candidate.SquaredResidual });
    }

    /// <summary>Refits the best support into the answer.</summary>
    public SolveReport Finish(Answer<T> answer)
    {
        WriteAnswer(answer);
        (Candidate best, SolveStatus status, Signals<T> y) = (Best ?? default, Status, _frame.Y);
        double LevelOf(double? variance) => Math.Sqrt((variance ?? best.Variance) * y.Entries) / y.Scale;
        return new SolveReport
        {
            Status = status,
            Method = Best?.Route ?? _context.Options.Method,
            Doubt = Outcome.DoubtOf(status, Noise, best),
            NoiseDisagrees = Noise.Disagrees,
            RankDisagrees = Noise.RankDisagrees,
            ObservedNoiseLevel = Noise.Disagrees ? LevelOf(Noise.ObservedVariance) : null,
            NoiseLevel = _givenMisfit is { } given && !Noise.Disagrees ? given / y.Scale : LevelOf(Noise.Variance),
            SignalRank = Noise.Rank,
            HasNearColumns = best.HasNearColumns,
        };
    }

    // Required rows that depend on others use up a count too.
    private int DependentRequiredRows()
    {
        using Workspace.Scope scope = _context.Workspace.Open();
        int dimension = _frame.A.Dimension;
        var basis = new GrowingBasis<T>(_context.Workspace.Matrix<T>(Math.Min(Required.Length, dimension), dimension));
        foreach (int row in Required)
        {
            basis.TryAdd(_frame.A, row);
        }

        return Required.Length - basis.Count;
    }

    // The required rows, and then the others by falling score, in new scratch.
    private Span<int> Ranked(ReadOnlySpan<int> rows, ReadOnlySpan<double> scores)
    {
        ReadOnlySpan<int> required = Required;
        Span<int> order = _context.Workspace.Span<int>(required.Length + rows.Length);
        Span<double> keys = _context.Workspace.Span<double>(order.Length);
        required.CopyTo(order);
        int count = required.Length;
        for (int i = 0; i < rows.Length; i++)
        {
            if (!required.Contains(rows[i]))
            {
                (order[count], keys[count]) = (rows[i], -scores[i]);
                count++;
            }
        }

        Ordering.Sort(keys[required.Length..count], order[required.Length..count]);
        return order[..count];
    }

    private int HowManyToTry(ReadOnlySpan<double> scores)
    {
        if (Standard.Count is { } count)
        {
            return Math.Max(count, Math.Min(MostRows, (2 * count) + 8));
        }

        if (!_context.Clock.IsUp || scores.IsEmpty)
        {
            return MostRows;
        }

        // There is no time to prune, so take only the rows that stand out.
        double mean = TensorPrimitives.Average(scores);
        int outstanding = 0;
        foreach (double score in scores)
        {
            outstanding += score > mean ? 1 : 0;
        }

        return Math.Min(MostRows, Required.Length + Math.Max(1, outstanding));
    }

    private void Keep(Candidate candidate)
    {
        Record();
        if (IsBest(Subset.Chosen))
        {
            Agreement++;
        }
        else if (Best is not { } best || candidate.Beats(best))
        {
            (Best, Agreement) = (candidate, 0);
            Subset.Chosen.CopyTo(_best);
        }
    }

    // Fitting only the directions above the noise keeps the rest of the noise out of Z.
    private void WriteAnswer(Answer<T> answer)
    {
        (LinearAlgebra<T> algebra, Workspace workspace) = (_context.Algebra, _context.Workspace);
        bool isDenoised = Standard.Count is null && Noise.Variance > 0;
        bool subsetHoldsIt = IsBest(Subset.Chosen) && Subset.Locked == Required.Length;
        if (subsetHoldsIt && (isDenoised || _context.Clock.IsUp))
        {
            _frame.Spectrum.Expand(Subset.Coefficients, answer.Set(Subset.Chosen), algebra);
            return;
        }

        using Workspace.Scope scope = workspace.Open();
        Span<int> support = _frame.Rules.WithRequired(BestSupport, workspace);
        if (!isDenoised || Noise.Rank == _frame.Spectrum.Rank)
        {
            answer.Refit(_frame.Instance, support);
            return;
        }

        answer.Refit(_frame, support, Noise.Rank);
    }

    private void Record() => _context.Trace?.Residuals.Add((_context.Iterations, Math.Sqrt(Subset.SquaredResidual / Subset.SquaredSignal)));

    private bool IsBest(ReadOnlySpan<int> support) => Best?.Size == support.Length && support.IndexOfAnyExcept(BestSupport) < 0;
}
