using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Search;

/// <summary>
/// Finds more rows than there are measurements, by their <see cref="RowPowers{T}"/>. Y's covariance gives about M² equations for those.
/// Each row must pass the usual bound, and together they must explain that covariance.
/// </summary>
/// <param name="context">The solver's.</param>
/// <param name="isOnAGrid">Whether neighbouring columns may share a source.</param>
internal sealed class PowerSearch<T>(Context<T> context, bool isOnAGrid)
    where T : unmanaged, INumberBase<T>
{
    private const int MostRounds = 8;

    // The first sweeps take every row, and need only bring out most of the true ones. Those of the rounds take few.
    private const int FirstSweeps = 2;
    private const int MostSweeps = 20;

    // A step is small enough at this share of the deviation that chance gives a row's excess.
    private const double Settled = 1;

    // The covariance may be this many times as far from the model as chance would leave it, since no A is exact.
    private const double MostMisfit = 1.5;

    private Frame<T> _frame;

    public long ScratchElements => (2 * RowPowers<T>.ScratchElements(context.Shape)) + ((6L + (2 * Grid.MostAxes)) * context.Shape.Columns);

    private Workspace Workspace => context.Workspace;

    private RowRules Rules => _frame.Rules;

    /// <summary>Whether Y fills about all of its dimensions, with signals enough to measure its covariance.</summary>
    public static bool Applies(in Frame<T> frame, in Goal goal, in NoiseEstimate noise)
    {
        (int dimension, int signals) = (frame.Y.Dimension, frame.Y.Count);
        ReadOnlySpan<double> values = frame.Spectrum.Values;
        if (frame.Rules.RowChoices <= dimension || goal.Tolerance is not null || goal.Rank < dimension || signals == 1 || values.Length < Math.Min(dimension, signals - 1))
        {
            return false;
        }

        return goal.Count is { } count
            ? frame.Rules.RowsIn(count) >= (signals >= dimension ? Fewest(dimension) : dimension + 1)
            : signals >= dimension && noise.Rank >= Fewest(dimension) && !(noise.Variance is null && NoiseFloor.IsFlat(values, signals));
    }

    /// <summary>Null unless about as many rows as dimensions are needed, or more are asked for.</summary>
    public SolveReport? TrySolve(in Frame<T> frame, in Goal goal, in NoiseEstimate noise, Answer<T> answer)
    {
        using Workspace.Scope scope = Workspace.Open();
        _frame = frame;

        // On a grid, the noise must also take what the columns leave of sources between them.
        var powers = new RowPowers<T>(frame, goal.NoiseLevel is null || isOnAGrid ? null : noise.Variance, context.Algebra);
        Span<double> scores = Workspace.Span<double>(powers.Count);
        Block<double> offsets = Workspace.Matrix<double>(isOnAGrid ? frame.A.Count : 0, Rules.Grid.Axes);
        if ((isOnAGrid ? FindSources(ref powers, scores, offsets, goal.Count) : FindRows(ref powers, scores, goal.Count)) is not { } misfit)
        {
            return null;
        }

        // With rows for half of the equations, almost any covariance would fit.
        (int dimension, int parts) = (frame.Y.Dimension, frame.Y.Parts);
        double equations = dimension * (dimension + 2.0 - parts) * parts / 2;
        bool fits = misfit < MostMisfit * Tails.Limit(equations, double.PositiveInfinity, -Math.Log(Certificate.Risk)) && 2 * powers.Count < equations;
        if (powers.Count < Fewest(dimension) || !(fits || (goal.Count is not null && powers.Count > dimension)))
        {
            return null;
        }

        Span<double> margins = Margins(powers, scores, Certificate.Risk);
        Doubt doubt = !fits ? Doubt.DoesNotFit
            : !(TensorPrimitives.Min<double>(margins) > 1) ? Doubt.CouldBeChance
            : isOnAGrid ? Doubt.Unresolved
            : HasARival(powers, margins) || MayMissARow(powers) ? Doubt.CloseRival
            : Doubt.None;
        powers.WritePosteriorMean(answer);
        Block<double> placed = answer.Findings.Place(isOnAGrid ? powers.Count : 0);
        for (int i = 0; i < placed.Rows; i++)
        {
            offsets.Row(powers.Rows[i]).CopyTo(placed.Row(i));
        }

        SolveStatus? interruption = context.Interruption;
        return new SolveReport
        {
            Status = interruption ?? (Rules.Groups.GroupsOf(powers.Rows, Workspace).Length < goal.Count ? SolveStatus.RankReached : SolveStatus.Converged),
            Doubt = interruption is not null ? Doubt.Interrupted : doubt,
            IsTested = goal.Count is null,
            IsFromPowers = true,
            Method = SolverMethod.Sbl,
            SignalRank = frame.Spectrum.Rank,
            NoiseLevel = (goal.NoiseLevel ?? Math.Sqrt(powers.Variance * frame.Y.Entries)) / frame.Y.Scale,
        };
    }

    // Least squares needs a few dimensions to spare, in which Y shows its floor.
    private static int Fewest(int dimension) => Math.Max(dimension - NoiseFloor.FewestFloorValues + 1, (3 * dimension / 4) + 1);

    // Returns the misfit of the covariance, or null if rounding has made the model's singular.
    private double? FindRows(ref RowPowers<T> powers, scoped Span<double> scores, int? count)
    {
        // Rows that have just come or gone change what the others seem to hold.
        bool isSound = Converge(ref powers, FirstSweeps), hasChanged = true;
        for (int round = 1; isSound && hasChanged && round < MostRounds && context.MayGoOn; round++)
        {
            int before = powers.Count;
            KeepNeeded(ref powers, scores, count);
            int kept = powers.Count;
            isSound = Converge(ref powers, MostSweeps) && Readmit(ref powers, scores, count) && Converge(ref powers, powers.Count > kept ? MostSweeps : 0);
            hasChanged = kept < before || powers.Count > kept;
        }

        if (isSound)
        {
            KeepNeeded(ref powers, scores, count);
        }

        return isSound && powers.Measure() ? powers.Misfit() : null;
    }

    // A source between columns is fitted by those around it, and only then made one row.
    private double? FindSources(ref RowPowers<T> powers, scoped Span<double> scores, Block<double> offsets, int? count)
    {
        if (!Converge(ref powers, MostRounds * MostSweeps, wakes: true))
        {
            return null;
        }

        // The powers of a coarse grid are far from independent, so a source is needed only if the others cannot make up for it.
        double bound = 2 * Tails.Limit(2, double.PositiveInfinity, Math.Log(Rules.Choices / Rules.FalseAlarm));
        for (bool isSurplus = true; isSurplus && context.MayGoOn;)
        {
            using Workspace.Scope scope = Workspace.Open();
            RowPowers<T> fewer = powers.Copy();
            int sources = Gather(fewer, scores, offsets);
            DropWeakestSource(ref fewer, powers, scores);
            isSurplus = sources > Math.Max(1, count ?? 0) && Converge(ref fewer, MostRounds * MostSweeps) && (count is not null || fewer.Deviance() - powers.Deviance() < bound);
            if (isSurplus)
            {
                powers.CopyFrom(fewer);
            }
        }

        if (!powers.Measure())
        {
            return null;
        }

        double misfit = powers.Misfit();
        Gather(powers, scores, offsets);
        powers.Powers.CopyTo(scores);
        powers.KeepAbove(scores, 0);
        return powers.Measure() ? misfit : null;
    }

    // From gathered sources, goes back to the powers of all rows but those around the weakest source and those around none.
    private static void DropWeakestSource(ref RowPowers<T> gathered, in RowPowers<T> spread, scoped Span<double> scores)
    {
        double weakest = double.PositiveInfinity;
        foreach (double power in scores[..spread.Count])
        {
            weakest = power > 0 ? Math.Min(weakest, power) : weakest;
        }

        spread.Powers.CopyTo(gathered.Powers);
        gathered.KeepAbove(scores, weakest);
    }

    private bool Converge(ref RowPowers<T> powers, int mostSweeps, bool wakes = false)
    {
        var random = new Shuffler(context.Options.Seed + context.Iterations);
        double deviation = Math.Sqrt(2.0 / _frame.Y.Parts / _frame.Y.Count), least = Settled * deviation / (wakes ? MostSweeps : 1);
        for (int sweep = 0; sweep < mostSweeps && context.MayGoOn; sweep++)
        {
            context.CountIteration();
            if (powers.Sweep(wakes || sweep == 0 || sweep == mostSweeps - 1, wakes ? deviation : 0, ref random) is not { } change)
            {
                return false;
            }

            mostSweeps = change < least ? sweep : mostSweeps;
        }

        return powers.Measure();
    }

    // Each row's excess beyond 1, over the most that chance gives. A required row needs none.
    private Span<double> Margins(in RowPowers<T> powers, Span<double> scores, double chance)
    {
        (int size, double limit, double slight) = (0, 0, Math.Pow(Rules.Smallest * _frame.Y.Norm, 2) / _frame.Y.Count);
        for (int i = 0; i < powers.Count; i++)
        {
            int own = Rules.GroupSize(powers.Rows[i]);
            (size, limit) = (own, own == size ? limit : Tails.Limit((double)_frame.Y.Parts * _frame.Y.Count * own, double.PositiveInfinity, Math.Log(Rules.Choices / chance)));
            scores[i] = Rules.Required.Contains(powers.Rows[i]) ? double.PositiveInfinity
                : slight > 0 && own * powers.Likeliest(i) < slight ? double.NegativeInfinity
                : (powers.Excess(i) - 1) / (limit - 1);
        }

        return scores[..powers.Count];
    }

    // Only the part of a row's column that lies outside another's can tell the two apart.
    private bool HasARival(in RowPowers<T> powers, ReadOnlySpan<double> margins)
    {
        for (int first = 0; first < powers.Count; first += _frame.Y.Dimension)
        {
            using Workspace.Scope scope = Workspace.Open();
            Span<int> rows = powers.Rows[first..Math.Min(powers.Count, first + _frame.Y.Dimension)];
            Block<T> overlaps = Workspace.Matrix<T>(rows.Length, _frame.A.Count);
            _frame.A.Probe(_frame.A.Atoms(rows, Workspace), 0, overlaps, context.Algebra);
            for (int i = 0; i < rows.Length; i++)
            {
                if ((1 - Rules.Nearest<T>(overlaps.Row(i), rows[i]).Overlap) * margins[first + i] < Certificate.MarginShare)
                {
                    return true;
                }
            }
        }

        return false;
    }

    // The other rows can hide one that is as strong as the weakest of them.
    private bool MayMissARow(in RowPowers<T> powers)
    {
        using Workspace.Scope scope = Workspace.Open();
        RowPowers<T> all = powers.Copy();
        all.Widen();
        (bool isRuledOut, double weakest) = (all.Measure(), TensorPrimitives.Min<double>(powers.Powers));
        for (int place = powers.Count; place < all.Count && isRuledOut; place++)
        {
            isRuledOut = all.CostOf(place, weakest) > -2 * Math.Log(RecoveryOptions.DefaultFalseAlarm);
        }

        return !isRuledOut;
    }

    private void KeepNeeded(ref RowPowers<T> powers, scoped Span<double> scores, int? count)
    {
        Span<double> margins = Margins(powers, scores, Rules.FalseAlarm);
        powers.KeepAbove(margins, count is { } wanted ? BarFor(wanted, powers, margins) : 1);
    }

    // The margin of the best group that is not among so many.
    private double BarFor(int count, in RowPowers<T> powers, ReadOnlySpan<double> margins)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<int> order = Workspace.Span<int>(margins.Length);
        Ordering.Descending(margins, order, Workspace);
        double left = count;
        foreach (int place in order)
        {
            left -= 1.0 / Rules.GroupSize(powers.Rows[place]);
            if (left < -1e-6)
            {
                return margins[place];
            }
        }

        return double.NegativeInfinity;
    }

    // Brings back the rows that are needed now or, with a count, that do better than one that was kept.
    private bool Readmit(ref RowPowers<T> powers, scoped Span<double> scores, int? count)
    {
        int kept = powers.Count;
        powers.Widen();
        if (!powers.Measure())
        {
            return false;
        }

        Span<double> margins = Margins(powers, scores, Rules.FalseAlarm);
        double bar = count is null || kept == 0 ? 1 : Math.Min(1, TensorPrimitives.Min<double>(margins[..kept]));
        margins[..kept].Fill(double.PositiveInfinity);
        powers.KeepAbove(margins, bar);
        return true;
    }

    // The rows around each strong one give their power to the column at their centre of mass, and are scored by its sum. Returns how many those are.
    private int Gather(in RowPowers<T> powers, Span<double> scores, Block<double> offsets)
    {
        using Workspace.Scope scope = Workspace.Open();
        (Grid grid, int axes, int sources) = (Rules.Grid, offsets.Columns, 0);
        Span<int> around = Workspace.Span<int>(Math.Min(grid.PatchSize, (int)Math.Pow(5, axes))), rows = powers.Rows;
        Span<double> left = Workspace.Span<double>(rows.Length), centre = stackalloc double[axes];
        powers.Powers.CopyTo(left);
        powers.Powers.Clear();
        scores.Clear();
        offsets.Clear();
        for (; TensorPrimitives.IndexOfMax<double>(left) is >= 0 and int strongest && left[strongest] > 0; sources++)
        {
            grid.Nearest(rows[strongest], around, Workspace);
            (double power, int size) = (0, 0);
            centre.Clear();
            foreach (int column in around)
            {
                // The rows are still ascending.
                if (rows.BinarySearch(column) is >= 0 and int place && scores[place] == 0)
                {
                    for (int axis = 0; axis < axes; axis++)
                    {
                        centre[axis] += left[place] * grid.At(column, axis);
                    }

                    (power, left[place], around[size++]) = (power + left[place], 0, column);
                }
            }

            foreach (int column in around[..size])
            {
                scores[rows.BinarySearch(column)] = power;
            }

            TensorPrimitives.Divide(centre, power, centre);
            int nearest = grid.Nearest(centre, around[..size]);
            powers.Powers[rows.BinarySearch(nearest)] = power;
            for (int axis = 0; axis < axes; axis++)
            {
                offsets[nearest, axis] = centre[axis] - grid.At(nearest, axis);
            }
        }

        return sources;
    }
}
