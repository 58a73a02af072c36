using Owl.Solver.Execution;
using Owl.Solver.Operators;

namespace Owl.Solver.Selection;

/// <summary>The fit of every target on some columns.</summary>
/// <param name="Columns">The columns.</param>
/// <param name="Share">The ridge.</param>
/// <param name="Weights">For each target at its size, the factors of the unit atoms.</param>
/// <param name="SquaredError">Of all targets together.</param>
/// <param name="Objective">That with the ridge's penalty.</param>
internal sealed record Regressed<T>(int[] Columns, double Share, T[][] Weights, double SquaredError, double Objective);

/// <summary>
/// Ridge regression on the entries of a sparse table, by conjugate gradients. The levels of a category share no row, so a few passes
/// fit any number of them, where a factorisation would take their cube.
/// </summary>
internal sealed class SparseRegression<T>
    where T : unmanaged, INumberBase<T>
{
    // A search needs the squared gradient only to be this share of the objective. Unlike levels, numbers may lie all but in the
    // span of other columns, and then a faint slope leads to a large gain.
    private const double RoughForLevels = 1e-8;
    private const double RoughForNumbers = 1e-22;

    private const int Probes = 2;

    private const int SpareSteps = 100;

    private readonly SelectionProblem<T> _problem;
    private readonly SparseColumns<T> _table;
    private readonly T[][] _targets;

    // By set of groups. The searches and refits under several ridges ask for the same sets again and again.
    private readonly Dictionary<string, List<Regressed<T>>> _known = [];

    public SparseRegression(SelectionProblem<T> problem)
    {
        (_problem, _table) = (problem, problem.Sparse!);
        _targets = Array.ConvertAll(problem.Roles.Targets, target =>
        {
            var values = new T[_table.Dimension];
            _table.AddMix([target], [Scalar.From<T>(problem.Sizes[target])], values);
            return values;
        });
        Empty = new([], 0, Array.ConvertAll(_targets, _ => Array.Empty<T>()), problem.TotalSquared, problem.TotalSquared);
    }

    public Regressed<T> Empty { get; }

    private Workspace Workspace => _problem.Algebra.Workspace;

    /// <summary>Good enough to compare sets of groups by. Their columns may come in any order.</summary>
    public Regressed<T> Roughly(int[] units, Ridge<T> ridge, Regressed<T> start)
    {
        string key = string.Join(' ', units.Order());
        List<Regressed<T>> fits = _known.TryGetValue(key, out List<Regressed<T>>? earlier) ? earlier : _known[key] = [];
        if (fits.Find(fit => fit.Share == ridge.Share) is not { } found)
        {
            found = Solve(_problem.Groups.ColumnsOf(units), ridge, fits.MinBy(fit => Math.Abs(fit.Share - ridge.Share)) ?? start, Rough(units));
            fits.Add(found);
        }

        return found;
    }

    /// <summary>To the rounding of the arithmetic.</summary>
    public Regressed<T> Exactly(int[] columns, Ridge<T> ridge, Regressed<T> start) => Solve(columns, ridge, start, 0);

    /// <summary>For each column of the table, what it would gain if it were orthogonal to the fit's.</summary>
    public double[] Scores(Regressed<T> fit, Ridge<T> ridge)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<T> residual = Workspace.Span<T>(_table.Dimension);
        double[] scores = new double[_table.Count];
        for (int t = 0; t < _targets.Length; t++)
        {
            WriteResidual(t, fit.Columns, fit.Weights[t], residual);
            foreach (int column in _problem.AllowedColumns)
            {
                scores[column] += Scalar.AbsSquared(_table.CorrelateCentred(column, residual)) * (ridge.IsZero ? 1 : ridge.Scales[column] * ridge.Scales[column]);
            }
        }

        return scores;
    }

    /// <summary>A random estimate of each column's squared distance from the span of these.</summary>
    public double[] Distances(int[] units, Ridge<T> ridge)
    {
        using Workspace.Scope scope = Workspace.Open();
        var random = new Shuffler(units.Length);
        int[] columns = _problem.Groups.ColumnsOf(units);
        Block<T> probes = random.NextMatrix<T>(Probes, _table.Dimension, Workspace);
        double each = (double)_table.Dimension / probes.SquaredNorm();
        double[] distances = [.. Enumerable.Range(0, _table.Count).Select(column => Math.Pow(ridge.Own(column), 2))];
        for (int probe = 0; probe < Probes; probe++)
        {
            Descend(columns, Penalties(columns, ridge), new T[columns.Length], probes.Row(probe), RoughForNumbers, 0);
            foreach (int column in _problem.AllowedColumns)
            {
                distances[column] += each * Scalar.AbsSquared(_table.CorrelateCentred(column, probes.Row(probe))) * Math.Pow(ridge.Scale(column), 2);
            }
        }

        return distances;
    }

    /// <summary>A unit atom's product with the target at this place.</summary>
    public T Correlation(int column, int target) => _table.CorrelateCentred(column, _targets[target]);

    /// <summary>In the caller's units, with a row for each of the fit's columns.</summary>
    public Matrix<T> Coefficients(Regressed<T> fit)
    {
        var coefficients = new Matrix<T>(fit.Columns.Length, _targets.Length);
        foreach ((int t, int target) in _problem.Roles.Targets.Index())
        {
            double fromSize = _problem.FromSize(target);
            for (int i = 0; i < fit.Columns.Length; i++)
            {
                coefficients[i, t] = Scalar.Times(fit.Weights[t][i], fromSize / _problem.Lengths[fit.Columns[i]]);
            }
        }

        return coefficients;
    }

    private static double[] Penalties(int[] columns, Ridge<T> ridge) => Array.ConvertAll(columns, column => Math.Pow(ridge.Own(column) / ridge.Scale(column), 2));

    private double Rough(int[] units) => Array.Exists(units, unit => _problem.Groups[unit].Length == 1) ? RoughForNumbers : RoughForLevels;

    private static double Penalty(ReadOnlySpan<T> weights, double[] penalties)
    {
        double sum = 0;
        for (int i = 0; i < weights.Length; i++)
        {
            sum += penalties[i] * Scalar.AbsSquared(weights[i]);
        }

        return sum;
    }

    private Regressed<T> Solve(int[] columns, Ridge<T> ridge, Regressed<T> start, double tolerance)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<T> residual = Workspace.Span<T>(_table.Dimension);
        double[] penalties = Penalties(columns, ridge);
        T[][] weights = Array.ConvertAll(start.Weights, given => Carried(start.Columns, given, columns));
        (double squaredError, double penalty) = (0, 0);
        for (int t = 0; t < _targets.Length; t++)
        {
            WriteResidual(t, columns, weights[t], residual);
            double rounding = Math.Pow(1000 * Scalar.Epsilon<T>() * _problem.Sizes[_problem.Roles.Targets[t]], 2);
            Descend(columns, penalties, weights[t], residual, tolerance, rounding);
            squaredError += Vectors.SquaredNorm<T>(residual);
            penalty += Penalty(weights[t], penalties);
        }

        return new(columns, ridge.Share, weights, squaredError, squaredError + penalty);
    }

    // The diagonal is the preconditioner. Dependent columns do no harm: the steps never enter their null space.
    private void Descend(int[] columns, double[] penalties, Span<T> weights, Span<T> residual, double tolerance, double rounding)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<T> descent = Workspace.Span<T>(columns.Length), direction = Workspace.Span<T>(columns.Length), image = Workspace.Span<T>(residual.Length);
        direction.Clear();
        double before = double.PositiveInfinity, objective = Vectors.SquaredNorm<T>(residual) + Penalty(weights, penalties);
        for (int step = 0; step < (2 * columns.Length) + SpareSteps; step++)
        {
            Workspace.Alarm?.Check();

            // What rounding leaves of the residual's mean would seem a slope that no step can descend.
            T mean = _table.Offsets.Length > 0 ? Scalar.Times(Vectors.Dot<T>(residual, _table.Shared), 1 / _table.SharedSquared) : T.Zero;
            Vectors.Add(residual, -mean, _table.Shared);
            double slope = 0;
            for (int i = 0; i < columns.Length; i++)
            {
                T gradient = _table.CorrelateCentred(columns[i], residual) - Scalar.Times(weights[i], penalties[i]);
                descent[i] = Scalar.Times(gradient, 1 / (1 + penalties[i]));
                slope += Scalar.AbsSquared(gradient) / (1 + penalties[i]);
            }

            if (!(slope > Math.Max(rounding, tolerance * objective)))
            {
                return;
            }

            Vectors.Sum(descent, slope / before, direction, direction);
            image.Clear();
            _table.AddMix(columns, direction, image);
            double curvature = Vectors.SquaredNorm<T>(image) + Penalty(direction, penalties), length = slope / curvature;
            if (!(curvature > Math.Pow(GrowingBasis<T>.Dependent, 2) * Vectors.SquaredNorm<T>(direction)))
            {
                return;
            }

            Vectors.Sum(weights, length, direction, weights);
            Vectors.Sum(residual, -length, image, residual);
            (before, objective) = (slope, objective - (length * slope));
        }
    }

    // The weights of these columns, with zero for one that is new.
    private T[] Carried(int[] from, T[] weights, int[] to)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<T> byColumn = Workspace.Span<T>(_table.Count);
        byColumn.Clear();
        for (int i = 0; i < from.Length; i++)
        {
            byColumn[from[i]] = weights[i];
        }

        var carried = new T[to.Length];
        for (int i = 0; i < to.Length; i++)
        {
            carried[i] = byColumn[to[i]];
        }

        return carried;
    }

    private void WriteResidual(int target, int[] columns, T[] weights, Span<T> residual)
    {
        residual.Clear();
        _table.AddMix(columns, weights, residual);
        Vectors.Sum(_targets[target], -1, residual, residual);
    }
}
