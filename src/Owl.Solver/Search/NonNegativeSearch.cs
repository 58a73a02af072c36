using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Search;

/// <summary>
/// Prepares the search under Z ≥ 0. It starts from the rows that are found with any signs, which is far quicker. Y cannot be reduced,
/// so of many signals it searches a sample, and takes in those that the rows then fail to fit.
/// </summary>
/// <param name="context">The solver's.</param>
/// <param name="rules">Those of every instance.</param>
/// <param name="signed">The search under the signs.</param>
/// <param name="free">The search with any signs, if there is to be one.</param>
internal sealed class NonNegativeSearch<T>(Context<T> context, RowRules rules, IMethod<T> signed, IMethod<T>? free) : IMethod<T>
    where T : unmanaged, INumberBase<T>
{
    private const int MostResamplings = 4;
    private const int ManyRows = 16;

    // A signal misfits if it is left with this many times what noise is likely to leave in any.
    private const double MisfitFactor = 1.5;

    private readonly Answer<T> _trial = new(context);
    private readonly RowRules _unsigned = rules.Unsigned();

    public long ScratchElements
    {
        get
        {
            (long n, long m, long k) = context.Shape;
            long sample = (2L * context.Shape.Sensors * NonNegativeFit<T>.MostSignals) + NonNegativeRefit<T>.ScratchElements(Math.Min(n, 2 * m), context.Shape.Dimension, k);
            return Answer<T>.ScratchElements(context.Shape) + (2 * n * k) + Math.Max(free?.ScratchElements ?? 0, signed.ScratchElements + sample);
        }
    }

    private Workspace Workspace => context.Workspace;

    public SolveReport Solve(in Instance<T> instance, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        using Workspace.Scope scope = _trial.Open(instance.Y.Count);
        if (free is null || start.Exists || instance.Y.Norm <= (goal.Misfit ?? 0))
        {
            return SolveSigned(instance, goal, start, answer);
        }

        // It may use half of the iterations.
        context.Allow(context.Options.MaxIterations / 2);
        SolveReport unsigned = free.Solve(instance with { Rules = _unsigned }, goal, default, _trial);
        context.Allow(null);

        // Moves under signs are costly on many rows, so those wait until the model has been questioned.
        bool areMany = !unsigned.IsCertified && _trial.Support.Length > ManyRows;
        if (goal.Depth is Depth.UnlessMisspecified or Depth.CheapRoutes && (unsigned.IsCutShort || areMany))
        {
            answer.Refit(instance, _trial.Support);
            return unsigned with { IsCutShort = true };
        }

        // With a count, what is left is short, and would cost more to begin again.
        Goal rest = goal.Count is null ? goal : goal with { Depth = Depth.Full };
        SolveReport report = SolveSigned(instance, rest, new Start<T>(_trial.Support, default) { IsCertified = unsigned.IsCertified }, answer);
        return report.Method == SolverMethod.Auto ? report with { Method = unsigned.Method } : report;
    }

    private SolveReport SolveSigned(in Instance<T> instance, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        if (instance.Y.Count <= NonNegativeFit<T>.MostSignals)
        {
            return signed.Solve(instance, goal, start, answer);
        }

        Span<int> sample = Sample(instance.Y.Count), rows = Workspace.Span<int>(instance.A.Count);
        start.Support.CopyTo(rows);
        double share = Math.Sqrt((double)sample.Length / instance.Y.Count);
        for (int round = 0, size = start.Support.Length; ; round++)
        {
            SolveReport report;
            using (_trial.Open(sample.Length))
            {
                Instance<T> part = instance with { Y = instance.Y.Only(sample, Workspace) };
                report = signed.Solve(part, goal.Scaled(share), new Start<T>(rows[..size], default) { IsCertified = start.IsCertified }, _trial).WithLevelsTimes(1 / share);
                size = _trial.Support.Length;
                _trial.Support.CopyTo(rows);
            }

            answer.Refit(instance, rows[..size]);
            answer.Save();
            bool mayHaveMissed = goal.Count is null && report.Status == SolveStatus.Converged && round < MostResamplings && context.MayGoOn;
            if (!mayHaveMissed || !TakeInMisfits(instance, report.NoiseLevel * instance.Y.Scale ?? 0, answer, sample))
            {
                return report;
            }
        }
    }

    // One signal at random from each of so many equal runs, so that no period in their order is met.
    private Span<int> Sample(int signals)
    {
        Span<int> sample = Workspace.Span<int>(NonNegativeFit<T>.MostSignals);
        var random = new Shuffler(context.Options.Seed);
        for (int place = 0; place < sample.Length; place++)
        {
            (int first, int end) = ((int)((long)place * signals / sample.Length), (int)((place + 1L) * signals / sample.Length));
            sample[place] = first + random.Next(end - first);
        }

        return sample;
    }

    // A row that few signals use can be missing from the sample. Signals that are left with far more than noise then take places in it.
    private bool TakeInMisfits(in Instance<T> instance, double noiseLevel, Answer<T> answer, Span<int> sample)
    {
        using Workspace.Scope scope = Workspace.Open();
        Signals<T> y = instance.Y;
        Span<T> left = Workspace.Span<T>(y.Count);
        ColumnKernels.SumSquares(LeastSquares<T>.Residual(context.Algebra, instance.A.Atoms(answer.Support, Workspace), y.Inside, answer.Values), left);
        double likely = noiseLevel * noiseLevel / y.Entries * new Statistics(y.Count, 1, y.Dimension, 1).RowLimit;
        Span<int> worst = Workspace.Span<int>(sample.Length / 8);
        var leaders = new Leaders(Workspace.Span<double>(worst.Length), worst, Math.Max(y.ExactSquared, MisfitFactor * likely));
        for (int signal = 0; signal < left.Length; signal++)
        {
            if (Scalar.Real(left[signal]) > leaders.Bar && !sample.Contains(signal))
            {
                leaders.Add(Scalar.Real(left[signal]), signal);
            }
        }

        var random = new Shuffler(context.Options.Seed + context.Iterations);
        foreach (int signal in worst[..leaders.Count])
        {
            sample[random.Next(sample.Length)] = signal;
        }

        return leaders.Count > 0;
    }
}
