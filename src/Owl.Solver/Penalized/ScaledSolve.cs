using Owl.Solver.Problems;
using Owl.Solver.Weights;

namespace Owl.Solver.Penalized;

/// <summary>Carries one problem to unit scale and reduced signals, and its answer and figures back.</summary>
/// <remarks>A Y wider than <c>mostUnreduced</c> is reduced whatever the options say, but at its full rank, which loses nothing.</remarks>
internal sealed class ScaledSolve<T>(Problem<T> problem, Iterate<T> iterate, ProximalIteration<T> iteration, int mostUnreduced)
    where T : unmanaged, INumberBase<T>
{
    private bool _isReduced;

    /// <summary>‖Y‖₂ in the units of the signals.</summary>
    public double SignalNorm { get; private set; }

    /// <summary>The caller's Z over the scaled Z.</summary>
    public double SolutionScale => SignalNorm / problem.Signals.Scale / iterate.MatrixNorm;

    private Signals<T> Signals => problem.Signals;

    /// <summary>Sets up Y at this rank, or whole if the options say so. True if it took a warm start from the answer.</summary>
    public bool Begin(int rank, bool warm)
    {
        _isReduced = problem.Options.ReduceSignals || Signals.Full.Columns > mostUnreduced;
        SignalNorm = Signals.Values[0];
        iterate.Reset(_isReduced ? Signals.Reduced(rank) : Signals.Full, SignalNorm);
        iterate.Alpha = 0;
        iteration.Reset(Signals.Values.Length);
        if (!warm || problem.Answer.Rows.IsEmpty)
        {
            return false;
        }

        foreach (int row in problem.Answer.Rows)
        {
            iterate.Add(row);
        }

        if (_isReduced)
        {
            Signals.Reduce(problem.Answer.Values, iterate.Z);
        }
        else
        {
            iterate.Z.CopyFrom(problem.Answer.Values);
        }

        for (int i = 0; i < iterate.Count; i++)
        {
            Vectors.Scale(iterate.Z.Row(i), 1 / (iterate.Scales[iterate.Rows[i]] * SignalNorm));
        }

        // A start that explains little of this Y would hold the iteration in the valley of another problem.
        bool isClose = problem.Request.IsTolerance || iterate.Misfit() <= 0.5 * Math.Sqrt(iterate.Y.SquaredNorm());
        if (!isClose)
        {
            iterate.Clear();
        }

        return isClose;
    }

    /// <summary>The scaled α for the caller's.</summary>
    public double ScaledAlpha(double alpha, PenaltyUnits units) => alpha * Signals.Scale / SignalNorm * units.Factor * Signals.Scale / SignalNorm;

    public void WriteAnswer()
    {
        foreach (int row in problem.Rules.Required)
        {
            if (!iterate.IsActive(row))
            {
                iterate.Add(row);
            }
        }

        Block<T> values = problem.Answer.Set(iterate.Rows);
        if (_isReduced)
        {
            Signals.Expand(iterate.Z, values);
        }
        else
        {
            values.CopyFrom(iterate.Z);
        }

        for (int i = 0; i < values.Rows; i++)
        {
            Vectors.Scale(values.Row(i), iterate.Scales[iterate.Rows[i]] * SignalNorm);
        }
    }

    /// <summary>Writes the answer, and reports J, α and the optimality at the last γ, whatever stage was reached.</summary>
    public SolveReport Finish(SolveStatus status, PenaltyUnits units)
    {
        iterate.Gamma = units.ScaledGamma;
        iteration.Run(double.PositiveInfinity, strict: true);
        bool escapes = status is SolveStatus.Converged or SolveStatus.Stalled or SolveStatus.IterationLimit && Escape<T>.IsUnderWay(problem, iterate, iteration);
        WriteAnswer();
        double misfit = (problem.AnswerMisfitSquared() + Signals.OutsideSquared) / SignalNorm / SignalNorm;
        return new SolveReport
        {
            Status = escapes ? SolveStatus.Unbounded : status,
            SignalRank = iterate.Y.Columns,
            Objective = units.Factor * (iteration.Penalty + (misfit / (2 * iterate.Alpha))),
            Alpha = problem.Request.Alpha ?? (iterate.Alpha / ScaledAlpha(1, units)),
            Gamma = units.CallersGamma,
            Optimality = iteration.Optimality,
        };
    }
}
