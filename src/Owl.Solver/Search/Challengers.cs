using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Search;

/// <summary>
/// In one pass over A, finds the columns that could change a support: those that the residual correlates with, along the signal's directions
/// and beside them, and those near the support's span, which could stand in for one of its rows. Nearness is judged from a few random directions.
/// </summary>
internal sealed class Challengers<T>(Context<T> context, WorkingSet<T> set)
    where T : unmanaged, INumberBase<T>
{
    private const int Probes = 4;
    private const int FewestOfEachKind = 12;
    private const int FewestNearSignal = 96;
    private const double NearlyExact = 1e-4;

    // Of many directions a quarter are probed. A row with twice the energy that the test asks for still ranks among the first.
    private const int FewestDirections = 8;
    private const int DirectionsPerProbe = 4;

    // A coarse pass cannot rank columns that are within this many times its resolution of the span.
    private const double Unresolved = 100;

    private readonly Survey<T> _survey = new(context.Algebra);

    /// <summary>As of the last pass, roughly the largest ratio of a column's energy inside the support's span to that outside.</summary>
    public double LargestNearness { get; private set; }

    public static long ScratchElements(Shape shape)
    {
        long probes = Math.Min(shape.Dimension, shape.Signals) + (2 * Probes);
        return (3 * probes * shape.Dimension) + Survey<T>.ScratchElements(shape, probes) + (8L * shape.Rank);
    }

    /// <summary>Adds them to the set, which must hold just the support. So many of Y's directions carry the signal.</summary>
    public void Admit(in Frame<T> frame, int rank)
    {
        using Workspace.Scope scope = context.Workspace.Open();
        (int along, int beside) = (Probed(rank), Probed(frame.Spectrum.Rank - rank));
        Block<T> probes = MakeProbes(frame.Spectrum.Reduced(rank + beside), rank, along);
        ReadOnlySpan<int> ends = [along, along + beside, probes.Rows - Probes, probes.Rows];
        Block<double> energies = WithNearness(_survey.Roughly(frame.A, probes, ends), probes.Rows);
        if (frame.A.Coarse is not null && LargestNearness * Unresolved * CoarseMatrix<T>.Resolution > 1)
        {
            energies = WithNearness(_survey.Of(frame.A, probes, ends), probes.Rows);
        }

        int each = Math.Min(Math.Max(set.Rules.RowsIn(FewestOfEachKind), set.Count / 8), set.Room / (beside > 0 ? 3 : 2));
        set.AddBest(energies.Row(3), each);
        for (int look = 0; look < (beside > 0 ? 2 : 1); look++)
        {
            set.Rules.PoolScores(energies.Row(look));
            set.AddBest(energies.Row(look), each);
        }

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

    private static int Probed(int directions) => Math.Min(directions, Math.Max(FewestDirections, directions / DirectionsPerProbe));

    private static void Normalize(Block<T> rows)
    {
        double squared = rows.SquaredNorm();
        rows.Scale(squared > Scalar.ShortestLength<T>() ? Math.Sqrt(rows.Rows / squared) : 0);
    }

    // Turns the last row, of the energies inside the span, into their ratios to all the others.
    private Block<double> WithNearness(Block<double> energies, int probes)
    {
        Span<double> outside = energies.Row(2), nearness = energies.Row(3);
        TensorPrimitives.Add(outside, energies.Row(0), outside);
        TensorPrimitives.Add(outside, energies.Row(1), outside);
        TensorPrimitives.Add(outside, Scalar.Epsilon<float>() * Scalar.Epsilon<float>(), outside);
        TensorPrimitives.Divide(nearness, outside, nearness);
        foreach (int column in set.Columns)
        {
            nearness[column] = 0;
        }

        // Each probe sees one dimension's share of the energy on its side.
        LargestNearness = Vectors.Largest<double>(nearness) * (probes - Probes) / Probes * set.Count / Math.Max(1, set.Dimension - set.Count);
        return energies;
    }

    // As rows: the residual along the signal and beside it, then random directions outside the span if those are few, then random ones inside it.
    private Block<T> MakeProbes(Block<T> y, int rank, int along)
    {
        (LinearAlgebra<T> algebra, Workspace workspace) = (context.Algebra, context.Workspace);
        (int seen, int beside) = (along + y.Columns - rank, y.Columns - rank);
        int extra = Math.Max(0, Probes - seen);
        Block<T> rows = workspace.Matrix<T>(seen + extra + Probes, y.Rows);
        using Workspace.Scope scope = workspace.Open();
        Spanning span = SpanOfSupport();
        Block<T> residual = rows.Top(along), outside = rows.RowRange(seen, extra), inside = rows.RowRange(seen + extra, Probes);
        var random = new Shuffler(context.Options.Seed + context.Iterations);
        residual.CopyAdjointFrom(along < rank ? algebra.Product(y.Left(rank), random.NextMatrix<T>(rank, along, workspace)) : y.Left(rank));
        rows.RowRange(along, beside).CopyAdjointFrom(y.ColumnRange(rank, beside));
        outside.CopyFrom(random.NextMatrix<T>(extra, y.Rows, workspace));
        double signalSquared = residual.SquaredNorm();
        RemoveSpan(span, rows.Top(seen + extra));

        // What is left of a near-exact fit is partly rounding error, which lies in the span too.
        if (residual.SquaredNorm() <= NearlyExact * signalSquared)
        {
            RemoveSpan(span, residual);
        }

        Block<T> mix = random.NextMatrix<T>(span.Rows.Rows, Probes, workspace);
        algebra.Solve(span.Factor, mix, adjoint: false);
        algebra.Multiply(mix, span.Rows, inside, Adjoint.Left);
        Normalize(residual);
        Normalize(rows.RowRange(along, beside));
        Normalize(outside);
        Normalize(inside);
        return rows;
    }

    // In new scratch. The plan has that room for the incumbent, which is not open yet.
    private Spanning SpanOfSupport()
    {
        Block<T> factor = context.Algebra.Gram(set.Atoms, Adjoint.Right);
        if (set.Count > 0 && context.Algebra.Cholesky(factor) && LeastSquares<T>.IsWellConditioned(factor))
        {
            return new Spanning(set.Atoms, factor);
        }

        var basis = new GrowingBasis<T>(context.Workspace.Matrix<T>(set.Count, set.Dimension));
        for (int place = 0; place < set.Count; place++)
        {
            basis.TryAdd(set, place);
        }

        factor = factor.Slice(0, basis.Count, 0, basis.Count);
        factor.SetIdentity();
        return new Spanning(basis.Rows, factor);
    }

    private void RemoveSpan(in Spanning span, Block<T> rows)
    {
        using Workspace.Scope scope = context.Workspace.Open();
        Block<T> shares = context.Algebra.Product(span.Rows, rows, Adjoint.Right);
        context.Algebra.SolveCholesky(span.Factor, shares);
        context.Algebra.Multiply(shares, span.Rows, rows, Adjoint.Left, -1, 1);
    }

    /// <summary>Independent rows, and the Cholesky factor of their Gram matrix.</summary>
    private readonly record struct Spanning(Block<T> Rows, Block<T> Factor);
}
