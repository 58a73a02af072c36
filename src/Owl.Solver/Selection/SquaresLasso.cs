using Owl.Solver.Execution;
using Owl.Solver.Operators;
using Owl.Solver.Penalties;
using Owl.Solver.Recovery;

namespace Owl.Solver.Selection;

/// <summary>ℓ2,1 with squares on a table, by the solver of recovery. α is for the squared error over twice the samples' weight.</summary>
internal sealed class SquaresLasso<T> : IDisposable
    where T : unmanaged, INumberBase<T>
{
    // The optimality residual that is enough to compare models.
    private const double RoughTolerance = 1e-2;

    private readonly SelectionProblem<T> _problem;
    private readonly Design<T> _design;
    private readonly Pipeline<T> _pipeline;
    private readonly Matrix<T> _y;

    public SquaresLasso(SelectionProblem<T> problem, SelectionOptions options, bool isRough)
    {
        (_problem, _design, GroupMap groups) = (problem, new Design<T>(problem.Columns), problem.Groups);
        using Workspace.Scope scope = problem.Algebra.Workspace.Open();
        _y = Matrix.Copy(problem.Algebra.Workspace.AdjointOf(problem.SizedRows(problem.Roles.Targets, problem.Algebra.Workspace)).View);
        IEnumerable<int> all = Enumerable.Range(0, problem.Columns.Count);
        var settings = new RecoveryOptions
        {
            Method = SolverMethod.L21,
            Backend = options.Backend,
            Threads = options.Threads,
            Tolerance = isRough ? RoughTolerance : null,
            RequiredRows = groups.ColumnsOf(problem.Roles.Required),
            ExcludedRows = [.. all.Where(column => !problem.Allowed[column])],
            Groups = groups.AreSingles ? null : ColumnGroups.FromMembers(Enumerable.Range(0, groups.Count).Select(unit => groups[unit].ToArray()).Where(unit => unit.Length > 0)),
            RowWeights = groups.AreSingles ? [] : [.. all.Select(column => problem.Allowed[column] ? Math.Sqrt(groups[groups.Of(column)].Length) : 1)],
        };
        _pipeline = new Pipeline<T>(_design, _y.Columns, settings.ForOneCall(_y.Rows, problem.Columns.Count), context => new PenaltyMethod<T>(context, SolverMethod.L21));
        LargestAlpha = _pipeline.LargestAlpha(_y) * PerSample;
    }

    /// <summary>The least α at which only the required columns are in the model.</summary>
    public double LargestAlpha { get; }

    // From the problem's squared sizes to the mean squares of the caller's columns, or of the standardised ones.
    private double PerSample => _problem.Unit / _problem.Weight * _problem.Unit;

    /// <summary>The minimiser at each α, until time is up.</summary>
    public List<LassoModel<T>> Path(double[] alphas, Clock clock) =>
        [.. _pipeline.Path(_y, Array.ConvertAll(alphas, alpha => alpha / PerSample), clock, endsEarly: true).Zip(alphas, ModelOf)];

    public void Dispose()
    {
        _pipeline.Dispose();
        _design.Dispose();
    }

    private LassoModel<T> ModelOf(RecoveryResult<T> found, double alpha)
    {
        double[] norms = new double[found.Support.Count], units = Array.ConvertAll(_problem.Roles.Targets, _problem.FromSize);
        RowKernels.Norms<T>(found.Coefficients, norms);
        ILookup<int, int> places = Enumerable.Range(0, norms.Length).ToLookup(place => _problem.Groups.Of(found.Support[place]));
        double Size(IEnumerable<int> unit) => unit.Sum(place => Math.Pow(norms[place] * _problem.Sizes[found.Support[place]], 2));
        int[] ranked = [.. _problem.Roles.Required.Union(places.OrderByDescending(Size).Select(unit => unit.Key))], columns = _problem.Groups.ColumnsOf(ranked);

        var coefficients = new Matrix<T>(columns.Length, units.Length);
        foreach ((int row, int column) in columns.Index())
        {
            int place = places[_problem.Groups.Of(column)].FirstOrDefault(place => found.Support[place] == column, -1);
            for (int target = 0; place >= 0 && target < units.Length; target++)
            {
                coefficients[row, target] = Scalar.Times(found.Coefficients[place, target], units[target] / _problem.FromSize(column));
            }
        }

        // Recovery's objective is this one over α.
        SolveReport report = found.Report;
        return new(alpha, ranked, columns, coefficients, report with { Objective = report.Objective * alpha, DualityGap = report.DualityGap * alpha });
    }
}

/// <summary>The minimiser at one α.</summary>
/// <param name="Alpha">That α.</param>
/// <param name="Units">The required ones, and then the others from the largest down.</param>
/// <param name="Columns">Theirs.</param>
/// <param name="Coefficients">In the caller's units.</param>
/// <param name="Report">Its residual is in the problem's sizes.</param>
internal sealed record LassoModel<T>(double Alpha, int[] Units, int[] Columns, Matrix<T> Coefficients, SolveReport Report)
    where T : unmanaged, INumberBase<T>;
