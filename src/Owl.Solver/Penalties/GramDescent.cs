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
    private const int Memory = 5;
    private const int FewSweeps = 60;
    private const int SplittingSteps = 400;

    // In multiply-adds, over the cube of the order.
    private const int EigenCost = 10;

    // Up to this many signals, each change of a row is passed on to all others at once. With more, a block's changes go in one product.
    private const int FewSignals = 2;
    private const int BlockRows = 16;

    private readonly LassoPenalty<T> _penalty = penalty;
    private readonly bool _isSigned = penalty.IsSigned;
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
                SweepRows(_penalty.Thresholds);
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
    private void SweepRows(ReadOnlySpan<double> thresholds)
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
                bool hasMoved = Update(j, thresholds[j], slope, change);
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
                bool hasMoved = Update(first + i, thresholds[first + i], local.Row(i), changes.Row(i));
                for (int later = i + 1; hasMoved && later < rows; later++)
                {
                    Vectors.Add(local.Row(later), -_gram[first + i, first + later], changes.Row(i));
                }

                Vectors.Conjugate(changes.Row(i));
            }

            Algebra.Multiply(changes.Top(rows), _gram.RowRange(first, rows), slopes, Adjoint.Left, -1, 1);
        }
    }

    // A unit column's best row is z + slope, shrunk by t. False if that is no change.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool Update(int place, double threshold, ReadOnlySpan<T> slope, Span<T> change)
    {
        (double squared, bool isSigned) = (0, _isSigned);
        for (int k = 0; k < change.Length; k++)
        {
            change[k] = _z[k, place] + slope[k];
            if (isSigned && T.IsNegative(change[k]))
            {
                change[k] = T.Zero;
            }

            squared += Scalar.AbsSquared(change[k]);
        }

        double factor = squared > threshold * threshold ? 1 - (threshold / Math.Sqrt(squared)) : 0;
        bool hasMoved = false;
        for (int k = 0; k < change.Length; k++)
        {
            T next = Scalar.Times(change[k], factor);
            (change[k], _z[k, place]) = (next - _z[k, place], next);
            hasMoved |= !T.IsZero(change[k]);
        }

        return hasMoved;
    }

    // The blend of the last sweeps, with shares that add up to 1, whose own step would be shortest.
    private void Extrapolate(Block<T> history)
    {
        using Workspace.Scope scope = Workspace.Open();
        int size = history.Columns / 2;
        Block<T> steps = Workspace.Matrix<T>(Memory, size);
        steps.SetSum(history.Slice(1, Memory, 0, size), -1, history.Slice(0, Memory, 0, size));
        Block<T> overlaps = Workspace.Matrix<T>(Memory, Memory), shares = Workspace.Matrix<T>(Memory, 1);
        for (int i = 0; i < Memory; i++)
        {
            shares[i, 0] = T.One;
            for (int j = i; j < Memory; j++)
            {
                overlaps[i, j] = Scalar.From<T>(Vectors.RealDot<T>(steps.Row(i), steps.Row(j)));
            }
        }

        overlaps.AddToDiagonal(16 * Scalar.Epsilon<T>() * Scalar.Real(overlaps[0, 0]));
        if (!Algebra.Cholesky(overlaps))
        {
            return;
        }

        Algebra.SolveCholesky(overlaps, shares);
        double total = Scalar.Real(TensorPrimitives.Sum<T>(shares.Reshape(1, Memory).Row(0)));
        Block<T> blend = Workspace.Matrix<T>(1, history.Columns);
        blend.Clear();
        for (int i = 0; i < Memory; i++)
        {
            Vectors.Sum(blend.Row(0), Scalar.Real(shares[i, 0]) / total, history.Row(i + 1), blend.Row(0));
        }

        blend = blend.Reshape(2 * _z.Rows, _z.Columns);
        Block<T> z = blend.Top(_z.Rows), slopes = blend.RowRange(_z.Rows, _z.Rows);
        if (_isSigned)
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
