using Owl.Solver.Criteria;

namespace Owl.Solver.Noise;

/// <summary>What is known of the misfit before any rows are fitted.</summary>
/// <param name="Sensors">The rows of Y that measure anything.</param>
/// <param name="Signals">Its independent columns, however few it has been reduced to.</param>
/// <param name="Parts">The degrees of freedom in one entry.</param>
/// <param name="Variance">Of the noise, if that was given.</param>
/// <param name="ExactSquared">A squared residual that is no more than rounding.</param>
internal readonly record struct Premises(int Sensors, int Signals, int Parts, double? Variance, double ExactSquared)
{
    /// <summary>The least b. Atoms that are interpolated have an error of their own.</summary>
    public double LeastError { get; init; }
}

/// <summary>
/// The model of what a fit leaves. Noise and a random error in A give each sensor's misfit the covariance Ω = aI + bZᴴZ across signals,
/// whose inverse is owl's weight. This fits a and b by likelihood, and measures losses in Ω⁻¹. All of it lies in new scratch.
/// </summary>
internal readonly ref struct Likelihood<T>
    where T : unmanaged, INumberBase<T>
{
    // Each sign that the misfit is more than the model has so far is believed if chance gives it once in e to this power.
    private const double Level = 7;

    private readonly LinearAlgebra<T> _algebra;
    private readonly SensorFit<T> _fit;
    private readonly Block<T> _along;

    // The signal's directions as rows, with the variance of the misfit in each, and the energy of the fit.
    private readonly Block<T> _directions;
    private readonly ReadOnlySpan<double> _variances;
    private readonly ReadOnlySpan<double> _energies;

    /// <summary>Fits these atoms to Y, and destroys them. They must be independent, and no more than the sensors.</summary>
    public Likelihood(Block<T> atoms, Block<T> y, Premises premises, LinearAlgebra<T> algebra)
    {
        Workspace workspace = algebra.Workspace;
        (_algebra, Residual) = (algebra, workspace.CopyOf(y));
        _fit = new SensorFit<T>(atoms, algebra);
        _along = _fit.Subtract(Residual);
        SquaredResidual = Residual.SquaredNorm();
        double spare = Math.Max(0, premises.Sensors - atoms.Rows), perSensor = 1 / Math.Max(1, spare), total = SquaredResidual * perSensor;
        Block<T> directions = Eigenvectors(_along, out Span<double> fitted);
        int signals = Math.Max(premises.Signals, fitted.Length);

        // What lies beside the signal's directions is found by subtraction, which has only so many digits.
        double least = Math.Max(premises.ExactSquared / premises.Sensors / signals, 100 * Scalar.Epsilon<T>() * total);
        int rank = RankOf(fitted, SquaresAlong(Residual, directions, perSensor), total, Math.Max(least, premises.Variance ?? 0), premises.Sensors, signals);
        Block<T> z = algebra.Product(_along, directions.Top(rank), Adjoint.Right);
        _fit.Solve(z);
        _directions = algebra.Product(Eigenvectors(z, out Span<double> variances), directions.Top(rank));
        rank = variances.Length;

        Span<double> seen = SquaresAlong(Residual, _directions, perSensor);
        var model = new MisfitModel(variances, seen, total, signals, least);
        MisfitLevels levels = model.Likeliest(null);
        bool isKnown = premises.Variance is { } given && (spare == 0 || rank == signals || model.Allows(given, levels, premises.Parts * spare, Level));
        levels = isKnown ? model.Likeliest(premises.Variance) : levels;
        double beside = total - TensorPrimitives.Sum<double>(seen), limit = Tails.Limit(premises.Parts * Math.Max(1, spare), double.PositiveInfinity, Level + Math.Log(Math.Max(1, rank)));
        IsExact = SquaredResidual <= premises.ExactSquared + (spare * premises.LeastError * TensorPrimitives.Sum<double>(variances));
        HasError = premises.Parts * spare * levels.Gain > 2 * Level && levels.Error > premises.LeastError;
        for (int i = 0; i < rank; i++)
        {
            // Where a direction holds plainly more than the model gives it, that is its variance.
            double variance = levels.Noise + (Math.Max(levels.Error, premises.LeastError) * variances[i]);
            (HasError, variances[i]) = seen[i] > limit * variance ? (true, seen[i]) : (HasError, variance);
        }

        _variances = variances;
        _energies = SquaresAlong(_along, _directions);
        Noise = isKnown || rank == signals ? levels.Noise : Math.Max(least, beside / (signals - rank));
        (double effectiveAlong, double effectiveBeside) = EffectiveSignals(signals, spare, premises.Parts, isExactBeside: beside <= least * signals);

        // Many rows can draw the strong directions of correlated noise into the signal, and leave only its faint ones beside.
        HasError |= !IsExact && spare > 0 && rank > 0 && rank < signals && levels.Noise > Noise
            && levels.Noise > Noise * Tails.Limit(premises.Parts * spare * effectiveAlong, premises.Parts * spare * effectiveBeside, Level);
        Test = new RowTest
        {
            Parts = premises.Parts,
            Spare = spare,
            Signals = signals,
            Rank = rank,
            EffectiveAlong = effectiveAlong,
            EffectiveBeside = effectiveBeside,
            Excess = rank > 0 ? Math.Max(1, TensorPrimitives.Average(_variances) / Noise) : 1,
            IsNoiseKnown = isKnown,
        };
    }

    public RowTest Test { get; }

    public Block<T> Residual { get; }

    public double SquaredResidual { get; }

    /// <summary>The variance a.</summary>
    public double Noise { get; }

    /// <summary>Whether it leaves only rounding, and the error of interpolation.</summary>
    public bool IsExact { get; }

    /// <summary>Whether the signal's directions hold more misfit than the noise explains.</summary>
    public bool HasError { get; }

    /// <summary>Whether the misfit beside the signal's directions fills them evenly, as independent noise does and a missing source does not.</summary>
    public bool IsWhiteBeside => Test.EffectiveBeside == Test.Signals - Test.Rank;

    /// <summary>The fit as each sensor sees it.</summary>
    public SensorFit<T> Fit => _fit;

    /// <summary>Its coordinates in an orthonormal basis.</summary>
    public Block<T> Fitted => _along;

    private Workspace Workspace => _algebra.Workspace;

    public static long ScratchElements(long atoms, long sensors, long signals)
    {
        long order = Math.Min(atoms, signals), narrow = Math.Min(sensors, signals);
        return SensorFit<T>.ScratchElements(atoms, sensors, signals) + (2 * sensors * (signals + order)) + (2 * atoms * (signals + order + 4)) + (order * (signals + order + 8)) + (narrow * narrow);
    }

    /// <summary>The squared norm in Ω⁻¹ of these rows, which are as long as Y's and no part of the fit.</summary>
    public Worth Measure(Block<T> rows)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<double> squares = SquaresAlong(rows, _directions);
        double beside = Test.Rank < Test.Signals ? Math.Max(0, rows.SquaredNorm() - TensorPrimitives.Sum<double>(squares)) : 0;
        TensorPrimitives.Divide(squares, _variances, squares);
        return new Worth(TensorPrimitives.Sum<double>(squares), beside / Noise, rows.Rows);
    }

    /// <summary>What the fit loses without rows that it has: the norm of the first block, less that of the second.</summary>
    public Worth LossOf(Block<T> rows, Block<T> less, int dimensions)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<double> squares = SquaresAlong(rows, _directions);
        TensorPrimitives.Subtract(squares, SquaresAlong(less, _directions), squares);
        double beside = Test.Rank < Test.Signals ? Math.Max(0, rows.SquaredNorm() - less.SquaredNorm() - TensorPrimitives.Sum<double>(squares)) : 0;
        (double along, double drawn) = (0, 0);
        for (int i = 0; i < squares.Length; i++)
        {
            // The rows have drawn each direction towards their own noise. To first order, this much would lie along it without them.
            double share = Math.Pow(Math.Max(0, 1 - (beside / dimensions / _energies[i])), 2), whole = Math.Max(0, squares[i]) / _variances[i];
            (along, drawn) = (along + (share * whole), drawn + ((1 - share) * whole));
        }

        return new Worth(along, drawn + (beside / Noise), dimensions);
    }

    /// <summary>For each run of so many atoms in turn, rows whose squared norm is what the fit loses without them. In new scratch.</summary>
    public Block<T> Unique(ReadOnlySpan<int> sizes) => _fit.Unique(_along, sizes);

    /// <summary>These rows times Ω^−½, in new scratch.</summary>
    public Block<T> Whitened(Block<T> rows)
    {
        Block<T> whitened = Workspace.CopyOf(rows);
        using Workspace.Scope scope = Workspace.Open();
        Block<T> along = TakeAlong(whitened);
        whitened.Scale(Test.Rank < Test.Signals ? 1 / Math.Sqrt(Noise) : 0);
        _algebra.Multiply(along, _directions, whitened, Adjoint.None, 1, 1);
        return whitened;
    }

    /// <summary>Takes from these rows their part in the signal's directions, and returns its coordinates over the deviation in each. In new scratch.</summary>
    public Block<T> TakeAlong(Block<T> rows)
    {
        Block<T> along = _algebra.Product(rows, _directions, Adjoint.Right);
        _algebra.Multiply(along, _directions, rows, Adjoint.None, -1, 1);
        Span<double> factors = Workspace.Span<double>(_variances.Length);
        TensorPrimitives.ReciprocalSqrt(_variances, factors);
        ColumnKernels.Scale(along, factors, along, Workspace);
        return along;
    }

    // How many of the fit's singular values stand above the edge of the noise beyond them, and above what their own misfit would give.
    private static int RankOf(ReadOnlySpan<double> fitted, ReadOnlySpan<double> seen, double total, double least, int sensors, int signals)
    {
        double beyond = total - TensorPrimitives.Sum(seen);
        for (int rank = fitted.Length; rank > 0; beyond += seen[--rank])
        {
            double noise = Math.Max(least, rank < signals ? beyond / (signals - rank) : seen[rank - 1]);
            if (Math.Sqrt(fitted[rank - 1]) > Math.Max(NoiseFloor.Edge(noise, sensors, signals), NoiseFloor.Edge(seen[rank - 1], sensors, fitted.Length)))
            {
                return rank;
            }
        }

        return 0;
    }

    // Those of XᴴX as rows, with its eigenvalues above rounding, from the smaller Gram matrix. In new scratch.
    private Block<T> Eigenvectors(Block<T> x, out Span<double> values)
    {
        values = Workspace.Span<double>(Math.Min(x.Rows, x.Columns));
        if (values.IsEmpty)
        {
            return x.Top(0);
        }

        Block<T> vectors = _algebra.Gram(x, x.Rows < x.Columns ? Adjoint.Right : Adjoint.Left);
        _algebra.Eigen(vectors, values);
        values = values[..Ordering.CountAbove(values, 10 * Scalar.Epsilon<T>() * values[0])];
        if (x.Rows >= x.Columns)
        {
            return vectors.Top(values.Length);
        }

        // The weaker directions have lost digits, and must be orthogonal to the stronger all the same.
        Block<T> directions = _algebra.Product(vectors.Top(values.Length), x);
        for (int i = 0; i < directions.Rows; i++)
        {
            PivotedQr.Orthogonalize(directions.Row(i), directions.Top(values[i] < Math.Sqrt(Scalar.Epsilon<T>()) * values[0] ? i : 0));
            Vectors.Scale(directions.Row(i), 1 / Vectors.Norm<T>(directions.Row(i)));
        }

        return directions;
    }

    // In new scratch.
    private Span<double> SquaresAlong(Block<T> rows, Block<T> directions, double factor = 1)
    {
        Span<double> squares = Workspace.Span<double>(directions.Rows);
        using Workspace.Scope scope = Workspace.Open();
        RowKernels.SumSquares(_algebra.Product(directions, rows, Adjoint.Right).View, squares);
        TensorPrimitives.Multiply(squares, factor, squares);
        return squares;
    }

    private (double Along, double Beside) EffectiveSignals(int signals, double spare, int parts, bool isExactBeside)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> beside = Workspace.CopyOf(Residual), along = TakeAlong(beside);
        return (Effective(along, along.Columns, spare, parts), isExactBeside ? signals - along.Columns : Effective(beside, signals - along.Columns, spare, parts));
    }

    // (tr C)² / tr C² for the covariance C of a sensor's misfit, or all the signals unless John's test of sphericity finds them correlated.
    private double Effective(Block<T> misfit, int signals, double spare, int parts)
    {
        double squared = misfit.SquaredNorm(), order = Math.Min(spare, signals), real = 2 - parts;
        if (order < 2 || !(squared > Scalar.ShortestLength<T>()))
        {
            return signals;
        }

        misfit.Scale(1 / Math.Sqrt(squared));
        Block<T> gram = _algebra.Gram(misfit, misfit.Rows < misfit.Columns ? Adjoint.Right : Adjoint.Left);
        gram.MirrorUpper();
        double spread = gram.SquaredNorm(), effective = (spare + real - ((1 + real) * spread)) / Math.Max((spare * spread) - 1, 1e-9);
        double freedom = (order * (order + real) * parts / 2) - 1, ratio = 1 + (((signals / effective) - 1) * parts * spare * order / 2 / freedom);
        return ratio > Tails.Limit(freedom, double.PositiveInfinity, Level) ? Math.Max(1, effective) : signals;
    }
}
