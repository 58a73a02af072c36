using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Search;

/// <summary>
/// With many independent signals, YYᴴ/K is near Σ = A diag(g) Aᴴ + σ²I. This is the likelihood of the rows' powers g, and of σ² if that
/// is not known. The rows of a group are measured together. All of it lies in new scratch.
/// </summary>
internal ref struct RowPowers<T>
    where T : unmanaged, INumberBase<T>
{
    // An unknown noise starts at this share of the signal.
    private const double GuessedNoiseShare = 0.01;

    private readonly LinearAlgebra<T> _algebra;
    private readonly Frame<T> _frame;
    private readonly bool _isNoiseKnown;
    private readonly double _leastVariance;
    private readonly Span<int> _rows;
    private readonly Span<double> _powers;

    // By row: q = aᴴΣ⁻¹a, and p = aᴴΣ⁻¹SΣ⁻¹a. At the likeliest powers they are equal. And gq, the row's own share of the variance along a.
    private readonly Span<double> _expected;
    private readonly Span<double> _seen;
    private readonly Span<double> _shares;

    // Σ = UᴴU, and U⁻ᴴY/√K.
    private readonly Block<T> _factor;
    private readonly Block<T> _whitened;

    /// <summary>Starts with every allowed row at one power.</summary>
    public RowPowers(scoped in Frame<T> frame, double? variance, LinearAlgebra<T> algebra)
    {
        Workspace workspace = algebra.Workspace;
        (_algebra, _frame, _isNoiseKnown, Count) = (algebra, frame, variance is not null, frame.Rules.AllowedRows.Length);
        _rows = workspace.Span<int>(Count);
        _powers = workspace.Span<double>(Count);
        _expected = workspace.Span<double>(Count);
        _seen = workspace.Span<double>(Count);
        _shares = workspace.Span<double>(Count);
        (_factor, _whitened) = (workspace.Matrix<T>(frame.Y.Dimension, frame.Y.Dimension), workspace.Matrix<T>(frame.Y.Dimension, frame.Spectrum.Rank));
        double power = frame.Y.InsideSquared / frame.Y.Count;
        _leastVariance = Math.Sqrt(Scalar.Epsilon<T>()) * power / frame.Y.Dimension;
        Variance = Math.Max(_leastVariance, variance ?? (GuessedNoiseShare * power / frame.Y.Dimension));
        frame.Rules.AllowedRows.CopyTo(_rows);
        _powers.Fill(power / Count);
    }

    public int Count { get; private set; }

    public double Variance { get; private set; }

    public readonly Span<int> Rows => _rows[..Count];

    public readonly Span<double> Powers => _powers[..Count];

    private readonly Workspace Workspace => _algebra.Workspace;

    public static long ScratchElements(Shape shape) => (3L * shape.Columns * shape.Rank) + (5L * shape.Rank * shape.Rank) + (16L * shape.Columns) + (2L * shape.Rank * shape.Signals);

    /// <summary>
    /// After <see cref="Measure"/>: the energy that Y has along this row's column, over what the other rows and the noise would give.
    /// For a false row it is χ² over its freedom.
    /// </summary>
    public readonly double Excess(int place) => _seen[place] / _expected[place] / Math.Max(1 - _shares[place], Scalar.Epsilon<T>());

    /// <summary>After <see cref="Measure"/>: the power that this row would take, were it the only one to change.</summary>
    public readonly double Likeliest(int place) => (_shares[place] + (_seen[place] / _expected[place]) - 1) / _expected[place];

    /// <summary>After <see cref="Measure"/>: how much the deviance would rise if this row, which has no power, had so much.</summary>
    public readonly double CostOf(int place, double power)
    {
        double share = power * _expected[place];
        return _frame.Y.Parts * _frame.Y.Count * (Math.Log(1 + share) - (power * _seen[place] / (1 + share)));
    }

    /// <summary>After <see cref="Measure"/>: twice the negative log-likelihood, but for a constant.</summary>
    public readonly double Deviance()
    {
        double sum = _whitened.SquaredNorm();
        for (int m = 0; m < _factor.Rows; m++)
        {
            sum += 2 * Math.Log(Scalar.Real(_factor[m, m]));
        }

        return sum * _frame.Y.Parts * _frame.Y.Count;
    }

    /// <summary>In new scratch.</summary>
    public readonly RowPowers<T> Copy()
    {
        var copy = new RowPowers<T>(_frame, _isNoiseKnown ? Variance : null, _algebra);
        copy.CopyFrom(this);
        return copy;
    }

    /// <summary>Takes the other's rows and powers, and what <see cref="Deviance"/> needs.</summary>
    public void CopyFrom(scoped in RowPowers<T> other)
    {
        (Count, Variance) = (other.Count, other.Variance);
        other.Rows.CopyTo(_rows);
        other.Powers.CopyTo(_powers);
        _factor.CopyFrom(other._factor);
        _whitened.CopyFrom(other._whitened);
    }

    /// <summary>Factors Σ, and measures each row against it. False if rounding has made it singular.</summary>
    public readonly bool Measure()
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> atoms = _frame.A.Atoms(Rows, Workspace), columns = Workspace.AdjointOf(atoms);
        if (!TryFactor(atoms))
        {
            return false;
        }

        _whitened.CopyFrom(_frame.Spectrum.Reduced(_whitened.Columns));
        _whitened.Scale(1 / Math.Sqrt(_frame.Y.Count));
        _algebra.Solve(_factor, _whitened, adjoint: true);
        _algebra.Solve(_factor, columns, adjoint: true);
        SumSquares(columns, _expected);
        SumSquares(_algebra.Product(_whitened, columns, Adjoint.Left), _seen);
        TensorPrimitives.Multiply(Powers, _expected[..Count], _shares[..Count]);
        _frame.Rules.Groups.Average(Rows, _expected[..Count], Workspace);
        _frame.Rules.Groups.Average(Rows, _seen[..Count], Workspace);
        _frame.Rules.Groups.Average(Rows, _shares[..Count], Workspace);
        return true;
    }

    /// <summary>
    /// Sets each power in turn to its likeliest, which is a change of (p − q)/q², and then σ² by a step of Fisher's scoring.
    /// Returns the most that the variance along any column moved, as a share, or null if Σ is singular.
    /// </summary>
    /// <param name="wakes">Whether rows with no power are visited too.</param>
    /// <param name="toll">A share by which p must exceed q. Where many rows together look like noise, it leaves that to σ².</param>
    /// <param name="random">For their order. In a fixed one, neighbouring columns would only pass their power along.</param>
    public double? Sweep(bool wakes, double toll, ref Shuffler random)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> atoms = _frame.A.Atoms(Rows, Workspace), inverse = Workspace.Matrix<T>(_factor.Rows, _factor.Rows);
        if (!TryFactor(Workspace.CopyOf(atoms)))
        {
            return null;
        }

        _algebra.Invert(_factor, inverse);
        inverse = _algebra.Product(inverse, inverse, Adjoint.Right);
        Block<T> y = Workspace.AdjointOf(_frame.Spectrum.Reduced(_whitened.Columns)), lines = Workspace.Matrix<T>(4, inverse.Rows);
        Span<T> column = lines.Row(0), row = lines.Row(1), along = lines.Row(2)[..y.Rows];
        double change = 0;
        foreach (int i in Visits(wakes, ref random))
        {
            RowKernels.DotPairs(inverse.View, atoms.Row(i), atoms.Row(i), column, row);
            Vectors.Conjugate(row);
            RowKernels.DotPairs(y.View, row, row, along, lines.Row(3)[..y.Rows]);
            double q = Vectors.RealDot<T>(atoms.Row(i), row), p = Vectors.SquaredNorm<T>(along) / _frame.Y.Count;
            double step = q > 0 ? Math.Max((p - ((1 + toll) * q)) / (q * q), -_powers[i]) : 0, factor = -step / Math.Max(1 + (step * q), Scalar.Epsilon<T>());
            for (int m = 0; m < inverse.Rows && step != 0; m++)
            {
                Vectors.Add(inverse.Row(m), Scalar.Times(column[m], factor), row);
            }

            (_powers[i], change) = (_powers[i] + step, Math.Max(change, Math.Abs(step * q)));
        }

        if (!_isNoiseKnown)
        {
            double slope = _algebra.Product(y, inverse).SquaredNorm() / _frame.Y.Count;
            for (int m = 0; m < inverse.Rows; m++)
            {
                slope -= Scalar.Real(inverse[m, m]);
            }

            Variance = Math.Max(Math.Max(_leastVariance, Variance / 4), Variance + (slope / inverse.SquaredNorm()));
        }

        return change;
    }

    /// <summary>Keeps the rows whose score is above the bar, and the required ones.</summary>
    public void KeepAbove(scoped ReadOnlySpan<double> scores, double bar)
    {
        int kept = 0;
        for (int i = 0; i < Count; i++)
        {
            (_rows[kept], _powers[kept]) = (_rows[i], _powers[i]);
            kept += scores[i] > bar || _frame.Rules.Required.Contains(_rows[i]) ? 1 : 0;
        }

        Count = kept;
    }

    /// <summary>Brings back every allowed row, with no power, so that it can be measured.</summary>
    public void Widen()
    {
        int count = Count;
        foreach (int row in _frame.Rules.AllowedRows)
        {
            if (!_rows[..count].Contains(row))
            {
                (_rows[Count], _powers[Count]) = (row, 0);
                Count++;
            }
        }
    }

    /// <summary>After <see cref="Measure"/>: how far the whitened Y's covariance is from I, over what so many signals leave by chance.</summary>
    public readonly double Misfit()
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> covariance = _algebra.Gram(_whitened, Adjoint.Right);
        covariance.MirrorUpper();
        covariance.AddToDiagonal(-1);
        return covariance.SquaredNorm() * _frame.Y.Count / covariance.Rows / (covariance.Rows + 2 - _frame.Y.Parts);
    }

    /// <summary>After <see cref="Measure"/>: writes GAᴴΣ⁻¹Y. Least squares has no single answer on so many rows.</summary>
    public readonly void WritePosteriorMean(Answer<T> answer)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> solved = Workspace.CopyOf(_frame.Y.Inside), z = answer.Set(Rows);
        _algebra.SolveCholesky(_factor, solved);
        _algebra.Multiply(_frame.A.Atoms(Rows, Workspace), solved, z);
        RowKernels.Scale(z.Span, Powers);
    }

    // It scales the atoms.
    private readonly bool TryFactor(Block<T> atoms)
    {
        Span<double> roots = Workspace.Span<double>(Count);
        TensorPrimitives.Sqrt(Powers, roots);
        RowKernels.Scale(atoms.Span, roots);
        _algebra.Gram(atoms, _factor, Adjoint.Left);
        _factor.AddToDiagonal(Variance);
        return _algebra.Cholesky(_factor);
    }

    // In new scratch.
    private readonly Span<int> Visits(bool wakes, scoped ref Shuffler random)
    {
        Span<int> places = Workspace.Span<int>(Count);
        int count = 0;
        for (int i = 0; i < Count; i++)
        {
            if (wakes || _powers[i] > 0)
            {
                int at = random.Next(++count);
                (places[count - 1], places[at]) = (places[at], i);
            }
        }

        return places[..count];
    }

    private readonly void SumSquares(Block<T> columns, Span<double> sums)
    {
        Span<T> squares = Workspace.Span<T>(Count);
        ColumnKernels.SumSquares(columns, squares);
        for (int i = 0; i < Count; i++)
        {
            sums[i] = Scalar.Real(squares[i]);
        }
    }
}
