using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Noise;

/// <summary>Finds the best rows for each count, and those at which the <see cref="CountCurve"/> stops paying.</summary>
internal sealed class ElbowSearch<T>(Context<T> context)
    where T : unmanaged, INumberBase<T>
{
    // Additions with exchanges find easy supports. Larger ones must come from a seed.
    private const int FewestAdditions = 32;

    // An error in A is in proportion to the signal, and is taken to be about this share of it until a fit shows its size.
    private const double AssumedError = 0.05;
    private const int Reweighings = 2;
    private const int RowsPastAnExactFit = 8;

    private readonly SubsetSearch<T> _search = new(context.Algebra, context.Shape.Rank);
    private readonly int[] _rows = new int[context.Shape.Rank];
    private readonly int[] _safeRows = new int[context.Shape.Rank];
    private Frame<T> _frame;
    private Statistics _statistics;
    private int _size;
    private int _safeSize;
    private int _locked;

    // By count: the least squared residual so far, and the rows that gave it.
    private Block<double> _residuals;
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
            long own = ((s + 1) * (s + m + 6)) + (4 * m * k) + (k * k);
            return own + SubsetSearch<T>.ScratchElements(n, s, m, k) + SensorFit<T>.ScratchElements(s, m, k) + Neighbours<T>.ScratchElements(n, m, s);
        }
    }

    private Workspace Workspace => context.Workspace;

    private Subset<T> Subset => _search.Subset;

    private Span<double> Residuals => _residuals.Row(0);

    private ReadOnlySpan<int> Required => _frame.Rules.Required;

    private int IndependentSignals => _frame.Y.Count <= _frame.Y.Dimension ? _frame.Spectrum.Rank : _frame.Y.Count;

    private double ExactSquared => Subset.SquaredSignal * _frame.Y.ExactSquared / _frame.Y.InsideSquared;

    private CountCurve Curve =>
        new(Residuals[..(Residuals.LastIndexOfAnyExcept(double.PositiveInfinity) + 1)], _locked, _statistics, Subset.SquaredSignal, ExactSquared);

    /// <summary>Searches by additions, and by pruning each seed. The frame has a coordinate for each sensor.</summary>
    public Elbow Find(in Frame<T> frame, int? givenRank, ReadOnlySpan<int> seed, ReadOnlySpan<int> otherSeed)
    {
        _frame = frame;
        NoiseFloor? floor = NoiseFloor.FindDespiteFlaws(frame.Spectrum.Values, frame.Y.Dimension, frame.Y.Count, givenRank);
        Elbow elbow = Search(frame, floor, seed, otherSeed);

        // Zero or copied signals also leave Y short of full rank, and then some of its directions are noise.
        bool mayBeNoisy = floor is { Variance: 0 } && !(elbow.IsClear && elbow.Size >= elbow.Rank);
        return mayBeNoisy ? Search(frame, null, seed, otherSeed) : elbow;
    }

    private Elbow Search(in Frame<T> frame, NoiseFloor? floor, ReadOnlySpan<int> seed, ReadOnlySpan<int> otherSeed)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> signal = floor is { } found ? Evened(found) : frame.Spectrum.Reduced(frame.Spectrum.Rank);
        _statistics = new Statistics(frame.Rules.Choices, signal.Rows, floor?.Rank ?? IndependentSignals, frame.Y.Parts);
        int capacity = Math.Min(Math.Min(context.Shape.Rank, frame.Rules.AllowedRows.Length), Math.Max(signal.Rows - 1, Math.Max(1, Required.Length)));
        (_residuals, _supports) = (Workspace.Matrix<double>(1, capacity + 1), Workspace.Matrix<int>(capacity + 1, capacity));
        Residuals.Fill(double.PositiveInfinity);
        Elbow elbow;
        using (_search.Open(frame.A, signal, frame.Rules.Allowed, capacity))
        {
            Grow(floor?.Rank ?? 0);
            _statistics = ReachesTheRankOfA() ? _statistics with { Dimension = Subset.Count } : _statistics;
            Prune(seed);
            Prune(otherSeed);
            elbow = Choose(floor);
        }

        for (int round = 0; round < Reweighings && floor is not null && elbow.IsClear; round++)
        {
            ExchangeInOwlsWeight(floor.Value);
        }

        return elbow;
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

    // Until a few rows in a row, beyond the rank, are worth no more than chance.
    private void Grow(int rank)
    {
        _search.Start(Required, Required.Length, exchanges: true);
        _locked = Subset.Locked;
        Record();
        int steps = Math.Max(FewestAdditions, 2 * rank);
        for (int idle = 0; steps-- > 0 && idle < CountCurve.RowsAhead && context.MayGoOn && _search.TryAddBest(ExactSquared);)
        {
            context.CountIteration();
            Record();
            _search.Exchange(context.Clock);
            Record();
            idle = Subset.Count > Math.Max(rank, _locked) && Curve.Worth(Subset.Count) < 1 ? idle + 1 : 0;
        }
    }

    // If so, chance has only that many dimensions to fill.
    private bool ReachesTheRankOfA()
    {
        // A choice among many columns can fit exactly a few dimensions short of it.
        for (int step = 0; step < RowsPastAnExactFit && Subset.SquaredResidual <= ExactSquared && !SpansEveryColumn(); step++)
        {
            _search.TryAddBest(-1);
        }

        return SpansEveryColumn();
    }

    private bool SpansEveryColumn()
    {
        ReadOnlySpan<T> distances = _search.Table.Distances;
        for (int column = 0; column < distances.Length; column++)
        {
            if (_search.Table.IsOffered(column) && Scalar.Real(distances[column]) > 10 * Scalar.RankTolerance<T>())
            {
                return false;
            }
        }

        return Subset.Count < _frame.Rules.AllowedRows.Length;
    }

    private void Prune(ReadOnlySpan<int> seed)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<int> rows = Workspace.Span<int>(Required.Length + seed.Length);
        Required.CopyTo(rows);
        seed.CopyTo(rows[Required.Length..]);

        // Repeats of the required rows are dependent, and are passed over.
        Subset.Set(rows, Required.Length);
        for (; Subset.Count > _locked; Subset.RemoveAt(Subset.CheapestRemoval()))
        {
            Record();
        }
    }

    private void Record()
    {
        if (Subset.SquaredResidual < Residuals[Subset.Count])
        {
            Residuals[Subset.Count] = Math.Max(Subset.SquaredResidual, ExactSquared);
            Subset.Chosen.CopyTo(_supports.Row(Subset.Count));
        }
    }

    private Elbow Choose(NoiseFloor? floor)
    {
        CountCurve curve = Curve;
        int most = floor is { } found ? MostBeforeASplit(Math.Max(found.Rank, _locked), curve.Last) : curve.Last;
        (int? clearest, int likeliest) = (curve.Clearest(most, floor?.Rank), curve.Likeliest(most));
        int some = clearest ?? likeliest;
        bool isCoherent = Neighbours<T>.AreCommon(_frame.Instance, _supports.Row(some)[..some], context.Algebra);
        int? offGrid = isCoherent ? FewestOffTheGrid(curve, Math.Max(floor?.Rank ?? 0, _locked + 1), most) : null;

        // True rows may lie side by side too. They end in a wide gap, and carry waveforms of their own.
        bool isBeyondDoubt = clearest is { } clear && clear > offGrid && curve.Gap(clear) > ModelVerdict.WideGap && !Splits(clear);
        bool isOffGrid = offGrid <= (clearest ?? most) && !isBeyondDoubt;
        clearest = isOffGrid ? offGrid : clearest;
        _safeSize = Math.Min(likeliest, Math.Max(_locked, Math.Max(1, _frame.Y.Dimension / ModelVerdict.SensorsPerSafeRow)));
        _supports.Row(_safeSize)[.._safeSize].CopyTo(_safeRows);

        // Y that is not noise gets a row, even where the evidence for it is thin.
        bool isNoise = floor is null && NoiseFloor.IsFlat(_frame.Spectrum.Values, _frame.Y.Dimension, _frame.Y.Count);
        bool deservesARow = !isNoise && _locked < curve.Last && (floor is not null || curve.Worth(_locked + 1) > 1);
        int size = clearest ?? Math.Max(likeliest, deservesARow ? _locked + 1 : 0);
        Exchange(_supports.Row(size)[..size]);
        return new Elbow
        {
            Size = _size,
            IsClear = clearest is not null,
            Gap = curve.Gap(size),
            IsCoherent = isCoherent,
            IsOffGrid = isOffGrid,
            Rank = floor?.Rank,
            Variance = floor?.Variance ?? (Residuals[curve.Last] / Math.Max(1, _frame.Y.Dimension - curve.Last) / IndependentSignals),
        };
    }

    // The first count after which further rows would only make up for the spacing of the columns.
    private int? FewestOffTheGrid(CountCurve curve, int first, int last)
    {
        for (int count = first; count <= Math.Min(last, curve.Last - 1) && curve.Worth(count + 1) > 1; count++)
        {
            Subset.Set(_supports.Row(count)[..count], 0);
            if (Neighbours<T>.AccountFor(curve.FurtherGain(count), _frame.Instance, Subset, context.Algebra))
            {
                return count;
            }
        }

        return null;
    }

    private int MostBeforeASplit(int first, int last)
    {
        for (int count = first + 1; count <= last; count++)
        {
            if (Splits(count))
            {
                return count - 1;
            }
        }

        return last;
    }

    private bool Splits(int count)
    {
        Subset.Set(_supports.Row(count)[..count], 0);
        return Neighbours<T>.ShareASource(_frame.Instance, Subset.Chosen, Subset.Coefficients, context.Algebra);
    }

    private void Exchange(ReadOnlySpan<int> rows)
    {
        _search.Start(rows, _locked, exchanges: true);
        _search.Exchange(context.Clock);
        Subset.Chosen.CopyTo(_rows);
        _size = Subset.Count;
    }

    // Noise and an error E in A leave a misfit whose covariance across signals is a·I + b·ZᴴZ. Its inverse is owl's weight W.
    private void ExchangeInOwlsWeight(NoiseFloor floor)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> y = _frame.Spectrum.Reduced(floor.Rank), residual = Workspace.CopyOf(y);
        var fit = new SensorFit<T>(_frame.A.Atoms(Rows, Workspace), context.Algebra);
        Block<T> z = fit.Subtract(residual);
        fit.ToRows(z);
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
        using Workspace.Scope searching = _search.Open(_frame.A, Workspace.AdjointOf(whitened), _frame.Rules.Allowed, _size);
        Exchange(Rows);
    }
}
