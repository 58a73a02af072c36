using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;
using Owl.Solver.Operators;
using Owl.Solver.Search;

namespace Owl.Solver.Noise;

/// <summary>Finds the best groups for each count, with any signs, and those at which the <see cref="CountCurve"/> stops paying.</summary>
internal sealed class ElbowSearch<T>(Context<T> context, IRecoveryFit<T> fit)
    where T : unmanaged, INumberBase<T>
{
    // Additions with exchanges find easy supports. Larger ones must come from a seed.
    private const int FewestAdditions = 32;

    // An error in A is in proportion to the signal, and is taken to be about this share of it until a fit shows its size.
    private const double AssumedError = 0.05;

    private const int Reweighings = 2;
    private const int RowsPastAnExactFit = 8;

    private readonly PointSources<T>? _sources = fit is GroupFit<T> groups ? new(context, groups) : null;
    private readonly int[] _rows = new int[fit is GroupFit<T> ? context.Shape.Columns : context.Shape.Rank];
    private readonly int[] _safeRows = new int[fit is GroupFit<T> ? context.Shape.Columns : context.Shape.Rank];
    private Frame<T> _frame;
    private Criterion _criterion;
    private int _size;
    private int _safeSize;
    private int _locked;

    // By count: the least squared residual so far and its dimensions, and the groups that gave them.
    private Block<double> _curve;
    private Block<int> _supports;

    /// <summary>Those of the last elbow.</summary>
    public Span<int> Rows => _rows.AsSpan(0, _size);

    /// <summary>Rows to learn the sensors from, where the elbow is not clear.</summary>
    public Span<int> SafeRows => _safeRows.AsSpan(0, _safeSize);

    public long ScratchElements
    {
        get
        {
            (long n, long s, long signals) = context.Shape;
            (long m, long k) = (context.Shape.Sensors, Math.Min(context.Shape.Sensors, signals));
            long own = ((s + 1) * (s + m + 12)) + (4 * m * k) + (k * k) + LeastSquares<T>.ScratchElements(s, m, k);
            long searching = fit.ScratchElements(context.Shape with { Dimension = context.Shape.Sensors });
            return own + searching + SensorFit<T>.ScratchElements(s, m, k) + Neighbours<T>.ScratchElements(n, m, s);
        }
    }

    private Workspace Workspace => context.Workspace;

    private RowRules Rules => _frame.Rules;

    private Span<double> Residuals => _curve.Row(0);

    private Span<double> Dimensions => _curve.Row(1);

    private int IndependentSignals => NoiseFloor.ShapeOf(_frame.Spectrum.Rank, _frame.Y.Dimension, _frame.Y.Count).Columns;

    private LocalSearch<Criterion> Moves => new(fit, _criterion, context.Clock);

    private CountCurve Curve => new(
        Residuals[..(Residuals.LastIndexOfAnyExcept(double.PositiveInfinity) + 1)], Dimensions, _locked, _criterion.Statistics, _criterion.SignalSquared, _criterion.ExactSquared);

    /// <summary>Searches by additions, and by pruning each seed. The frame has a coordinate for each sensor.</summary>
    public Elbow Find(in Frame<T> frame, in Goal goal, ReadOnlySpan<int> seed, ReadOnlySpan<int> otherSeed)
    {
        _frame = frame;
        if (_sources?.TryFind(frame, goal, _rows) is { } sources)
        {
            _size = sources.Size;
            return sources;
        }

        NoiseFloor? floor = NoiseFloor.Find(frame.Spectrum.Values, frame.Y.Dimension, frame.Y.Count, goal.Rank, mayHaveQuietValues: true);
        Elbow elbow = Search(floor, seed, otherSeed);

        // Y may also be far short of full rank because it was filtered, and then some of its directions are noise.
        bool mayBeNoisy = floor is { Variance: 0 } && !(elbow.IsClear && elbow.Size >= elbow.Rank);
        return mayBeNoisy ? Search(null, seed, otherSeed) : elbow;
    }

    private static int Store(ReadOnlySpan<int> rows, int[] storage)
    {
        rows.CopyTo(storage);
        return rows.Length;
    }

    private Elbow Search(NoiseFloor? floor, ReadOnlySpan<int> seed, ReadOnlySpan<int> otherSeed)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> signal = floor is { } found ? Evened(found) : _frame.Spectrum.Reduced(_frame.Spectrum.Rank);
        _criterion = Criterion.For(_frame.Instance, signal, variance: 0, signal.Columns);
        _criterion = _criterion with
        {
            Statistics = _criterion.Statistics with { Signals = floor?.Rank ?? IndependentSignals },
            ExactSquared = _criterion.SignalSquared * _frame.Y.ExactSquared / _frame.Y.InsideSquared,
        };
        int capacity = Math.Min(Math.Min(context.Shape.Rank, Rules.AllowedRows.Length), Math.Max(signal.Rows - 1, Math.Max(1, Rules.Required.Length)));
        capacity = Math.Max(capacity, Rules.HasGroups ? Rules.RequiredGroups.Length : 0);
        (_curve, _supports) = (Workspace.Matrix<double>(2, capacity + 1), Workspace.Matrix<int>(capacity + 1, capacity));
        Residuals.Fill(double.PositiveInfinity);
        Dimensions.Clear();
        Elbow elbow;
        using (fit.Open(_frame.Instance, signal))
        {
            Grow(floor?.Rank ?? 0, capacity);
            Prune(seed, capacity);
            Prune(otherSeed, capacity);
            elbow = Choose(floor, signal);
        }

        for (int round = 0; round < Reweighings && floor is not null && elbow.IsClear && _size < signal.Rows; round++)
        {
            ExchangeInOwlsWeight(floor.Value);
        }

        return elbow with { Size = _size };
    }

    // The signal's directions, each over the misfit that noise and an error in A would leave in it. In new scratch.
    private Block<T> Evened(NoiseFloor floor)
    {
        Block<T> signal = Workspace.CopyOf(_frame.Spectrum.Reduced(floor.Rank));
        Span<double> factors = Workspace.Span<double>(floor.Rank);
        for (int i = 0; i < factors.Length; i++)
        {
            factors[i] = AssumedError / double.Hypot(AssumedError * _frame.Spectrum.Values[i], Math.Sqrt(floor.Variance * signal.Rows));
        }

        ColumnKernels.Scale(signal, factors, signal, Workspace);
        return signal;
    }

    // Until a few groups in a row, beyond the rank, are worth no more than chance.
    private void Grow(int rank, int capacity)
    {
        fit.Set(Rules.RequiredGroups, Rules.RequiredGroups.Length, capacity);
        fit.Refresh();
        _locked = fit.Fit.Locked;
        Record();
        int steps = Math.Max(FewestAdditions, 2 * rank);
        for (int idle = 0; steps-- > 0 && idle < CountCurve.RowsAhead && fit.Fit.Dimensions < capacity && context.MayGoOn && Moves.TryAdd();)
        {
            context.CountIteration();
            Record();
            Moves.Exchange();
            Record();
            idle = fit.Fit.Dimensions > rank && fit.Fit.Size > _locked && Curve.Worth(fit.Fit.Size) < 1 ? idle + 1 : 0;
        }

        // A choice among many columns can fit exactly a few dimensions short of A's rank. Chance has only that many to fill.
        for (int step = 0; step < RowsPastAnExactFit && _criterion.IsExact(fit.Fit) && fit.Fit.Dimensions < capacity && !SpansEveryColumn(); step++)
        {
            fit.TryAddBest(-1);
        }

        _criterion = SpansEveryColumn() ? _criterion with { Statistics = _criterion.Statistics with { Dimension = (int)fit.Fit.Dimensions } } : _criterion;
    }

    private bool SpansEveryColumn() => fit.Distances().Farthest <= 10 * Scalar.RankTolerance<T>() && fit.Fit.Dimensions < Rules.AllowedRows.Length;

    private void Prune(ReadOnlySpan<int> seed, int capacity)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<int> rows = Workspace.Span<int>(Rules.Required.Length + seed.Length);
        Rules.Required.CopyTo(rows);
        seed.CopyTo(rows[Rules.Required.Length..]);

        // Repeats of the required rows are passed over.
        fit.Set(Rules.Groups.GroupsOf(rows, Workspace), Rules.RequiredGroups.Length, capacity);
        for (; Moves.Weakest() is { Exists: true } weakest; fit.RemoveAt(weakest.Index))
        {
            Record();
        }
    }

    // Of two supports with as many groups, the one that leaves less for each degree of freedom is kept.
    private void Record()
    {
        Fit now = fit.Fit;
        double spare = Math.Max(1, _frame.Y.Dimension - now.Dimensions);
        if (now.Size < Residuals.Length && now.SquaredResidual / spare < Residuals[now.Size] / Math.Max(1, _frame.Y.Dimension - Dimensions[now.Size]))
        {
            (Residuals[now.Size], Dimensions[now.Size]) = (Math.Max(now.SquaredResidual, _criterion.ExactSquared), now.Dimensions);
            fit.Chosen.CopyTo(_supports.Row(now.Size));
        }
    }

    private Elbow Choose(NoiseFloor? floor, Block<T> signal)
    {
        CountCurve curve = Curve;
        int ofRank = FewestSpanning(floor?.Rank ?? 0, curve.Last);
        int most = floor is null ? curve.Last : MostBeforeASplit(ofRank, curve.Last, signal);
        (int? clearest, int likeliest) = (curve.Clearest(most, floor?.Rank), curve.Likeliest(most));
        bool isCoherent = Neighbours<T>.AreCommon(_frame.Instance, RowsAt(clearest ?? likeliest), context.Algebra);
        int? offGrid = isCoherent ? FewestOffTheGrid(curve, Math.Max(ofRank, _locked + 1), most, signal) : null;

        // True rows may lie side by side too. They end in a wide gap, and carry waveforms of their own.
        bool isBeyondDoubt = clearest is { } clear && clear > offGrid && curve.Gap(clear) > ModelChoice.WideGap && !Splits(clear, signal);
        bool isOffGrid = offGrid <= (clearest ?? most) && !isBeyondDoubt;
        clearest = isOffGrid ? offGrid : clearest;
        int safe = Math.Min(likeliest, Math.Max(1, FewestSpanning(_frame.Y.Dimension / ModelChoice.SensorsPerSafeRow, curve.Last)));
        _safeSize = Store(RowsAt(safe), _safeRows);

        // Y that is not noise gets a row, even where the evidence for it is thin.
        bool isNoise = floor is null && NoiseFloor.IsFlat(_frame.Spectrum.Values, Math.Max(_frame.Y.Dimension, _frame.Y.Count));
        bool deservesARow = !isNoise && _locked < curve.Last && (floor is not null || curve.Worth(_locked + 1) > 1);
        int count = clearest ?? Math.Max(likeliest, deservesARow ? _locked + 1 : 0);
        Exchange(_supports.Row(count)[..count]);
        return new Elbow
        {
            Size = _size,
            Count = count,
            IsClear = clearest is not null,
            Gap = curve.Gap(count),
            IsCoherent = isCoherent,
            IsOffGrid = isOffGrid,
            Rank = floor?.Rank,
            Variance = floor?.Variance ?? (Residuals[curve.Last] / Math.Max(1, _frame.Y.Dimension - Dimensions[curve.Last]) / IndependentSignals),
        };
    }

    private int FewestSpanning(int dimensions, int last)
    {
        int count = _locked;
        while (count < last && Dimensions[count] < dimensions)
        {
            count++;
        }

        return count;
    }

    // In new scratch.
    private Span<int> RowsAt(int count) => Rules.Groups.ColumnsOf(_supports.Row(count)[..count], Workspace);

    // The first count after which further rows would only make up for the spacing of the columns.
    private int? FewestOffTheGrid(CountCurve curve, int first, int last, Block<T> signal)
    {
        for (int count = first; count <= Math.Min(last, curve.Last - 1) && curve.Worth(count + 1) > 1; count++)
        {
            using Workspace.Scope scope = Workspace.Open();
            if (Neighbours<T>.AccountFor(curve.FurtherGain(count), _frame.Instance, RowsAt(count), signal, context.Algebra))
            {
                return count;
            }
        }

        return null;
    }

    private int MostBeforeASplit(int first, int last, Block<T> signal)
    {
        int count = first;
        while (count < last && !Splits(count + 1, signal))
        {
            count++;
        }

        return count;
    }

    private bool Splits(int count, Block<T> signal)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<int> rows = RowsAt(count);
        Block<T> gram = context.Algebra.Gram(_frame.A.Atoms(rows, Workspace), Adjoint.Right);
        return Neighbours<T>.AnyOverlap(Rules, rows, gram)
            && Neighbours<T>.ShareASource(_frame.Instance, rows, gram, Neighbours<T>.Refit(_frame.Instance, rows, signal, context.Algebra).Z, context.Algebra);
    }

    private void Exchange(ReadOnlySpan<int> groups)
    {
        fit.Set(groups, _locked);
        Moves.Exchange();
        _size = Store(Rules.Groups.ColumnsOf(fit.Chosen, Workspace), _rows);
    }

    // Noise and an error E in A leave a misfit whose covariance across signals is a·I + b·ZᴴZ. Its inverse is owl's weight W.
    private void ExchangeInOwlsWeight(NoiseFloor floor)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> y = _frame.Spectrum.Reduced(floor.Rank), residual = Workspace.CopyOf(y);
        var projection = new SensorFit<T>(_frame.A.Atoms(Rows, Workspace), context.Algebra);
        Block<T> z = projection.Subtract(residual);
        projection.ToRows(z);
        double noise = floor.Variance * (y.Rows - _size);
        double error = Math.Max(0, residual.SquaredNorm() - (noise * y.Columns));
        Block<T> covariance = context.Algebra.Gram(z, Adjoint.Left);
        covariance.MirrorUpper();
        covariance.Scale(error / z.SquaredNorm());
        covariance.AddToDiagonal(Math.Max(noise, Scalar.RankTolerance<T>() * error));
        if (!context.Algebra.Cholesky(covariance))
        {
            return;
        }

        Block<T> whitened = Workspace.AdjointOf(y);
        context.Algebra.Solve(covariance, whitened, adjoint: true);
        whitened.Scale(1 / whitened.Largest());
        using Workspace.Scope searching = fit.Open(_frame.Instance, Workspace.AdjointOf(whitened));
        Exchange(Rules.Groups.GroupsOf(Rows, Workspace));
    }
}
