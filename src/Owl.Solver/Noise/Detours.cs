using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Noise;

/// <summary>
/// Rivals that no single exchange reaches: two other columns in place of one row, as on the far side of a short cycle in a graph.
/// Their rows of Z must be parallel, which is a likely accident only where the signal has one direction.
/// </summary>
internal readonly ref struct Detours<T>(Context<T> context, in Instance<T> instance)
    where T : unmanaged, INumberBase<T>
{
    // For each row, the pairs are sought among so many columns: those that could take over most of its part.
    private const int Candidates = 40;

    // Two columns cannot make up a row unless one of them takes about this share of it.
    private const double LeastShare = 0.15;

    // Of two that are orthogonal, one takes half, less what noise may hide.
    private const double HalfShare = 0.4;

    // Rivals with one more row stand against a certificate once their odds add up to this.
    private const double MostOdds = 1e-3;

    private readonly Instance<T> _instance = instance;

    private Workspace Workspace => context.Workspace;

    private LinearAlgebra<T> Algebra => context.Algebra;

    public static long ScratchElements(Shape shape, long rows) =>
        (2 * rows * (shape.Columns + (2L * shape.Sensors) + rows)) + (2L * shape.Columns) + (Candidates * ((2L * shape.Sensors) + rows + Candidates + 4)) + Sources.ScratchElements(shape);

    /// <summary>Two columns that make a set as likely as this one, or null.</summary>
    /// <param name="judge">Of the instance.</param>
    /// <param name="likelihood">Of the rows, whose signal has at most one direction.</param>
    /// <param name="rows">Plain rows, all independent.</param>
    /// <param name="challengers">Empty, or the columns nearest to their span. If none of those is close to a row, A has no short cycles there.</param>
    /// <param name="trial">Storage for a rival.</param>
    public (int, int)? Find(in Judge<T> judge, in Likelihood<T> likelihood, ReadOnlySpan<int> rows, ReadOnlySpan<int> challengers, Sources trial)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> basis = likelihood.Fit.Basis, duals = likelihood.Fit.Unique(basis, []);
        if (!challengers.IsEmpty && !Crowding.IsLocal(_instance.A, rows[^1], Workspace) && !AnyIsClose(challengers, basis, duals))
        {
            return null;
        }

        Block<T> residual = likelihood.TakeAlong(Workspace.CopyOf(likelihood.Residual)), unique = likelihood.TakeAlong(likelihood.Unique([]));
        Block<T> overlaps = Probe(duals);
        Span<T> inside = Workspace.Span<T>(overlaps.Columns);
        ColumnKernels.SumSquares(Probe(basis), inside);
        double margin = Certificate.MarginShare * Criterion.StatisticsOf(_instance, judge.Sensors, 1).RowLimit, odds = 0;
        for (int i = 0; i < rows.Length; i++)
        {
            using Workspace.Scope own = Workspace.Open();
            Span<int> columns = _instance.Rules.Required.Contains(rows[i]) ? [] : Closest(overlaps.Row(i), inside, rows);
            if (columns.Length < 2)
            {
                continue;
            }

            // The columns' parts outside the span of the other rows, and what those rows leave.
            Block<T> outside = _instance.SensorAtoms(columns, Algebra), dual = duals.RowRange(i, 1), left = Workspace.CopyOf(residual);
            Block<T> alongDual = Algebra.Product(outside, dual, Adjoint.Right);
            Algebra.Multiply(Algebra.Product(outside, basis, Adjoint.Right), basis, outside, Adjoint.None, -1, 1);
            Algebra.Multiply(alongDual, dual, outside, Adjoint.None, 1, 1);
            Algebra.Multiply(dual, unique.RowRange(i, 1), left, Adjoint.Left, 1, 1);
            Block<T> gram = Algebra.Gram(outside, Adjoint.Right), pulls = Algebra.Product(outside, left);
            double loss = Scalar.AbsSquared(unique[i, 0]), allowed = margin + (Math.Sqrt(Scalar.Epsilon<T>()) * loss);
            for (int j = 0; j < columns.Length; j++)
            {
                for (int l = j + 1; l < columns.Length; l++)
                {
                    double cost = loss - GainOfPair(gram, pulls, j, l);
                    if (cost < allowed)
                    {
                        // A further row must be chosen, and its value must match another's to within the noise.
                        odds += rows.Length * Math.Pow(Math.Tau * Math.Exp(-Math.Max(0, cost)) / loss, _instance.Y.Parts / 2.0) / _instance.Rules.Choices;
                        if (odds > MostOdds || NeedsNoMoreRows(judge, likelihood, rows, i, (columns[j], columns[l]), margin, trial))
                        {
                            return (columns[j], columns[l]);
                        }
                    }
                }
            }
        }

        return null;
    }

    private static double GainOfPair(Block<T> gram, Block<T> pulls, int first, int second)
    {
        double own = Scalar.Real(gram[first, first]), other = Scalar.Real(gram[second, second]);
        double apart = other - (Scalar.AbsSquared(gram[first, second]) / own);
        T rest = pulls[second, 0] - Scalar.Times(Scalar.Conjugate(gram[first, second]) * pulls[first, 0], 1 / own);
        return apart > Math.Sqrt(Scalar.Epsilon<T>()) * other ? (Scalar.AbsSquared(pulls[first, 0]) / own) + (Scalar.AbsSquared(rest) / apart) : 0;
    }

    private static double ShareOf(T overlap, T inside) => Scalar.AbsSquared(overlap) / (Scalar.AbsSquared(overlap) + Math.Max(1 - Scalar.Real(inside), Scalar.Epsilon<T>()));

    private bool AnyIsClose(ReadOnlySpan<int> columns, Block<T> basis, Block<T> duals)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> atoms = _instance.SensorAtoms(columns, Algebra), overlaps = Algebra.Product(duals, atoms, Adjoint.Right);
        Span<T> inside = Workspace.Span<T>(columns.Length);
        ColumnKernels.SumSquares(Algebra.Product(basis, atoms, Adjoint.Right), inside);

        // In few dimensions, some random column is as close as that, and closeness rules nothing out.
        double least = Math.Max(LeastShare, 4 * Math.Log(_instance.A.Count * (double)duals.Rows) / _instance.Y.Parts / basis.Columns), most = 0;
        for (int i = 0; i < overlaps.Rows * columns.Length; i++)
        {
            most = Math.Max(most, ShareOf(overlaps[i / columns.Length, i % columns.Length], inside[i % columns.Length]));
        }

        return least > HalfShare || most > least;
    }

    // A row for each of these directions, of its overlap with every column. In new scratch.
    private Block<T> Probe(Block<T> directions)
    {
        Block<T> overlaps = Workspace.Matrix<T>(directions.Rows, _instance.A.Count);
        using Workspace.Scope scope = Workspace.Open();
        _instance.A.Probe(_instance.FromSensors(directions, Algebra), 0, overlaps, Algebra);
        return overlaps;
    }

    // In new scratch. It is empty if none comes close.
    private Span<int> Closest(ReadOnlySpan<T> overlaps, ReadOnlySpan<T> inside, ReadOnlySpan<int> rows)
    {
        Span<int> columns = Workspace.Span<int>(Candidates);
        Span<double> shares = Workspace.Span<double>(Candidates);
        var leaders = new Leaders(shares, columns, floor: 0);
        foreach (int column in _instance.Rules.AllowedRows)
        {
            double share = ShareOf(overlaps[column], inside[column]);
            if (share > leaders.Bar && !rows.Contains(column))
            {
                leaders.Add(share, column);
            }
        }

        return leaders.Count > 0 && TensorPrimitives.Max<double>(shares[..leaders.Count]) > LeastShare ? columns[..leaders.Count] : [];
    }

    // Whether, with the pair in place of the row, some other row can go, and the rest still fit as well.
    private bool NeedsNoMoreRows(in Judge<T> judge, in Likelihood<T> likelihood, ReadOnlySpan<int> rows, int replaced, (int First, int Second) pair, double margin, Sources trial)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<int> rival = Workspace.Span<int>(rows.Length + 1);
        rows.CopyTo(rival);
        (rival[replaced], rival[^1]) = pair;
        if (rival.Length >= judge.Sensors)
        {
            return false;
        }

        trial.Set(rival);
        judge.KeepNeeded(trial);
        double added = judge.Fit(trial.Groups, default, out _).SquaredResidual - likelihood.SquaredResidual;
        return trial.Groups.Length <= rows.Length && added < Math.Max(2 * margin * likelihood.Noise * likelihood.Test.Excess, _instance.Y.ExactSquared);
    }
}
