using System.Runtime.CompilerServices;
using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Penalties;

/// <summary>Minimises ℓ2,1 on a working set of sparse columns, by coordinate descent on the residual. A sweep costs the set's entries.</summary>
internal readonly ref struct SparseDescent<T>(Context<T> context, WorkingSet<T> set, GramSystem<T> system, LassoPenalty<T> penalty)
    where T : unmanaged, INumberBase<T>
{
    // In a sweep, an entry takes as long as so many multiply-adds of a dense product.
    private const double EntryCost = 50;

    // With fewer sweeps than this for the price of the inner products, those serve better.
    private const double FewestSweeps = 24;

    private readonly LassoPenalty<T> _penalty = penalty;
    private readonly Block<T> _z = system.ZAdjoint;

    private Workspace Workspace => context.Workspace;

    public static long ScratchElements(long places, long dimension, long signals) => (signals * ((((2 * Anderson.Memory) + 8) * places) + (2 * dimension))) + places;

    /// <summary>Sweeps until the squared violation of stationarity is within the goal. False once they cost what the dense methods would, or time runs out.</summary>
    /// <param name="goal">For the violation.</param>
    /// <param name="spent">The multiply-adds of the sweeps so far at this α.</param>
    public bool Run(double goal, ref double spent)
    {
        double places = set.Count, denseCost = places * places * ((set.Dimension / 2.0) + places), sweepCost = EntryCost * _z.Rows * (set.Entries + places);
        if (spent + (FewestSweeps * sweepCost) > denseCost)
        {
            return false;
        }

        using Workspace.Scope scope = Workspace.Open();
        Block<T> residual = Workspace.CopyOf(system.YAdjoint), slopes = Workspace.Matrix<T>(_z.Rows, _z.Columns);
        Block<T> history = Workspace.Matrix<T>(Anderson.Memory + 1, _z.Rows * _z.Columns);
        set.Subtract(_z, residual, context.Algebra);
        var random = new Shuffler(context.Options.Seed);
        Span<int> order = Workspace.Span<int>(set.Count);
        for (int place = 0; place < order.Length; place++)
        {
            order[place] = place;
        }

        for (; spent < denseCost && context.MayGoOn; spent += history.Rows * sweepCost)
        {
            set.WriteSlopes(residual, slopes, context.Algebra);
            if (_penalty.Violation(_z, slopes) <= goal)
            {
                return true;
            }

            // In one fixed order, columns that all lean the same way take several times the sweeps. Extrapolation needs it fixed for a while.
            random.Shuffle(order);
            context.CountIteration();
            for (int sweep = 0; sweep < history.Rows; sweep++)
            {
                Sweep(order, residual);
                history.RowRange(sweep, 1).Reshape(_z.Rows, _z.Columns).CopyFrom(_z);
            }

            Extrapolate(history, residual);
        }

        return false;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Sweep(ReadOnlySpan<int> order, Block<T> residual)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<T> slope = Workspace.Span<T>(_z.Rows), change = Workspace.Span<T>(_z.Rows);
        SparseColumns<T> a = set.Sparse!;
        ReadOnlySpan<int> columns = set.Columns;
        foreach (int place in order)
        {
            for (int k = 0; k < slope.Length; k++)
            {
                slope[k] = a.Along(columns[place], residual.Row(k));
            }

            bool hasMoved = _penalty.Settle(_z, place, slope, change);
            for (int k = 0; hasMoved && k < change.Length; k++)
            {
                a.AddAtom(columns[place], -change[k], residual.Row(k));
            }
        }
    }

    private void Extrapolate(Block<T> history, Block<T> residual)
    {
        using Workspace.Scope scope = Workspace.Open();
        if (Anderson.Blend(history, _z.Rows * _z.Columns, context.Algebra) is not { } blend)
        {
            return;
        }

        Block<T> z = blend.Reshape(_z.Rows, _z.Columns), left = Workspace.CopyOf(system.YAdjoint);
        if (_penalty.IsSigned)
        {
            z.ClipBelowZero();
        }

        set.Subtract(z, left, context.Algebra);
        if (_penalty.Value(z) + (0.5 * left.SquaredNorm()) < _penalty.Value(_z) + (0.5 * residual.SquaredNorm()))
        {
            _z.CopyFrom(z);
            residual.CopyFrom(left);
        }
    }
}
