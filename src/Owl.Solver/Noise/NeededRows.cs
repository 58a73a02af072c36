using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;
using Owl.Solver.Operators;
using Owl.Solver.Search;

namespace Owl.Solver.Noise;

/// <summary>
/// Finds the largest set on a <see cref="CountPath{T}"/> whose groups are needed: each by itself, and together beyond the last such set.
/// A count only says where the path stops. The frame has a coordinate for each sensor.
/// </summary>
internal sealed class NeededRows<T>(Context<T> context, IRecoveryFit<T> onColumns, Grid? grid)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>With this many sensors for each row, the rows cannot absorb what bad sensors add.</summary>
    public const int SensorsPerSafeRow = 4;

    /// <summary>Rows that are yet to come count as noise, and can hide this many others.</summary>
    public const int RowsAhead = 3;

    // An error in A is in proportion to the signal, and is taken to be about this share of it until a fit shows its size.
    private const double AssumedError = 0.05;

    // Additions with exchanges find easy supports. Larger ones must come from a seed.
    private const int FewestAdditions = 32;

    // Of its share of the residual's dimensions, true sources leave each sensor at least this much.
    private const double LeastFreedom = 0.1;

    private const int Reweighings = 2;

    private readonly SlidingFit<T>? _sliding = grid is null ? null : new(context.Algebra, grid, Math.Min(context.Shape.Rank, SlidingFit<T>.MostSources));
    private readonly PointSources<T>? _pointSources = onColumns is GroupFit<T> groups ? new(context, groups) : null;
    private readonly Survey<T> _survey = new(context.Algebra);
    private readonly Sources _seed = new();
    private IRecoveryFit<T> _fit = null!;
    private Frame<T> _frame;
    private Goal _goal;
    private bool _hasFloor;

    // Of the last set that was needed.
    private Block<T> _residual;
    private (RowTest Test, double Concentration) _before;

    public Sources Found { get; } = new();

    /// <summary>The most that were needed and are few enough to learn the sensors from.</summary>
    public Sources Safe { get; } = new();

    public long ScratchElements
    {
        get
        {
            (long n, long s, long signals) = context.Shape;
            (long m, long k, Shape bySensor) = (context.Shape.Sensors, Math.Min(context.Shape.Sensors, signals), context.Shape with { Dimension = context.Shape.Sensors });
            long searching = Math.Max(onColumns.ScratchElements(bySensor), _sliding?.ScratchElements(bySensor) ?? 0);
            return CountPath<T>.ScratchElements(s) + (6 * m * k) + searching + Judge<T>.ScratchElements(context.Shape, s, k) + Neighbours<T>.ScratchElements(n, m, s);
        }
    }

    private Workspace Workspace => context.Workspace;

    private RowRules Rules { get; set; } = null!;

    /// <summary>Takes storage that the scope owns.</summary>
    public Workspace.Scope Open(Grid columns)
    {
        Workspace.Scope scope = Workspace.Open();
        foreach (Sources sources in (ReadOnlySpan<Sources>)[Found, Safe, _seed])
        {
            sources.Open(context.Shape, columns, Workspace);
        }

        return scope;
    }

    /// <param name="frame">The problem.</param>
    /// <param name="goal">What is known of it.</param>
    /// <param name="places">If its sources may lie between columns, how many independent choices each has.</param>
    /// <param name="seed">Another search's answer to this very problem.</param>
    /// <param name="otherSeed">Any other rows that are worth trying.</param>
    public Verdict Find(in Frame<T> frame, in Goal goal, double? places, ReadOnlySpan<int> seed, ReadOnlySpan<int> otherSeed)
    {
        using Workspace.Scope scope = Workspace.Open();
        (_frame, Rules, _goal, _fit) = (frame, frame.Rules, goal, places is null ? onColumns : _sliding!);
        if (_pointSources?.TryFind(frame, goal, Found) is { } dipoles)
        {
            Safe.Set(Found.Groups);
            return dipoles;
        }

        NoiseFloor? floor = NoiseFloor.Find(frame.Spectrum.Values, frame.Y.Dimension, frame.Y.Count, goal.Rank, mayHaveQuietValues: true);
        Verdict verdict = FindAbove(floor, goal, places, seed, otherSeed);

        // Smooth noise has a few faint directions, and all its others would pass for the signal above that floor.
        bool hasMisled = !verdict.IsClear && 2 * floor?.Rank > frame.Y.Dimension && context.MayGoOn;
        return hasMisled ? FindAbove(null, goal, places, seed, otherSeed) : verdict;
    }

    /// <summary>Slides the sources of an earlier answer to where they are now, without Y's singular values. Null unless they are still all that is needed.</summary>
    /// <param name="instance">The problem.</param>
    /// <param name="goal">What is known of it.</param>
    /// <param name="places">How many independent choices a source has.</param>
    /// <param name="rows">Those of the earlier answer, ascending.</param>
    /// <param name="likelihood">Of the sources where they are now, in new scratch.</param>
    public Verdict? Follow(scoped in Instance<T> instance, scoped in Goal goal, double places, scoped ReadOnlySpan<int> rows, out Likelihood<T> likelihood)
    {
        Block<T> y = instance.Y.Whole;
        likelihood = default;
        if (rows.Length >= Math.Min(y.Rows, SlidingFit<T>.MostSources) || (goal.Count ?? rows.Length) != rows.Length || instance.Rules.Required.ContainsAnyExcept(rows))
        {
            return null;
        }

        (Rules, _goal, _fit) = (instance.Rules, goal, _sliding!);
        Found.Place(rows);
        var judge = new Judge<T>(context, instance, y, y.Columns, goal.NoiseLevel, places);
        for (bool isWhitened = false; ; isWhitened = true)
        {
            var slider = new Slider<T>(instance, y, Found.Groups, Found.Offsets, context.Algebra);
            if (!double.IsFinite(slider.Slide(Math.Pow(Signals<T>.ExactShare, 2) * y.SquaredNorm())))
            {
                return null;
            }

            likelihood = judge.Fit(Workspace.CopyOf(slider.Atoms), slider.Error);
            if (likelihood.HasError && !isWhitened)
            {
                y = likelihood.Whitened(y);
                continue;
            }

            // Two sources on one would each seem needed, but would have one direction between them.
            Verdict verdict = Describe(likelihood, judge.Test(likelihood, Found.Groups, [], Workspace.Span<double>(rows.Length)), rows.Length, instance.Y);
            bool areApart = likelihood.Test.Rank == rows.Length || !Neighbours<T>.AnyOverlap(Rules, Found.Groups, context.Algebra.Gram(slider.Atoms, Adjoint.Right));
            bool hasRival = slider.LeastCostOfANeighbour() < RivalMargin(instance, likelihood.Test.Rank) * (isWhitened ? 1 : likelihood.Noise);
            return verdict is { IsComplete: true, Margin: > 1 } && areApart ? verdict with { Rank = null, HasRival = hasRival, MayBePairs = MayBePairs(judge, verdict) } : null;
        }
    }

    // In units of the variance.
    private static double RivalMargin(in Instance<T> instance, int rank) =>
        Certificate.MarginShare * (Criterion.StatisticsOf(instance, instance.Y.Measurements, Math.Max(1, rank)) with { Looks = 1 }).RowLimit;

    private Verdict FindAbove(NoiseFloor? floor, in Goal goal, double? places, ReadOnlySpan<int> seed, ReadOnlySpan<int> otherSeed)
    {
        using Workspace.Scope scope = Workspace.Open();
        (Signals<T> y, Spectrum<T> spectrum) = (_frame.Y, _frame.Spectrum);
        Block<T> reduced = spectrum.Reduced(spectrum.Rank);
        _hasFloor = floor is not null;
        int signals = floor is { Variance: 0 } ? y.Count : NoiseFloor.ShapeOf(spectrum.Rank, y.Dimension, y.Count).Columns;
        var judge = new Judge<T>(context, _frame.Instance, reduced, signals, goal.NoiseLevel, places ?? Rules.Choices);
        _residual = Workspace.Matrix<T>(reduced.Rows, reduced.Columns);
        Verdict verdict;
        using (Workspace.Open())
        {
            var path = new CountPath<T>(context, _fit, _frame.Instance, floor is { } found ? Evened(found) : reduced, floor is { Variance: 0 } ? spectrum.Rank : signals);

            // Required groups that depend on others use up a count too.
            int dependent = Rules.RequiredGroups.Length - path.First;
            _goal = goal with { Count = goal.Count - dependent };
            verdict = Grow(judge, path, floor);
            if (!verdict.IsComplete || !seed.IsEmpty || otherSeed.Length > Found.Groups.Length)
            {
                int? spanned = path.Spanned();
                path.Shrink();
                path.Prune(seed, RowsAhead);
                path.Prune(otherSeed, ahead: 0);
                verdict = Choose(judge, path, places is null ? seed : [], otherSeed.Length, spanned);
            }

            verdict = verdict with { HasFloor = floor is not null, StandsOut = verdict.StandsOut && (verdict.IsComplete || IsFarAboveTheNext(judge, verdict)) };
            bool isLone = _goal.Count is null && verdict is { Needed: 0, Fits: false } && MayBeALoneSource(judge, path);
            if ((isLone ? 1 : _goal.Count) is { } count && count != verdict.Needed && path.Has(count) && context.MayGoOn && (count < verdict.Needed || Rules.Smallest == 0))
            {
                Found.Set(path.Groups(count), path.Offsets(count));
                verdict = verdict with { IsSeed = false, Rank = null, SquaredResidual = judge.Fit(Found.Groups, Found.Offsets, out _).SquaredResidual };
            }

            verdict = isLone && Found.Groups.Length == 1 ? AsALoneSource(judge, verdict) : verdict with { Needed = verdict.Needed + dependent };
        }

        if ((verdict.IsSeed && verdict.Fits) || Found.Groups.IsEmpty || context.Clock.IsUp)
        {
            return verdict;
        }

        return verdict with { HasRival = ExchangeInOwlsWeight(judge), MayBePairs = MayBePairs(judge, verdict) };
    }

    private Verdict Describe(in Likelihood<T> likelihood, in Weakest weakest, int count, in Signals<T> y)
    {
        RowTest test = likelihood.Test;

        // Many weak rows also fill a few signals evenly, so a floor must be long. With no step above it, it must be as long as can be.
        double shortest = test.Rank > 0 ? Math.Min(test.Spare, 2 * NoiseFloor.FewestFloorValues) : test.Spare > 1 ? test.Spare : double.PositiveInfinity;
        bool hasFloor = test.Signals - test.Rank >= Math.Max(1, shortest) && likelihood.IsWhiteBeside;
        bool explainsMost = likelihood.SquaredResidual - (hasFloor || test.IsNoiseKnown ? likelihood.Noise * test.Spare * test.Signals : 0) < Certificate.MostLeft * y.InsideSquared;
        bool fits = !likelihood.HasError && (hasFloor || test.IsNoiseKnown || likelihood.IsExact);

        // Rows under the smallest share are left in the misfit on purpose.
        bool leavesSlightRows = Rules.Smallest > 0 && !fits;
        bool explainsEachDirection = hasFloor && likelihood.Fitted.Rows <= test.Rank + 1 && explainsMost;
        return new Verdict
        {
            Needed = count,
            Margin = weakest.Margin,
            Fits = fits,
            StandsOut = count > 0 && (explainsEachDirection || (weakest.Margin > RowTest.ClearMargin && likelihood.Fitted.Rows < test.Spare + test.Rank)),
            ExplainsMost = explainsMost || leavesSlightRows,
            IsComplete = (fits && hasFloor) || explainsEachDirection,
            HasError = likelihood.HasError || leavesSlightRows,
            IsNoiseMistaken = hasFloor && _goal.NoiseLevel is not null && !test.IsNoiseKnown,
            IsExact = likelihood.IsExact,
            Directions = test.Rank,
            SquaredResidual = likelihood.SquaredResidual,
            Rank = hasFloor && weakest.MovesWithTheSignal && test.Rank > 0 ? test.Rank : null,
            Variance = likelihood.HasError && !hasFloor && !test.IsNoiseKnown ? likelihood.SquaredResidual / Math.Max(1, test.Spare) / test.Signals : likelihood.Noise,
        };
    }

    // Y's directions, each over the misfit that noise and an error in A would leave in it. In new scratch.
    private Block<T> Evened(NoiseFloor floor)
    {
        Block<T> signal = Workspace.CopyOf(_frame.Spectrum.Reduced(_frame.Spectrum.Rank));
        Span<double> factors = Workspace.Span<double>(signal.Columns);
        for (int i = 0; i < factors.Length; i++)
        {
            factors[i] = AssumedError / double.Hypot(AssumedError * _frame.Spectrum.Values[i], Math.Sqrt(floor.Variance * signal.Rows));
        }

        ColumnKernels.Scale(signal, factors, signal, Workspace);
        return signal;
    }

    // Adds groups, to at least the count and the rank, until a few in a row are not needed. One is enough where the rest is plainly noise.
    private Verdict Grow(in Judge<T> judge, in CountPath<T> path, NoiseFloor? floor)
    {
        Verdict verdict = TryAccept(judge, path.Groups(path.First), path.Offsets(path.First), null)!.Value;
        int rank = floor?.Rank ?? 0, count = _goal.Count ?? 0, steps = Math.Max(FewestAdditions, Math.Max(2 * rank, count + RowsAhead));
        for (int idle = 0; steps-- > 0 && idle < (verdict.IsComplete ? 1 : RowsAhead) && path.TryAdd();)
        {
            int size = _fit.Fit.Size;
            if (_fit.Fit.Dimensions >= rank)
            {
                bool isWorthy = path.IsWorthy(size) && !Splits(path.Groups(size));
                verdict = (isWorthy ? TryAccept(judge, path.Groups(size), path.Offsets(size), verdict) : null) ?? verdict;

                // Each bad sensor adds a direction to Y, so the rows may have ended short of the rank.
                for (int fewer = size - 1; size == rank && verdict.Needed == path.First && fewer > path.First; fewer--)
                {
                    verdict = (path.MayEndAt(fewer) ? TryAccept(judge, path.Groups(fewer), path.Offsets(fewer), verdict) : null) ?? verdict;
                }

                // Rows that are still to come pass for correlated noise, which would hide every row before them.
                bool mayBeHidden = isWorthy && !verdict.IsClear;
                idle = verdict.Needed == size || size < count || mayBeHidden ? 0 : idle + 1;
            }
        }

        return verdict;
    }

    // Goes through the whole path again, with what the seeds have added to it.
    private Verdict Choose(in Judge<T> judge, in CountPath<T> path, ReadOnlySpan<int> seed, int otherSize, int? spanned)
    {
        _seed.Set(seed.Length < judge.Sensors && !context.Clock.IsUp ? Rules.Groups.GroupsOf(seed, Workspace) : []);
        judge.KeepNeeded(_seed);
        Span<int> tested = _seed.Groups;
        Verdict verdict = TryAccept(judge, path.Groups(path.First), path.Offsets(path.First), null)!.Value;
        int last = Math.Min(Math.Max(path.Last, tested.Length), (spanned - 2) ?? int.MaxValue);
        for (int count = path.First + 1; count <= last; count++)
        {
            last = context.Clock.IsUp ? Math.Min(last, count + RowsAhead) : last;

            // Where another search has fitted as many to the noise, it knows best which they are.
            Verdict? ofSeed = count == tested.Length ? TryAccept(judge, tested, default, verdict, mustFit: path.Has(count)) : null;
            if (ofSeed is null && path.Has(count) && (path.MayEndAt(count) || count == tested.Length || Rules.RowsIn(count) == otherSize))
            {
                if (Splits(path.Groups(count)))
                {
                    last = Math.Min(last, Math.Max(count, tested.Length));
                    continue;
                }

                verdict = TryAccept(judge, path.Groups(count), path.Offsets(count), verdict) ?? verdict;
            }

            verdict = ofSeed ?? verdict;
        }

        return verdict with { IsSeed = !tested.IsEmpty && tested.Length == Found.Groups.Length && !tested.ContainsAnyExcept(Found.Groups) };
    }

    // Null unless these groups are needed beyond those of the last verdict.
    private Verdict? TryAccept(in Judge<T> judge, ReadOnlySpan<int> groups, Block<double> offsets, Verdict? last, bool mustFit = false)
    {
        using Workspace.Scope scope = Workspace.Open();
        if (last is not null && Rules.Groups.SizeOf(groups) > 2 * judge.Sensors)
        {
            return null;
        }

        Likelihood<T> likelihood = judge.Fit(groups, offsets, out Span<int> sizes);
        Verdict verdict = Describe(likelihood, judge.Test(likelihood, groups, sizes, Workspace.Span<double>(groups.Length)), groups.Length, _frame.Y);
        if (last is { } before && !(verdict.Margin > 1 && likelihood.Test.Spare > 0 && (!mustFit || verdict.Fits) && AreNeededTogether(judge, likelihood, verdict, groups.Length - before.Needed)))
        {
            return null;
        }

        // Rows that are too many to be unique replace a clear set only if they leave nothing but noise.
        if (last is { IsClear: true } && !verdict.Fits && 2 * likelihood.Fitted.Rows >= judge.Sensors + likelihood.Test.Rank)
        {
            return null;
        }

        // On a grid, noise that is correlated between sensors lies along some columns more than the test allows for.
        bool mayBeNoise = last is { IsClear: true } && likelihood.Test.IsCorrelatedBeside && verdict.Margin < RowTest.ClearMargin;

        // With as many places to choose as the signal leaves equations, sources fit anything.
        bool fitsAnything = likelihood.Test.Rank > 0 && judge.Parts * likelihood.Test.Spare * likelihood.Test.Rank <= (groups.Length * Rules.Grid.Axes) + 1;
        if (last is not null && _fit == _sliding && (mayBeNoise || fitsAnything || FitsASensor(likelihood, groups)))
        {
            return null;
        }

        // One faint row does not make those before it any less clear.
        bool isAfterAGap = last is { StandsOut: true } clear && groups.Length == clear.Needed + 1 && clear.Margin > RowTest.FarMargin * verdict.Margin;
        verdict = isAfterAGap ? verdict with { StandsOut = true, Margin = last!.Value.Margin } : verdict;
        RowTest test = likelihood.Test;
        _residual.CopyFrom(likelihood.Residual);
        _before = (test, !verdict.Fits && test.Rank > 0 && _fit != _sliding ? judge.Concentration(likelihood) : 1);
        Found.Set(groups, offsets);
        if (last is null || (verdict.IsClear ? 2 : SensorsPerSafeRow) * likelihood.Fitted.Rows <= judge.Sensors)
        {
            Safe.Set(groups, offsets);
        }

        return verdict;
    }

    private bool AreNeededTogether(in Judge<T> judge, in Likelihood<T> likelihood, in Verdict verdict, int added)
    {
        RowTest test = likelihood.Test;
        Worth loss = likelihood.LossOf(_residual, likelihood.Residual, Math.Max(1, (int)(_before.Test.Spare - test.Spare)));
        if (!(test.Margin(loss, judge.Level(added)) > 1))
        {
            return false;
        }

        // Enough rows can take the strong directions of correlated noise, and leave it white.
        RowTest alike = test with { Rank = 0, EffectiveBeside = _before.Test.EffectiveBeside, Signals = _before.Test.Signals - _before.Test.Rank };
        double gain = (_residual.SquaredNorm() - likelihood.SquaredResidual) / likelihood.Noise;
        if (_before.Test.IsCorrelatedBeside && test.Rank > _before.Test.Rank && !(alike.Margin(new Worth(0, gain, loss.Dimensions), judge.Level(added)) > 1))
        {
            return false;
        }

        // A smooth error fills few dimensions, which a few rows can take. They gain ever less, and bring no direction of their own.
        double left = (_before.Test.Spare / _before.Concentration) - loss.Dimensions;
        bool endsFarAbove = verdict.Margin > RowTest.FarMargin && !likelihood.HasError && test.EffectiveAlong == test.Rank;
        bool cannotTell = test.Rank == test.Signals && test.EffectiveAlong == test.Rank;
        return endsFarAbove || cannotTell || test.Rank > _before.Test.Rank || test.Margin(loss with { Along = 0 }, judge.Level(added)) > 1
            || (left > 0 && (test with { Spare = left }).Margin(loss with { Along = loss.Along * left / test.Spare }, judge.Level(added)) > (likelihood.HasError ? RowTest.ClearMargin : Math.Min(RowTest.ClearMargin, _before.Concentration)));
    }

    // Sources that share a direction can add up to a spike on one sensor, and so take whatever that sensor adds. Local columns do so rightly.
    private bool FitsASensor(in Likelihood<T> likelihood, ReadOnlySpan<int> rows)
    {
        using Workspace.Scope scope = Workspace.Open();
        ReadOnlySpan<double> freedom = likelihood.Fit.Freedom;
        return rows.Length > likelihood.Test.Rank + 1
            && TensorPrimitives.Min(freedom) < LeastFreedom * TensorPrimitives.Average(freedom)
            && Math.Pow(_frame.A.Atoms(rows, Workspace).Largest(), 2) * freedom.Length < SensorsPerSafeRow;
    }

    // Among few sensors on a grid, the test cannot tell a source from noise that is correlated. Y that is not white gets its likeliest row.
    private bool MayBeALoneSource(in Judge<T> judge, in CountPath<T> path)
    {
        using Workspace.Scope scope = Workspace.Open();
        return _fit == _sliding && Rules.Smallest == 0 && path.IsWorthy(1) && judge.Fit([], default, out _).Test.IsCorrelatedBeside;
    }

    // It stands if it explains most of Y.
    private Verdict AsALoneSource(in Judge<T> judge, in Verdict none)
    {
        using Workspace.Scope scope = Workspace.Open();
        Likelihood<T> lone = judge.Fit(Found.Groups, Found.Offsets, out _);
        return 2 * lone.SquaredResidual < _frame.Y.InsideSquared
            ? none with { Needed = 1, Margin = 1, StandsOut = true, ExplainsMost = true, HasError = true, Directions = 1, Variance = lone.Noise }
            : none;
    }

    private bool MayBePairs(in Judge<T> judge, in Verdict verdict)
    {
        using Workspace.Scope scope = Workspace.Open();
        bool shareDirections = Found.Offsets.Rows > verdict.Directions || (Found.Offsets.Rows > 0 && judge.Signals == 1);
        return shareDirections && verdict.GainsBySliding(judge.Fit(Found.Groups, default, out _).SquaredResidual, Found.Offsets.Rows * Found.Offsets.Columns, judge.Parts);
    }

    private bool IsFarAboveTheNext(in Judge<T> judge, in Verdict verdict)
    {
        using Workspace.Scope scope = Workspace.Open();
        return verdict.Margin > RowTest.ClearMargin * judge.BestAddition(judge.Fit(Found.Groups, Found.Offsets, out _), Found.Groups, [], _survey).Margin;
    }

    // Where sources cannot slide, two rows on a grid with one waveform are one source between them.
    private bool Splits(ReadOnlySpan<int> groups)
    {
        if (!_hasFloor)
        {
            return false;
        }

        using Workspace.Scope scope = Workspace.Open();
        Span<int> rows = Rules.Groups.ColumnsOf(groups, Workspace);
        Block<T> gram = context.Algebra.Gram(_frame.A.Atoms(rows, Workspace), Adjoint.Right), y = _frame.Spectrum.Reduced(_frame.Spectrum.Rank);
        return Neighbours<T>.AnyOverlap(Rules, rows, gram)
            && Neighbours<T>.ShareASource(_frame.Instance, rows, gram, Neighbours<T>.Refit(_frame.Instance, rows, y, context.Algebra).Z, _fit == _sliding, context.Algebra);
    }

    // The likeliest rows are those that leave least in Ω⁻¹. Returns whether others leave about as little.
    private bool ExchangeInOwlsWeight(in Judge<T> judge)
    {
        for (int round = 1; ; round++)
        {
            using Workspace.Scope scope = Workspace.Open();
            Block<double> offsets = Workspace.CopyOf(Found.Offsets);
            Likelihood<T> likelihood = judge.Fit(Found.Groups, offsets, out _);
            Block<T> y = likelihood.Whitened(_frame.Spectrum.Reduced(_frame.Spectrum.Rank));
            double scale = Scalar.ExactScale<T>(y.Largest());
            y.Scale(scale);
            _ = _fit.Open(_frame.Instance, y);
            Span<int> groups = Rules.Groups.GroupsOf(Rules.RequiredFirst(Rules.Groups.ColumnsOf(Found.Groups, Workspace), Workspace), Workspace);
            if (_fit == _sliding && Rules.Required.IsEmpty)
            {
                _sliding.Set(Found.Groups, offsets, locked: 0);
            }
            else
            {
                _fit.Set(groups, Rules.RequiredGroups.Length);
            }

            var moves = new LocalSearch<Criterion>(_fit, Criterion.For(_frame.Instance, y, scale * scale, y.Columns), context.Clock);
            moves.Exchange();
            bool hasSettled = _fit.Steps == 0 || round == Reweighings;
            bool hasRival = hasSettled && (likelihood.HasError || moves.HasRivalWithin(scale * scale * RivalMargin(_frame.Instance, likelihood.Test.Rank)));
            Found.Set(_fit.Chosen, _fit == _sliding ? _sliding.Offsets : default);
            if (hasSettled)
            {
                return hasRival;
            }
        }
    }
}
