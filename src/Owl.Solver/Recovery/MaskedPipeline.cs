using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Recovery;

/// <summary>Leaves the NaNs of Y out of the fit. The signals that lack the same sensors are a pair, whose A gives those sensors no weight.</summary>
/// <param name="designs">One for each Y.</param>
/// <param name="whole">Takes every Y that has no gap.</param>
internal sealed class MaskedPipeline<T>(Design<T>[] designs, IPipeline<T> whole) : IPipeline<T>
    where T : unmanaged, INumberBase<T>
{
    public Context<T> Context => whole.Context;

    public GroupMap? Groups => whole.Groups;

    public SolveReport Solve(SignalList<T> y, in Goal goal, Clock clock, bool warm, MatrixSpan<T> z, Span<int> support, MatrixSpan<double> positions)
    {
        if (Gaps(y) == 0)
        {
            return whole.Solve(y, goal, clock, warm, z, support, positions);
        }

        RecoveryResult<T> result = Solve(y, goal, clock, warm ? z : default(ReadOnlyMatrixSpan<T>));
        result.WriteZ(z);
        for (int i = 0; i < result.Support.Count && !support.IsEmpty; i++)
        {
            support[i] = result.Support[i];
            if (positions.Rows > 0)
            {
                result.Positions.Row(i).CopyTo(positions.Row(i));
            }
        }

        return result.Report;
    }

    public RecoveryResult<T> Solve(SignalList<T> y, in Goal goal, Clock clock, ReadOnlyMatrixSpan<T> earlier)
    {
        if (Gaps(y) == 0)
        {
            return whole.Solve(y, goal, clock, earlier);
        }

        using var split = new Split(designs, y, Context);
        return split.Rejoined(split.Pipeline.Solve(split.Y, goal, clock, earlier.Rows > 0 ? Columns(earlier, split.Order) : null));
    }

    public List<RecoveryResult<T>> Path(SignalList<T> y, ReadOnlySpan<double> alphas, Clock clock, bool endsEarly)
    {
        using Split? split = Gaps(y) == 0 ? null : new(designs, y, Context);
        return split is null ? whole.Path(y, alphas, clock, endsEarly) : split.Pipeline.Path(split.Y, alphas, clock, endsEarly).ConvertAll(split.Rejoined);
    }

    public double LargestAlpha(SignalList<T> y)
    {
        using Split? split = Gaps(y) == 0 ? null : new(designs, y, Context);
        return split is null ? whole.LargestAlpha(y) : split.Pipeline.LargestAlpha(split.Y);
    }

    public void Dispose() => whole.Dispose();

    private static long Gaps(SignalList<T> y)
    {
        long gaps = 0;
        for (int pair = 0; pair < y.Count; pair++)
        {
            gaps += Checks.Missing(y[pair], "Y", isAllowed: true);
        }

        return gaps;
    }

    private static Matrix<T> Columns(ReadOnlyMatrixSpan<T> matrix, int[] columns)
    {
        var taken = new Matrix<T>(matrix.Rows, columns.Length);
        for (int row = 0; row < matrix.Rows; row++)
        {
            for (int place = 0; place < columns.Length; place++)
            {
                taken[row, place] = matrix[row, columns[place]];
            }
        }

        return taken;
    }

    /// <summary>The pairs of one solve. They hold no copy of A.</summary>
    private sealed class Split : IDisposable
    {
        private readonly Workspace _storage = new(0);
        private readonly List<Design<T>> _designs = [];
        private readonly List<Matrix<T>> _y = [];
        private readonly List<int> _order = [];

        public Split(Design<T>[] designs, SignalList<T> y, Context<T> context)
        {
            try
            {
                context.Options.ValidateForPairs();
                for (int pair = 0; pair < designs.Length; pair++)
                {
                    Add(designs[pair], y[pair], y.Name("Y", pair), context.Algebra);
                }

                Pipeline = new([.. _designs], _y.Max(signals => signals.Columns), context.Options);
                Pipeline.Context.Trace = context.Trace;
            }
            catch
            {
                _storage.Dispose();
                throw;
            }
        }

        public PairsPipeline<T> Pipeline { get; }

        public SignalList<T> Y => new(_y);

        /// <summary>For each signal of the pairs, its place among the caller's.</summary>
        public int[] Order => [.. _order];

        public RecoveryResult<T> Rejoined(RecoveryResult<T> result) =>
            result.WithCoefficients(Columns(result.Coefficients, [.. Enumerable.Range(0, _order.Count).OrderBy(place => _order[place])]));

        public void Dispose()
        {
            Pipeline.Dispose();
            _storage.Dispose();
        }

        private void Add(Design<T> design, ReadOnlyMatrixSpan<T> y, string name, LinearAlgebra<T> algebra)
        {
            if (design.Whitener is { IsDiagonal: false })
            {
                throw new ArgumentException("A noise covariance that mixes the sensors cannot be used where Y has missing values. Give only its diagonal.");
            }

            (Block<T> filled, string[] patterns, int first) = (_storage.Matrix<T>(y.Rows, y.Columns), new string[y.Columns], _order.Count);
            char[] pattern = new char[y.Rows];
            for (int signal = 0; signal < y.Columns; signal++)
            {
                for (int sensor = 0; sensor < y.Rows; sensor++)
                {
                    (pattern[sensor], filled[sensor, signal]) = T.IsNaN(y[sensor, signal]) ? ('0', T.Zero) : ('1', y[sensor, signal]);
                }

                patterns[signal] = pattern.Contains('1') ? new(pattern) : throw new ArgumentException($"Column {signal} of {name} has no values.");
            }

            filled = design.Whitener?.Apply(filled, algebra) ?? filled;
            IColumns<T> bySensor = design.BySensor(algebra, _storage);
            foreach (IGrouping<string, int> alike in Enumerable.Range(0, y.Columns).GroupBy(signal => patterns[signal]))
            {
                Block<T> weights = _storage.Matrix<T>(1, y.Rows);
                Array.ConvertAll(alike.Key.ToCharArray(), mark => mark == '1' ? T.One : T.Zero).CopyTo(weights.Row(0));
                var columns = new WeightedColumns<T>(bySensor.Count);
                columns.Set(bySensor, weights, isDiagonal: true, mayEstimate: false, algebra);
                _designs.Add(new(columns));
                _designs[^1].Reset(alike.Key.AsSpan().Count('1'), range: null, inRange: null);
                _y.Add(Columns(filled.View, [.. alike]));
                _order.AddRange(alike.Select(signal => first + signal));
            }
        }
    }
}
