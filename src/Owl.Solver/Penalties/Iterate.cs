using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Penalties;

/// <summary>
/// The penalised problem at unit scale, with ‖A‖₂ = ‖Y‖₂ = 1, and the current Z. Only the active
/// rows of Z are stored, each beside its column of A.
/// </summary>
internal sealed class Iterate<T>(Context<T> context)
    where T : unmanaged, INumberBase<T>
{
    private readonly int[] _active = GC.AllocateUninitializedArray<int>(context.Shape.Columns);
    private readonly double[] _weights = GC.AllocateUninitializedArray<double>(context.Shape.Columns);
    private readonly bool[] _isActive = new bool[context.Shape.Columns];
    private readonly double[] _scales = GC.AllocateUninitializedArray<double>(context.Shape.Columns);
    private Instance<T> _instance;
    private Block<T> _z;
    private Block<T> _atoms;

    public IColumns<T> A => _instance.A;

    public RowRules Rules => _instance.Rules;

    /// <summary>‖A‖₂ in the caller's units.</summary>
    public double MatrixNorm { get; private set; }

    /// <summary>‖Y‖₂ in the units of the signals.</summary>
    public double SignalNorm { get; private set; }

    /// <summary>The length of each column of the scaled A, and zero where the row is not allowed.</summary>
    public ReadOnlySpan<double> Scales => _scales.AsSpan(0, A.Count);

    public Block<T> Y { get; private set; }

    /// <summary>Zero until a path has chosen one.</summary>
    public double Alpha { get; set; }

    public double Gamma { get; set; }

    /// <summary>How many rows are active.</summary>
    public int Count { get; private set; }

    public ReadOnlySpan<int> Active => _active.AsSpan(0, Count);

    /// <summary>The penalty weights of the active rows.</summary>
    public ReadOnlySpan<double> Weights => _weights.AsSpan(0, Count);

    public Block<T> Z => _z.Top(Count);

    /// <summary>The active rows of the scaled Aᴴ.</summary>
    public Block<T> Atoms => _atoms.Top(Count);

    public static long ScratchElements(long rows, long dimension, long signals) =>
        (rows * (signals + dimension)) + (dimension * signals) + SpectralNorm.ScratchElements(rows, dimension);

    /// <summary>‖Y‖₂, or 1 for a zero Y.</summary>
    public static double SignalNormOf(in Frame<T> frame) => frame.Spectrum.Rank > 0 ? frame.Spectrum.Values[0] : 1;

    /// <summary>The units of the penalty. This γ is the caller's at an α, and else the scaled problem's.</summary>
    public static PenaltyUnits UnitsOf(in Frame<T> frame, in Aim aim, double gamma, LinearAlgebra<T> algebra)
    {
        double scale = SignalNormOf(frame) / frame.Y.Scale / frame.Instance.Design.Norm(aim.UnitColumns, algebra);
        return aim.Band is null ? PenaltyUnits.FromCallers(gamma, scale) : PenaltyUnits.FromScaled(gamma, scale);
    }

    /// <summary>Starts at Z = 0 for this form of the frame's Y, whole or reduced, with storage that the scope owns.</summary>
    public Workspace.Scope Open(in Frame<T> frame, Block<T> y, bool unitColumns)
    {
        Workspace workspace = context.Workspace;
        Workspace.Scope scope = workspace.Open();
        _instance = frame.Instance;
        (MatrixNorm, SignalNorm) = (_instance.Design.Norm(unitColumns, context.Algebra), SignalNormOf(frame));
        ReadOnlySpan<double> lengths = A.Lengths;
        ReadOnlySpan<bool> allowed = Rules.Allowed;
        for (int row = 0; row < lengths.Length; row++)
        {
            _scales[row] = !allowed[row] ? 0 : (unitColumns ? 1 : lengths[row]) / MatrixNorm;
        }

        Y = workspace.CopyOf(y);
        Y.Scale(1 / SignalNorm);
        _z = workspace.Matrix<T>(A.Count, y.Columns);
        _atoms = workspace.Matrix<T>(A.Count, y.Rows);
        Alpha = 0;
        Clear();
        return scope;
    }

    public void SetCallersAlpha(double? alpha, PenaltyUnits units) => Alpha = alpha is { } given ? Math.Clamp(Scaled(given, units), 1e-30, 1e30) : 0;

    public void Clear()
    {
        Array.Clear(_isActive);
        Count = 0;
    }

    public bool IsActive(int row) => _isActive[row];

    /// <summary>Makes these rows active, at zero.</summary>
    public void Add(ReadOnlySpan<int> rows)
    {
        A.Gather(rows, _atoms.RowRange(Count, rows.Length));
        _z.RowRange(Count, rows.Length).Clear();
        ReadOnlySpan<double> weights = Rules.Weights;
        foreach (int row in rows)
        {
            (_active[Count], _weights[Count], _isActive[row]) = (row, weights[row], true);
            Vectors.Scale(_atoms.Row(Count++), _scales[row]);
        }
    }

    /// <summary>With groups, replaces the norm of each active row by that of its group.</summary>
    public void Pool(Span<double> norms) => Rules.Groups.Pool(Active[..norms.Length], norms, context.Workspace);

    /// <summary>The weighted sum of pooled norms, with each group counted once.</summary>
    public double Penalty(ReadOnlySpan<double> norms)
    {
        if (!Rules.HasGroups)
        {
            return Vectors.RealDot(norms, Weights);
        }

        double sum = 0;
        for (int i = 0; i < norms.Length; i++)
        {
            sum += _weights[i] * norms[i] / Rules.GroupSize(_active[i]);
        }

        return sum;
    }

    /// <summary>Shortens each active row of this block, or each group of them, by its threshold, or sets it to zero.</summary>
    public void Shrink(Block<T> rows, double threshold, ReadOnlySpan<double> weights)
    {
        if (!Rules.HasGroups)
        {
            RowKernels.Shrink(rows.Span, threshold, weights);
            return;
        }

        using Workspace.Scope scope = context.Workspace.Open();
        Span<double> factors = context.Workspace.Span<double>(Count);
        RowKernels.SumSquares(rows.View, factors, root: true);
        Pool(factors);
        for (int i = 0; i < Count; i++)
        {
            factors[i] = factors[i] > threshold * weights[i] ? 1 - (threshold * weights[i] / factors[i]) : 0;
        }

        RowKernels.Scale(rows.Span, factors);
    }

    /// <summary>Drops an active row, and puts the last one in its place.</summary>
    public void RemoveAt(int index)
    {
        int last = --Count;
        _isActive[_active[index]] = false;
        (_active[index], _weights[index]) = (_active[last], _weights[last]);
        _z.Row(last).CopyTo(_z.Row(index));
        _atoms.Row(last).CopyTo(_atoms.Row(index));
    }

    /// <summary>Takes an earlier answer as Z. The spectrum is the one that Y was reduced by, if it was.</summary>
    public void Read(in Start<T> start, Spectrum<T>? spectrum)
    {
        Add(start.Support);
        if (spectrum is { } reducer)
        {
            reducer.Reduce(start.Values, Z, context.Algebra);
        }
        else
        {
            Z.CopyFrom(start.Values);
        }

        for (int i = 0; i < Count; i++)
        {
            Vectors.Scale(Z.Row(i), 1 / AnswerScale(i));
        }

        foreach (int row in start.Support)
        {
            Include(Rules.Groups[Rules.Groups.Of(row)]);
        }
    }

    /// <summary>The reverse of <see cref="Read"/>, with the report for this Ψ at unit scale. Required rows are in the answer even at zero.</summary>
    public SolveReport Write(Answer<T> answer, Spectrum<T>? spectrum, in Aim aim, PenaltyUnits units, double penalty)
    {
        Include(Rules.Required);
        Block<T> values = answer.Set(Active);
        if (spectrum is { } reducer)
        {
            reducer.Expand(Z, values, context.Algebra);
        }
        else
        {
            values.CopyFrom(Z);
        }

        for (int i = 0; i < values.Rows; i++)
        {
            Vectors.Scale(values.Row(i), AnswerScale(i));
        }

        answer.Seal(_instance);
        double misfit = answer.Residual(_instance) / SignalNorm;
        return new SolveReport
        {
            SignalRank = Y.Columns,
            Objective = units.Factor * (penalty + (misfit * misfit / (2 * Alpha))),
            Alpha = aim.Band is null ? aim.Alpha : Alpha / Scaled(1, units),
            Gamma = units.CallersGamma,
        };
    }

    /// <summary>‖AZ − Y‖.</summary>
    public double Misfit() => Math.Sqrt(LeastSquares<T>.SquaredResidual(context.Algebra, Atoms, Y, Z));

    // The answer's row over this one's.
    private double AnswerScale(int index) => _scales[_active[index]] * SignalNorm;

    private double Scaled(double alpha, PenaltyUnits units) => alpha * _instance.Y.Scale / SignalNorm * units.Factor * _instance.Y.Scale / SignalNorm;

    // Makes active, at zero, those of these rows that are not.
    private void Include(ReadOnlySpan<int> rows)
    {
        foreach (int row in rows)
        {
            if (!_isActive[row])
            {
                Add([row]);
            }
        }
    }
}
