using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Penalties;

/// <summary>
/// What one pass over A shows of a few Z on a working set, each meant for an α of its own. A pass with one real signal
/// is bound by memory, so it reads several for the cost of one. They are a queue, and hold until the set changes.
/// </summary>
internal sealed class Readings<T>(Context<T> context, WorkingSet<T> set, GramSystem<T> system)
    where T : unmanaged, INumberBase<T>
{
    public const int MostReadings = 6;

    private Frame<T> _frame;
    private Block<T> _z;
    private Block<T> _residuals;
    private Block<T> _slopes;
    private Block<double> _correlations;
    private int _first;
    private int _end;

    public int Count => _end - _first;

    /// <summary>How many one pass can take.</summary>
    public int Capacity => _correlations.Rows;

    /// <summary>Zᴴ of the first.</summary>
    public Block<T> ZAdjoint => _z.Slice(_first * Signals, Signals, 0, set.Count);

    /// <summary>Rᴴ of the first.</summary>
    public Block<T> Residual => _residuals.RowRange(_first * Signals, Signals);

    /// <summary>(ÂᴴR)ᴴ of the first, on the set.</summary>
    public Block<T> Slopes => _slopes.Slice(_first * Signals, Signals, 0, set.Count);

    private int Signals => system.YAdjoint.Rows;

    public static long ScratchElements(long capacity, long columns, long dimension, long signals) =>
        (Math.Max(signals, MostReadings) * ((2 * capacity) + (3 * dimension) + (2 * columns))) + (2 * MostReadings * columns);

    /// <summary>Starts with none, and with storage that the scope owns.</summary>
    public Workspace.Scope Open(in Frame<T> frame)
    {
        Workspace workspace = context.Workspace;
        Workspace.Scope scope = workspace.Open();
        (_frame, IColumns<T> a, int capacity) = (frame, frame.A, system.IsScalar ? MostReadings : 1);
        _z = workspace.Matrix<T>(capacity * Signals, set.Capacity);
        _slopes = workspace.Matrix<T>(capacity * Signals, set.Capacity);
        _residuals = workspace.Matrix<T>(capacity * Signals, a.Dimension);
        _correlations = workspace.Matrix<double>(capacity, a.Count);
        Clear();
        return scope;
    }

    /// <summary>‖âᴴR‖ for every column of A, in the directions that the signs leave open from zero.</summary>
    public Span<double> Correlations(int index) => _correlations.Row(_first + index);

    public void Clear() => (_first, _end) = (0, 0);

    public void DropFirst() => _first++;

    /// <summary>Queues the system's present Z for the next pass.</summary>
    public void Add() => _z.Slice(_end++ * Signals, Signals, 0, set.Count).CopyFrom(system.ZAdjoint);

    /// <summary>Makes the pass.</summary>
    public void Take(in LassoPenalty<T> penalty)
    {
        (LinearAlgebra<T> algebra, Workspace workspace) = (context.Algebra, context.Workspace);
        using Workspace.Scope scope = workspace.Open();
        Block<T> residuals = _residuals.Top(_end * Signals);
        for (int i = 0; i < _end; i++)
        {
            residuals.RowRange(i * Signals, Signals).CopyFrom(system.YAdjoint);
        }

        set.Subtract(_z.Slice(0, residuals.Rows, 0, set.Count), residuals, algebra);
        if (system.IsScalar)
        {
            ProbeEach(residuals, penalty.IsSigned);
            return;
        }

        set.WriteSlopes(residuals, Slopes, algebra);
        if (penalty.Shares is null)
        {
            _frame.A.Score(workspace.AdjointOf(residuals), Correlations(0), algebra, onlyPositive: penalty.IsSigned);
            TensorPrimitives.Sqrt(Correlations(0), Correlations(0));
            return;
        }

        // On the simplex, a row can grow only at the others' cost.
        Block<T> slopes = _frame.A.Correlations(workspace.AdjointOf(residuals), algebra), multipliers = penalty.Multipliers(ZAdjoint, Slopes);
        foreach (int column in _frame.Rules.AllowedRows)
        {
            Vectors.Sum(slopes.Row(column), -1 / (_frame.A.Lengths[column] * _frame.Y.Scale), multipliers.Row(0), slopes.Row(column));
        }

        slopes.ClipBelowZero();
        RowKernels.SumSquares(slopes.View, Correlations(0), root: true);
    }

    private void ProbeEach(Block<T> residuals, bool isSigned)
    {
        Block<T> slopes = context.Workspace.Matrix<T>(residuals.Rows, _frame.A.Count);
        _frame.A.Probe(residuals, 0, slopes, context.Algebra);
        ReadOnlySpan<int> columns = set.Columns;
        for (int i = 0; i < residuals.Rows; i++)
        {
            Span<T> all = slopes.Row(i), onSet = _slopes.Row(i);
            for (int place = 0; place < columns.Length; place++)
            {
                onSet[place] = all[columns[place]];
            }

            // A negative correlation is below every threshold.
            if (!isSigned)
            {
                TensorPrimitives.Abs(all, all);
            }

            TensorPrimitives.ConvertTruncating(all, _correlations.Row(i));
        }
    }
}
