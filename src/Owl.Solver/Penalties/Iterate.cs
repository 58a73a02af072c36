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
    private readonly int[] _active = new int[context.Shape.Columns];
    private readonly double[] _weights = new double[context.Shape.Columns];
    private readonly bool[] _isActive = new bool[context.Shape.Columns];
    private readonly double[] _scales = new double[context.Shape.Columns];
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

    /// <summary>Starts at Z = 0, with storage that the scope owns.</summary>
    /// <param name="frame">The problem.</param>
    /// <param name="y">Its Y, whole or reduced.</param>
    /// <param name="unitColumns">Whether every column of A counts as having unit length.</param>
    /// <param name="matrixNorm">What to take for ‖A‖₂, where its own value is not needed.</param>
    public Workspace.Scope Open(in Frame<T> frame, Block<T> y, bool unitColumns, double? matrixNorm = null)
    {
        Workspace workspace = context.Workspace;
        Workspace.Scope scope = workspace.Open();
        _instance = frame.Instance;
        MatrixNorm = matrixNorm ?? _instance.Design.Norm(unitColumns, context.Algebra);
        SignalNorm = frame.Spectrum.Rank > 0 ? frame.Spectrum.Values[0] : 1;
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

    /// <summary>The caller's Z over this one.</summary>
    public double SolutionScale(in Frame<T> frame) => SignalNorm / frame.Y.Scale / MatrixNorm;

    public void SetCallersAlpha(in Frame<T> frame, double alpha, PenaltyUnits units) => Alpha = Math.Clamp(Scaled(frame, alpha, units), 1e-30, 1e30);

    public double CallersAlpha(in Frame<T> frame, PenaltyUnits units) => Alpha / Scaled(frame, 1, units);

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

    /// <summary>Makes active, at zero, the rows that are missing from groups with an active one.</summary>
    public void CompleteGroups()
    {
        for (int i = 0; Rules is { HasGroups: true, Groups: var groups } && i < Count; i++)
        {
            foreach (int row in groups[groups.Of(_active[i])])
            {
                if (!_isActive[row])
                {
                    Add([row]);
                }
            }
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
            sum += _weights[i] * norms[i] / GroupSize(_active[i]);
        }

        return sum;
    }

    public int GroupSize(int row) => Rules.Groups[Rules.Groups.Of(row)].Length;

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

        CompleteGroups();
    }

    /// <summary>The reverse of <see cref="Read"/>. Required rows are in the answer even at zero.</summary>
    public void Write(Answer<T> answer, Spectrum<T>? spectrum)
    {
        foreach (int row in Rules.Required)
        {
            if (!IsActive(row))
            {
                Add([row]);
            }
        }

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
    }

    /// <summary>‖AZ − Y‖.</summary>
    public double Misfit() => Math.Sqrt(LeastSquares<T>.SquaredResidual(context.Algebra, Atoms, Y, Z));

    // The answer's row over this one's.
    private double AnswerScale(int index) => _scales[_active[index]] * SignalNorm;

    private double Scaled(in Frame<T> frame, double alpha, PenaltyUnits units) => alpha * frame.Y.Scale / SignalNorm * units.Factor * frame.Y.Scale / SignalNorm;
}
