using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Search;

/// <summary>The best support so far. It takes supports or row scores from any route, polishes and judges them, and says when to stop.</summary>
internal sealed class Incumbent<T>(Context<T> context, IRecoveryFit<T> fit) : IScoreJudge
    where T : unmanaged, INumberBase<T>
{
    // With the noise unknown, a fit that leaves less than this share of what its spare equations hold may be the true one.
    private const double PromisingShare = 1e-3;

    // A squared distance. The audit looks for no neighbour that is further.
    private const double NearSpan = 0.15;

    private readonly int[] _best = GC.AllocateUninitializedArray<int>(fit is SubsetSearch<T> ? context.Shape.Rank : context.Shape.Columns);
    private Frame<T> _frame;
    private double? _givenMisfit;

    /// <summary>A route may make moves on it, and then offer what it holds.</summary>
    public IRecoveryFit<T> Fit => fit;

    public NoiseEstimate Estimate { get; private set; }

    public Criterion Criterion { get; private set; }

    /// <summary>The most dimensions that a support may span when there is no count. Under signs, even dependent rows can be needed.</summary>
    public int MostDimensions => IsReduced ? Criterion.MostDimensions(Rules.Required.Length) : int.MaxValue;

    /// <summary>Y cut to the directions that carry signal.</summary>
    public Block<T> Signal => _frame.Spectrum.Reduced(Math.Min(Estimate.Rank, Criterion.Count is { } count ? Rules.RowsIn(count) : int.MaxValue));

    public Candidate? Best { get; private set; }

    public ReadOnlySpan<int> BestGroups => _best.AsSpan(0, Best?.Size ?? 0);

    /// <summary>How many later offers came to the best support too.</summary>
    public int Agreement { get; private set; }

    /// <summary>Whether the best is certified, or plain. Against a noise that was guessed from the fit itself, that may need a second opinion.</summary>
    public bool IsSatisfied => Best is { } best && (best.Doubt == Doubt.None || best.IsPlain) && (Estimate.Variance is not null || best.Variance == 0 || Agreement > 0);

    /// <summary>Whether no more routes should start.</summary>
    public bool IsDone => IsSatisfied || (Best is not null && !context.MayGoOn);

    public SolveStatus Status
    {
        get
        {
            Candidate best = Best ?? default;
            if (best.Doubt != Doubt.None && context.Interruption is { } interruption)
            {
                return interruption;
            }

            double unsearched = IsReduced ? _frame.Spectrum.TailSquared(Estimate.Rank) : 0;
            return Criterion.Count is { } count ? Outcome.OfCount(best, count) : Outcome.OfFit(best, Estimate, _frame, _givenMisfit, unsearched);
        }
    }

    public long ScratchElements
    {
        get
        {
            (long n, long m, long k) = context.Shape;
            return fit.ScratchElements(context.Shape) + LeastSquares<T>.ScratchElements(m, m, k) + (m * m) + (8 * n);
        }
    }

    private RowRules Rules => _frame.Rules;

    // Signs do not survive a rotation of the signals.
    private bool IsReduced => Rules.Signs == Signs.Free;

    private Workspace Workspace => context.Workspace;

    /// <summary>Starts with no best, and with storage that the scope owns.</summary>
    public Workspace.Scope Open(in Frame<T> frame, in Goal goal, NoiseEstimate noise)
    {
        (_frame, _givenMisfit, Estimate) = (frame, goal.Misfit, noise);
        (Best, Agreement) = (null, 0);

        // With a count the smallest residual wins, and that is the residual of all of Y.
        int directions = goal.Count is null ? noise.Rank : frame.Spectrum.Rank;
        Criterion = IsReduced ? Criterion.ForReduced(frame, noise, directions) : Criterion.For(frame.Instance, frame.Y.Inside, noise.Variance, noise.Rank);
        Workspace.Scope scope = fit.Open(frame.Instance, IsReduced ? frame.Spectrum.Reduced(directions) : frame.Y.Inside);
        if (goal.Count is { } count)
        {
            // Required rows that depend on others use up a count too.
            StartFromRequired();
            Criterion = Criterion with { Count = count - (Rules.RequiredGroups.Length - fit.Fit.Locked) };
        }

        return scope;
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

    public LocalSearch<Criterion> Search() => new(fit, Criterion, context.Clock);

    public void StartFromRequired() => fit.Set(Rules.RequiredGroups, Rules.RequiredGroups.Length);

    public void StartFromBest() => fit.Set(BestGroups, Math.Min(Rules.RequiredGroups.Length, BestGroups.Length));

    /// <summary>In new scratch.</summary>
    public Span<int> BestRows() => Rules.Groups.ColumnsOf(BestGroups, Workspace);

    /// <summary>Whether a search of this depth ends with its cheap routes.</summary>
    public bool ShouldStopEarly(Depth depth) =>
        depth == Depth.CheapRoutes || (depth == Depth.UnlessMisspecified && Misspecification<T>.IsLikely(_frame, Criterion, context.Algebra));

    /// <summary>Lets the best answer so far stand as if a second route had found it.</summary>
    public void WaiveAgreement() => Agreement++;

    public void OfferScores(ReadOnlySpan<int> rows, ReadOnlySpan<double> scores, SolverMethod route, bool isFinal)
    {
        if (Best is not null && context.Clock.IsUp)
        {
            return;
        }

        using (Workspace.Open())
        {
            int limit = DimensionsToTry(scores);
            fit.Set(Ranked(rows, scores, limit), Rules.RequiredGroups.Length, limit);
        }

        Record();
        if (isFinal || IsPromising(fit.Fit) || context.Clock.IsUp)
        {
            OfferFit(route);
        }
    }

    /// <summary>Tries these allowed rows, such as those of an earlier answer.</summary>
    public void OfferSupport(ReadOnlySpan<int> support, SolverMethod route)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<double> scores = Workspace.Span<double>(support.Length);
        scores.Fill(1);
        OfferScores(support, scores, route, isFinal: true);
    }

    /// <summary>Polishes and judges the fit, as a route has left it.</summary>
    public void OfferFit(SolverMethod route)
    {
        Criterion = new Pruning(fit, Workspace, context.Clock).Run(Criterion);
        if (HoldsBest())
        {
            Agreement++;
            return;
        }

        if (!context.Clock.IsUp)
        {
            Polish();
        }

        Doubt doubt = context.Clock.IsUp ? Doubt.Interrupted : Examine();
        bool isRoomy = Certificate.IsRoomy(Criterion, fit.Fit, doubt) && !Crowding.IsLocal(_frame.A, Rules.Groups[fit.Chosen[^1]][0], context.Workspace);
        bool hasNearColumns = (doubt == Doubt.None || isRoomy) && fit.Distances().Nearest < NearSpan;
        Keep(Candidate.Of(Criterion, fit.Fit, doubt, route) with { HasNearColumns = hasNearColumns, IsPlain = isRoomy && !hasNearColumns });
        if (Best is { IsPlain: true } && HoldsBest() && Certificate.MeasuresTheNoise(Criterion, fit.Fit))
        {
            WaiveAgreement();
        }
    }

    /// <summary>Judges the fit with no polish, and so with no certificate. Of two that do not fit, the closer wins.</summary>
    public void OfferUnpolished(SolverMethod route)
    {
        var candidate = Candidate.Of(Criterion, fit.Fit, Doubt.NotTested, route);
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
            Method = Best?.Route ?? context.Options.Method,
            Doubt = Outcome.DoubtOf(status, Estimate, best),
            NoiseDisagrees = Estimate.Disagrees,
            RankDisagrees = Estimate.RankDisagrees,
            ObservedNoiseLevel = Estimate.Disagrees ? LevelOf(Estimate.ObservedVariance) : null,
            NoiseLevel = _givenMisfit is { } given && !Estimate.Disagrees ? given / y.Scale : LevelOf(Estimate.Variance),
            SignalRank = Estimate.Rank,
            HasNearColumns = best.HasNearColumns,
            IsPlain = best.IsPlain && status == SolveStatus.Converged && !Estimate.RankDisagrees,
        };
    }

    private void Polish()
    {
        int mostDimensions = Criterion.Count is null ? MostDimensions : int.MaxValue;
        Search().Settle(Criterion.Count ?? int.MaxValue, mostDimensions, Criterion.ExactSquared, addsSingly: Criterion.Variance != 0);
        bool explainsNothing = Criterion.IsGuess(fit.Fit) && Criterion.Evidence(fit.Fit) <= Statistics.ClearEvidence;
        if (explainsNothing && Criterion.Count is null && !context.Clock.IsUp)
        {
            StartFromRequired();
        }
    }

    // Rivals take a pass over the gains, so they are sought only if nothing else is in doubt.
    private Doubt Examine()
    {
        double weakestCost = Search().Weakest().Cost;
        Doubt doubt = Certificate.Examine(Criterion, fit.Fit, weakestCost);
        bool hasRival = doubt == Doubt.None && Search().HasRivalWithin(Certificate.RivalMargin(Criterion, fit.Fit, weakestCost));
        return hasRival ? Doubt.CloseRival : doubt;
    }

    // Whether the support is close enough to a fit for pruning to be worth its cost.
    private bool IsPromising(in Fit now)
    {
        double spareShare = 1 - (now.Dimensions / Criterion.Statistics.Dimension);
        double guessed = Criterion.Variance is null ? PromisingShare * spareShare * Criterion.SignalSquared : 0;
        return Criterion.Fits(now) || now.SquaredResidual <= Math.Max(Criterion.RoundingSquared, guessed);
    }

    // The required groups, and then the others by falling score, in new scratch.
    private Span<int> Ranked(ReadOnlySpan<int> rows, ReadOnlySpan<double> scores, int limit)
    {
        ReadOnlySpan<int> required = Rules.Required;
        Span<int> order = Workspace.Span<int>(required.Length + rows.Length);
        Span<double> keys = Workspace.Span<double>(order.Length);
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
        return Rules.HasGroups ? Rules.Groups.GroupsOf(order[..(int)Math.Min(count, required.Length + (2L * limit))], Workspace) : order[..count];
    }

    private int DimensionsToTry(ReadOnlySpan<double> scores)
    {
        int most = Criterion.MostDimensions(Rules.Required.Length);
        if (Criterion.Count is { } count)
        {
            return Math.Max(int.CreateSaturating((long)count * Rules.Groups.Largest), Math.Min(most, Rules.RowsIn((2 * count) + 8)));
        }

        if (!context.Clock.IsUp || scores.IsEmpty)
        {
            return most;
        }

        // There is no time to prune, so take only the rows that stand out.
        double mean = TensorPrimitives.Average(scores);
        int outstanding = 0;
        foreach (double score in scores)
        {
            outstanding += score > mean ? 1 : 0;
        }

        return Math.Min(most, Rules.Required.Length + Math.Max(Rules.Groups.Largest, outstanding));
    }

    private void Keep(Candidate candidate)
    {
        Record();
        if (HoldsBest())
        {
            Agreement++;
        }
        else if (Best is not { } best || candidate.Beats(best))
        {
            (Best, Agreement) = (candidate, 0);
            fit.Chosen.CopyTo(_best);
        }
    }

    // Fitting only the directions above the noise keeps the rest of the noise out of Z.
    private void WriteAnswer(Answer<T> answer)
    {
        bool isDenoised = Criterion.Count is null && Estimate.Variance > 0;
        bool holdsEveryRow = HoldsBest() && fit.Fit.Locked == Rules.RequiredGroups.Length;
        if (holdsEveryRow && (isDenoised || context.Clock.IsUp) && fit.Coefficients is { } coefficients)
        {
            _frame.Spectrum.Expand(coefficients, answer.Set(fit.Chosen), context.Algebra);
            return;
        }

        using Workspace.Scope scope = Workspace.Open();
        Span<int> support = Rules.WithRequired(BestRows(), Workspace);
        if (!isDenoised || Estimate.Rank == _frame.Spectrum.Rank)
        {
            answer.Refit(_frame.Instance, support);
            return;
        }

        answer.Refit(_frame, support, Estimate.Rank);
    }

    private void Record() => context.Trace?.Residuals.Add((context.Iterations, Math.Sqrt(fit.Fit.SquaredResidual / Criterion.SignalSquared)));

    private bool HoldsBest() => Best?.Size == fit.Chosen.Length && fit.Chosen.IndexOfAnyExcept(BestGroups) < 0;
}
