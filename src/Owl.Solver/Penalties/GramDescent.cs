using System.Runtime.CompilerServices;
using Owl.Solver.Execution;

namespace Owl.Solver.Penalties;

/// <summary>
/// Minimises ℓ2,1 on a working set, by block coordinate descent on its Gram matrix. Every few sweeps it
/// extrapolates (Anderson), and keeps that only if the objective falls.
/// </summary>
internal readonly ref struct GramDescent<T>(Context<T> context, GramSystem<T> system, LassoPenalty<T> penalty)
    where T : unmanaged, INumberBase<T>
{
    private const int Memory = Anderson.Memory;
    private const int FewSweeps = 60;
    private const int SplittingSteps = 400;

    // In multiply-adds, over the cube of the order.
    private const int EigenCost = 10;

    // Up to this many signals, each change of a row is passed on to all others at once. With more, a block's changes go in one product.
    private const int FewSignals = 2;
    private const int BlockRows = 16;

    private readonly LassoPenalty<T> _penalty = penalty;
    private readonly Block<T> _gram = system.Gram;
    private readonly Block<T> _z = system.ZAdjoint;
    private readonly Block<T> _slopes = system.Slopes;

    private LinearAlgebra<T> Algebra => context.Algebra;

    private Workspace Workspace => context.Workspace;

    public static long ScratchElements(long capacity, long signals) => (signals * ((capacity * ((3 * Memory) + 5)) + (2 * BlockRows))) + (8 * capacity);

    /// <summary>Sweeps until the squared violation of stationarity is within the goal. False if that is too slow, or the solve's time runs out.</summary>
    public bool Run(double goal)
    {
        using Workspace.Scope scope = Workspace.Open();
        system.Refresh();

        // Sweeps go on until they have cost about as much as splitting would: its steps, which are cheaper on a wide set, and an eigendecomposition.
        double order = Math.Min(_z.Columns, system.YAdjoint.Columns);
        double sweepsLeft = Math.Min(FewSweeps, SplittingSteps * order / _z.Columns) + (EigenCost * order * order * order / _z.Columns / _z.Columns / _z.Rows);

        // Each row holds Z and then the slopes after one sweep.
        Block<T> history = Workspace.Matrix<T>(Memory + 1, 2 * _z.Rows * _z.Columns);
        for (int sweep = 0; _penalty.Violation(_z, _slopes) > goal; sweep = (sweep + 1) % (Memory + 1))
        {
            if (sweepsLeft-- <= 0 || !context.MayGoOn)
            {
                return false;
            }

            context.CountIteration();
            if (_penalty.Groups.AreSingles)
            {
                SweepRows();
            }
            else
            {
                SweepGroups();
            }

            Block<T> state = history.RowRange(sweep, 1).Reshape(2 * _z.Rows, _z.Columns);
            state.Top(_z.Rows).CopyFrom(_z);
            state.RowRange(_z.Rows, _z.Rows).CopyFrom(_slopes);
            if (sweep == Memory)
            {
                Extrapolate(history);
            }
        }

        return true;
    }

    // A proximal gradient step for each group. The largest row sum of its Gram matrix bounds the curvature.
    private void SweepGroups()
    {
        for (int group = 0; group < _penalty.Groups.Count; group++)
        {
            using Workspace.Scope scope = Workspace.Open();
            (int first, int size, double curvature) = (_penalty.Groups[group][0], _penalty.Groups[group].Length, 1);
            for (int j = first; j < first + size; j++)
            {
                double sum = 0;
                foreach (T overlap in _gram.Row(j).Slice(first, size))
                {
                    sum += Math.Sqrt(Scalar.AbsSquared(overlap));
                }

                curvature = Math.Max(curvature, sum);
            }

            Block<T> z = _z.ColumnRange(first, size), change = Workspace.CopyOf(z);
            z.SetSum(z, 1 / curvature, _slopes.ColumnRange(first, size));
            _penalty.Prox(z, first, curvature);
            change.SetSum(change, -1, z);
            if (change.Largest() > 0)
            {
                Algebra.Multiply(change, _gram.RowRange(first, size), _slopes, Adjoint.None, 1, 1);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SweepRows()
    {
        using Workspace.Scope scope = Workspace.Open();
        (int count, int signals) = (_z.Columns, _z.Rows);
        Block<T> slopes = _slopes;
        if (signals <= FewSignals)
        {
            Span<T> change = Workspace.Span<T>(signals), slope = Workspace.Span<T>(signals);
            for (int j = 0; j < count; j++)
            {
                (slope[0], slope[^1]) = (slopes[0, j], slopes[signals - 1, j]);
                bool hasMoved = _penalty.Settle(_z, j, slope, change);
                for (int k = 0; hasMoved && k < signals; k++)
                {
                    Vectors.Add(slopes.Row(k), -change[k], _gram.Row(j));
                }
            }

            return;
        }

        Block<T> local = Workspace.Matrix<T>(BlockRows, signals), changes = Workspace.Matrix<T>(BlockRows, signals);
        for (int first = 0; first < count; first += BlockRows)
        {
            int rows = Math.Min(BlockRows, count - first);
            Transposition.Copy(slopes.ColumnRange(first, rows).View, local.Top(rows).Span, conjugate: false);
            for (int i = 0; i < rows; i++)
            {
                bool hasMoved = _penalty.Settle(_z, first + i, local.Row(i), changes.Row(i));
                for (int later = i + 1; hasMoved && later < rows; later++)
                {
                    Vectors.Add(local.Row(later), -_gram[first + i, first + later], changes.Row(i));
                }

                Vectors.Conjugate(changes.Row(i));
            }

            Algebra.Multiply(changes.Top(rows), _gram.RowRange(first, rows), slopes, Adjoint.Left, -1, 1);
        }
    }

    private void Extrapolate(Block<T> history)
    {
        using Workspace.Scope scope = Workspace.Open();
        if (Anderson.Blend(history, history.Columns / 2, Algebra) is not { } blend)
        {
            return;
        }

        blend = blend.Reshape(2 * _z.Rows, _z.Columns);
        Block<T> z = blend.Top(_z.Rows), slopes = blend.RowRange(_z.Rows, _z.Rows);
        if (_penalty.IsSigned)
        {
            // The slopes follow what clipping adds.
            Block<T> added = Workspace.CopyOf(z);
            z.ClipBelowZero();
            added.SetSum(z, -1, added);
            Algebra.Multiply(added, _gram, slopes, Adjoint.None, -1, 1);
        }

        if (system.Objective(z, slopes, _penalty) < system.Objective(_z, _slopes, _penalty))
        {
            _z.CopyFrom(z);
            _slopes.CopyFrom(slopes);
        }
    }
}
