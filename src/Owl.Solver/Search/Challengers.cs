using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Search;

/// <summary>
/// In one pass over A, finds the columns that could change a support: those that the residual correlates with, and those
/// near the support's span, which could stand in for one of its rows. Nearness is judged from a few random directions.
/// </summary>
internal sealed class Challengers<T>(Context<T> context, WorkingSet<T> set)
    where T : unmanaged, INumberBase<T>
{
    private const int Probes = 4;
    private const int FewestOfEachKind = 16;
    private const int FewestNearSignal = 96;
    private const double NearlyExact = 1e-4;

    private readonly Survey<T> _survey = new(context.Algebra);

    /// <summary>As of the last pass, roughly the largest ratio of a column's energy inside the support's span to that outside.</summary>
    public double LargestNearness { get; private set; }

    public static long ScratchElements(Shape shape)
    {
        long probes = Math.Min(shape.Dimension, shape.Signals) + (2 * Probes);
        return (3 * probes * shape.Dimension) + Survey<T>.ScratchElements(shape.Columns, probes) + (8L * shape.Rank);
    }

    /// <summary>Adds them to the set, which must hold just the support.</summary>
    public void Admit(IColumns<T> a, Block<T> y)
    {
        using Workspace.Scope scope = context.Workspace.Open();
        Block<T> probes = MakeProbes(y);
        Block<double> energies = _survey.Of(a, probes, y.Columns, probes.Rows - Probes, probes.Rows);
        Span<double> correlations = energies.Row(0), outside = energies.Row(1), nearness = energies.Row(2);
        double largest = 0;
        for (int j = 0; j < nearness.Length; j++)
        {
            nearness[j] /= correlations[j] + outside[j] + (Scalar.Epsilon<float>() * Scalar.Epsilon<float>());
            largest = set.Holds(j) ? largest : Math.Max(largest, nearness[j]);
        }

        // Each probe sees one dimension's share of the energy on its side.
        LargestNearness = largest * (probes.Rows - Probes) / Probes * set.Count / Math.Max(1, y.Rows - set.Count);

        int each = Math.Min(Math.Max(set.Rules.RowsIn(FewestOfEachKind), set.Count / 8), set.Room / 2);
        set.Rules.PoolScores(correlations);
        set.AddBest(nearness, each);
        set.AddBest(correlations, each);
        context.CountIteration();
    }

    /// <summary>Adds the columns closest to the span of Y, where true rows lie whatever the support so far.</summary>
    public void AdmitNearSignal(IColumns<T> a, Block<T> y)
    {
        using Workspace.Scope scope = context.Workspace.Open();
        Block<T> basis = context.Workspace.AdjointOf(y);
        for (int i = 0; i < basis.Rows; i++)
        {
            Normalize(basis.RowRange(i, 1));
        }

        Span<double> nearness = _survey.Of(a, basis, basis.Rows).Row(0);
        set.AddBest(nearness, Math.Min(Math.Max(FewestNearSignal, set.Count), set.Room));
        context.CountIteration();
    }

    private static void Normalize(Block<T> rows)
    {
        double squared = rows.SquaredNorm();
        rows.Scale(squared > Scalar.ShortestLength<T>() ? Math.Sqrt(rows.Rows / squared) : 0);
    }

    // As rows: the residual, then random directions outside the span if the residual has few, then random ones inside it.
    private Block<T> MakeProbes(Block<T> y)
    {
        (LinearAlgebra<T> algebra, Workspace workspace) = (context.Algebra, context.Workspace);
        int extra = y.Columns < 2 * Probes ? Probes : 0;
        Block<T> rows = workspace.Matrix<T>(y.Columns + extra + Probes, y.Rows);
        using Workspace.Scope scope = workspace.Open();
        Block<T> basis = BasisOfSupport();
        Block<T> residual = rows.Top(y.Columns), outside = rows.RowRange(y.Columns, extra), inside = rows.RowRange(y.Columns + extra, Probes);
        var random = new Shuffler(context.Options.Seed + context.Iterations);
        residual.CopyAdjointFrom(y);
        outside.CopyFrom(random.NextMatrix<T>(extra, y.Rows, workspace));
        RemoveSpan(basis, rows.Top(y.Columns + extra));

        // What is left of a near-exact fit is partly rounding error, which lies in the span too.
        if (residual.SquaredNorm() <= NearlyExact * y.SquaredNorm())
        {
            RemoveSpan(basis, residual);
        }

        algebra.Multiply(random.NextMatrix<T>(Probes, basis.Rows, workspace), basis, inside);
        Normalize(residual);
        Normalize(outside);
        Normalize(inside);
        return rows;
    }

    // Orthonormal rows, in new scratch. The plan has that room for the incumbent, which is not open yet.
    private Block<T> BasisOfSupport()
    {
        LinearAlgebra<T> algebra = context.Algebra;
        Block<T> rows = context.Workspace.CopyOf(set.Atoms);
        using Workspace.Scope scope = context.Workspace.Open();
        Block<T> factor = algebra.Gram(rows, Adjoint.Right);
        if (set.Count > 0 && algebra.Cholesky(factor) && LeastSquares<T>.IsWellConditioned(factor))
        {
            algebra.Solve(factor, rows, adjoint: true);
            return rows;
        }

        var basis = new GrowingBasis<T>(rows);
        for (int place = 0; place < set.Count; place++)
        {
            basis.TryAdd(set, place);
        }

        return basis.Rows;
    }

    private void RemoveSpan(Block<T> basis, Block<T> rows)
    {
        using Workspace.Scope scope = context.Workspace.Open();
        context.Algebra.Multiply(context.Algebra.Product(rows, basis, Adjoint.Right), basis, rows, Adjoint.None, -1, 1);
    }
}
