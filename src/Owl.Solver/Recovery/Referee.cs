using Owl.Solver.Problems;
using Owl.Solver.Subsets;

namespace Owl.Solver.Recovery;

/// <summary>Takes rows or row scores from any route, polishes them, keeps the best, and says when to stop.</summary>
internal sealed class Referee<T>(Problem<T> problem)
    where T : unmanaged, INumberBase<T>
{
    private readonly int[] _best = new int[problem.Atoms.Dimension];
    private readonly int[] _order = new int[problem.Atoms.Count];
    private readonly double[] _keys = new double[problem.Atoms.Count];

    public Polisher<T> Polisher { get; } = new(problem);

    public NoiseModel Noise => Polisher.Noise;

    public Candidate? Best { get; private set; }

    public ReadOnlySpan<int> BestRows => _best.AsSpan(0, Best?.Rows ?? 0);

    /// <summary>How many later offers came to the best rows too.</summary>
    public int Agreement { get; private set; }

    /// <summary>Y cut to the directions that carry signal.</summary>
    public Block<T> Signal => problem.Signals.Reduced(Math.Min(Noise.Rank, problem.IndependentCount ?? int.MaxValue));

    /// <summary>A certificate against a noise that was guessed from the fit itself needs a second opinion.</summary>
    public bool IsDone => (Best is { IsCertified: true } best && (Noise.Variance is not null || best.Variance == 0 || Agreement > 0)) || problem.Interruption is not null;

    public SolveStatus Status
    {
        get
        {
            Candidate best = Best ?? default;
            if (!best.IsCertified && problem.Interruption is { } interruption)
            {
                return interruption;
            }

            if (problem.IndependentCount is { } count)
            {
                return best.Rows < count ? SolveStatus.RankReached : SolveStatus.Converged;
            }

            // A fit to far more noise than the caller allowed is not the fit that was asked for.
            Signals<T> signals = problem.Signals;
            double allowed = Math.Max(2 * problem.NoiseLevel ?? double.PositiveInfinity, Polisher<T>.StoredRounding * signals.Norm);
            bool isTooNoisy = Noise.Disagrees && best.SquaredResidual + signals.TailSquared(Noise.Rank) + signals.OutsideSquared > allowed * allowed;
            bool isEmptyGuess = best.Rows == 0 && (problem.NoiseLevel is null || Noise.Variance is null);
            return signals.OutsideSquared > allowed * allowed ? SolveStatus.NoFit
                : best.IsRecovery && !isTooNoisy && !isEmptyGuess ? SolveStatus.Converged
                : SolveStatus.NoSparseFit;
        }
    }

    public long ScratchBytes
    {
        get
        {
            (long n, long m, long k) = (problem.Atoms.Count, problem.Atoms.Dimension, problem.MaxSignals);
            return Sizes.Bytes<T>(SubsetSearch<T>.ScratchElements(n, m, m, Math.Min(m, k)) + LeastSquares<T>.ScratchElements(m, m, k) + (m * m) + (4 * n));
        }
    }

    private Subset<T> Subset => Polisher.Search.Subset;

    /// <summary>Takes storage that lasts until the caller's scope closes.</summary>
    public void Begin(NoiseModel noise)
    {
        // With a count the smallest residual wins, and that is the residual of all of Y.
        Polisher.Reset(problem.Signals.Reduced(problem.IndependentCount is null ? noise.Rank : problem.Signals.Values.Length), noise);
        (Best, Agreement) = (null, 0);
    }

    /// <summary>Tries the rows that score highest. True if the search can stop.</summary>
    /// <param name="rows">The rows that have scores.</param>
    /// <param name="scores">Higher is likelier.</param>
    /// <param name="route">Who offers them.</param>
    /// <param name="isFinal">Whether to polish them even if they do not fit yet.</param>
    public bool Offer(ReadOnlySpan<int> rows, ReadOnlySpan<double> scores, SolverMethod route, bool isFinal)
    {
        if (Best is not null && problem.Clock.IsUp)
        {
            return true;
        }

        int[] required = problem.Rules.Required;
        required.CopyTo(_order, 0);
        int count = required.Length;
        for (int i = 0; i < rows.Length; i++)
        {
            if (!required.Contains(rows[i]))
            {
                (_order[count], _keys[count]) = (rows[i], -scores[i]);
                count++;
            }
        }

        _keys.AsSpan(required.Length..count).Sort(_order.AsSpan(required.Length..count));
        int limit = problem.IndependentCount is { } wanted ? Math.Max(wanted, Math.Min(Polisher.MostRows, (2 * wanted) + 8)) : Polisher.MostRows;
        if (problem.Clock.IsUp && problem.IndependentCount is null)
        {
            // There is no time to prune, so take only the rows that stand out.
            Span<double> keys = _keys.AsSpan(required.Length..count);
            int firstOrdinary = keys.IsEmpty ? 0 : keys.BinarySearch(TensorPrimitives.Sum<double>(keys) / keys.Length);
            limit = Math.Min(limit, required.Length + Math.Max(1, firstOrdinary < 0 ? ~firstOrdinary : firstOrdinary));
        }

        Subset.Set(_order.AsSpan(0, count), required.Length, limit);
        Record();
        return isFinal || Polisher.IsPromising || problem.Clock.IsUp ? OfferSubset(route) : IsDone;
    }

    /// <summary>Tries these rows, such as those of an earlier answer. True if the search can stop.</summary>
    public bool OfferRows(ReadOnlySpan<int> rows, SolverMethod route)
    {
        using Workspace.Scope scope = problem.Workspace.Open();
        Span<double> scores = problem.Workspace.Span<double>(rows.Length);
        scores.Clear();
        return Offer(rows, scores, route, isFinal: true);
    }

    /// <summary>Polishes the polisher's own subset, as a route has left it. True if the search can stop.</summary>
    public bool OfferSubset(SolverMethod route)
    {
        Polisher.Prune();
        if (IsBest(Subset.Chosen))
        {
            Agreement++;
            return IsDone;
        }

        Polisher.Settle();
        Keep(Polisher.Judge(route, isSettled: !problem.Clock.IsUp));
        return IsDone;
    }

    /// <summary>Records the polisher's subset if it is the best so far.</summary>
    public void Keep(Candidate candidate)
    {
        Record();
        if (IsBest(Subset.Chosen))
        {
            Agreement++;
        }
        else if (candidate.Beats(Best))
        {
            (Best, Agreement) = (candidate, 0);
            Subset.Chosen.CopyTo(_best);
        }
    }

    /// <summary>Refits the best rows into the answer.</summary>
    public SolveReport Finish()
    {
        Candidate best = Best ?? default;
        WriteAnswer();
        double entries = (double)problem.Atoms.Measurements * problem.Signals.Full.Columns;
        return new SolveReport
        {
            Status = Status,
            Method = Best?.Route ?? problem.Options.Method,
            IsCertified = best.IsCertified && !Noise.RankDisagrees && Status is SolveStatus.Converged or SolveStatus.RankReached,
            NoiseDisagrees = Noise.Disagrees,
            RankDisagrees = Noise.RankDisagrees,
            ObservedNoiseLevel = Noise.Disagrees ? Math.Sqrt((Noise.ObservedVariance ?? best.Variance) * entries) / problem.Signals.Scale : null,
            NoiseLevel = problem.Request.NoiseLevel is { } given && !Noise.Disagrees ? given : Math.Sqrt((Noise.Variance ?? best.Variance) * entries) / problem.Signals.Scale,
            SignalRank = Noise.Rank,
        };
    }

    // Fitting only the directions above the noise keeps the rest of the noise out of Z.
    private void WriteAnswer()
    {
        using Workspace.Scope scope = problem.Workspace.Open();
        bool isDenoised = problem.IndependentCount is null && Noise.Variance > 0;
        if ((isDenoised || problem.Clock.IsUp) && IsBest(Subset.Chosen) && Subset.Locked == problem.Rules.Required.Length)
        {
            problem.Signals.Expand(Subset.Coefficients, problem.Answer.Set(Subset.Chosen));
            return;
        }

        int count = BestRows.Length;
        BestRows.CopyTo(_order);
        foreach (int row in problem.Rules.Required)
        {
            if (!BestRows.Contains(row))
            {
                _order[count++] = row;
            }
        }

        Span<int> rows = _order.AsSpan(0, count);
        rows.Sort();
        if (!isDenoised || Noise.Rank == problem.Signals.Values.Length)
        {
            problem.Refit(rows);
            return;
        }

        Block<T> reduced = problem.Workspace.Matrix<T>(count, Noise.Rank);
        LeastSquares<T>.Solve(problem.Algebra, problem.Workspace.RowsOf(problem.Atoms.Rows, rows), Signal, reduced);
        problem.Signals.Expand(reduced, problem.Answer.Set(rows));
    }

    private void Record() => problem.Trace?.Residuals.Add((problem.Iterations, Math.Sqrt(Subset.SquaredResidual / Subset.SquaredSignal)));

    private bool IsBest(ReadOnlySpan<int> rows) => Best?.Rows == rows.Length && rows.IndexOfAnyExcept(BestRows) < 0;
}
