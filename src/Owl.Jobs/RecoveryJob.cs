using Owl.IO;
using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Jobs;

/// <summary>Runs a task on a solver, and gathers all that its user is told.</summary>
internal static class RecoveryJob
{
    /// <param name="given">The user's options.</param>
    /// <param name="defaultThreads">How many, if those do not say.</param>
    /// <param name="columns">How many A has.</param>
    /// <param name="names">Theirs, if the user can give rows by name.</param>
    /// <param name="positions">Empty, or theirs. A single coordinate may be one row.</param>
    public static RecoveryOptions ReadOptions<TGiven>(TGiven given, int defaultThreads, int columns, string[] names, ReadOnlyMatrixSpan<double> positions)
        where TGiven : IGivenOptions
    {
        RecoveryOptions options = OptionTable.Recovery.Read(new RecoveryOptions { Threads = defaultThreads }, given);
        if (positions.Rows > 0)
        {
            Matrix<double> copy = Matrix.Copy(positions);
            options = options with { Positions = copy.Rows == 1 && copy.Columns == columns ? new(copy.Values, columns, 1) : copy };
        }

        options.Validate();
        int[] Rows(string name) => given.Find(OptionTable.Recovery[name])?.Columns.Resolve(
            columns, options.Groups?.Resolve([.. Enumerable.Range(0, columns)], columns), (items, option) => Parts.Resolve(items, option, names)) ?? [];
        return options with { RequiredRows = Rows("keep"), ExcludedRows = Rows("exclude") };
    }

    /// <param name="solver">One for the task's method.</param>
    /// <param name="y">The signals of each A.</param>
    /// <param name="task">What is wanted.</param>
    /// <param name="clock">When to stop.</param>
    /// <param name="start">Empty, or an earlier Z.</param>
    /// <returns>For a path, the result is that at its last α.</returns>
    public static (RecoveryResult<T> Result, RecoveryAnswer Answer) Run<T>(
        RecoverySolver<T> solver, SignalList<T> y, in RecoveryTask task, Clock clock, ReadOnlyMatrixSpan<T> start = default)
        where T : unmanaged, INumberBase<T>
    {
        SolveRequest request = task.RequestFor(solver.Entries(y));
        List<RecoveryResult<T>> path = task.PathSteps is null ? [] : solver.Path(y, task.AlphasFrom(solver.LargestAlpha(y)), clock, endsEarly: true);
        RecoveryResult<T> result = path.Count > 0 ? path[^1] : solver.Solve(y, request, clock, start);

        (RecoveryOptions options, SolveReport report) = (solver.Context.Options, result.Report);
        (Design<T> design, int[] signals) = (solver.Designs[0], new int[y.Count]);
        for (int pair = 0; pair < signals.Length; pair++)
        {
            signals[pair] = y[pair].Columns;
        }

        string[] notices =
        [
            .. RecoveryNotices.OfCovariance(design.Sensors, design.Measurements),
            .. RecoveryNotices.OfSparseSearch(report, y.Count == 1 && !options.SkipMissing && design.StaysUnfilled(options.Effort)),
            .. RecoveryNotices.OfGamma(options, report),
            .. RecoveryNotices.OfLengths(options, request, design.Columns.Lengths),
            .. RecoveryNotices.OfPositions(options, report),
            .. RecoveryNotices.OfPairs(report),
            .. RecoveryNotices.OfSigns(options, report),
            .. RecoveryNotices.OfDisagreement(request, task.Sigma, report),
            .. RecoveryNotices.OfFindings(report, result.SensorNoise, result.DiscountedSensors),
        ];
        bool hasZ = task.PathHasZ;
        var answer = new RecoveryAnswer(report, result.Support, PathPoint.Of(result).Norms, notices)
        {
            Path = path.ConvertAll(point => PathPoint.Of(point, hasZ)),
            Groups = solver.Groups,
            SensorNoise = result.SensorNoise,
            DiscountedSensors = result.DiscountedSensors,
            Pairs = signals.Length > 1 ? signals : [],
            PairNoise = result.PairNoise,
            RowWorth = result.RowWorth,
            Positions = options.Positions is null ? null : result.Positions,
        };
        return (result, answer);
    }
}
