using Owl.Solver.Execution;

namespace Owl.Solver.Penalties;

/// <summary>
/// Reweighted steps on a working set while γ falls, then turns of those and of published steps,
/// which give exact zeros and check every row.
/// </summary>
internal sealed class ReweightedPath<T>(Context<T> context, Iterate<T> iterate, ReweightedIteration<T> reweighted, ProximalIteration<T> published)
    : IPath
    where T : unmanaged, INumberBase<T>
{
    private const int MaxTurns = 40;
    private const int ReweightedStepsInTurn = 60;
    private const int PublishedStepsInTurn = 3;

    // After these turns a misfit below its band is accepted: at small γ a larger α may leave Z as it is.
    private const int TurnsToRaiseAlpha = 3;

    // A warm start brings no α, and these steps find the one that suits it.
    private const int StepsToFindAlpha = 6;
    private const double FadedShare = 3e-4;
    private const double MostMomentum = 0.9;

    // A jump takes at most this share off a row, so that it cannot pass through zero.
    private const double MostShrinkage = 0.7;

    private readonly PublishedPath<T> _fallback = new(context, iterate, published);

    public SolveStatus Run(FitBand? band, double gamma, bool warm, double tolerance)
    {
        bool guessedAlpha = !(iterate.Alpha > 0);
        if (guessedAlpha)
        {
            iterate.Alpha = 0.1 * band!.Value.Target;
        }

        double firstAlpha = iterate.Alpha;
        if (!warm)
        {
            Descend(band, gamma, GammaSchedule.Quick);
        }

        // With this many rows the problem is hard. Lowering γ quickly can then leave false rows, and slowly is worth a try.
        bool isHard = 2 * (warm ? iterate.Count : LargeRows()) >= iterate.Y.Rows + iterate.Y.Columns;
        if (isHard && gamma < 1 && band is { HardTarget: { } lower } first)
        {
            band = first with { Target = lower };
            if (!warm && context.Options.Continuation)
            {
                iterate.Alpha = firstAlpha;
                Descend(band, gamma, GammaSchedule.Slow);
            }
        }

        iterate.Gamma = gamma;
        for (int step = 0; warm && guessedAlpha && step < StepsToFindAlpha; step++)
        {
            if (!TryStep(band))
            {
                break;
            }
        }

        return Converge(band, tolerance, warm);
    }

    private bool TryStep(FitBand? band) => context.MayGoOn && reweighted.Step(band?.Target);

    private void Descend(FitBand? band, double gamma, GammaSchedule schedule)
    {
        Starts<T>.Ridge(context, iterate, iterate.Alpha);
        iterate.Gamma = context.Options.Continuation ? 1 : gamma;
        double last = Math.Max(gamma, GammaSchedule.Lowest);
        while (TryStep(band) && iterate.Gamma > last)
        {
            reweighted.DropFadedRows();
            iterate.Gamma = schedule.Next(iterate.Gamma, last);
        }
    }

    private int LargeRows()
    {
        (int count, double large) = (0, iterate.Count == 0 ? 0 : 3 * FadedShare * TensorPrimitives.Max<double>(reweighted.Norms));
        foreach (double norm in reweighted.Norms)
        {
            count += norm > large ? 1 : 0;
        }

        return count;
    }

    private SolveStatus Converge(FitBand? band, double tolerance, bool checkFirst)
    {
        double objective = double.PositiveInfinity;
        for (int turn = 0; turn < MaxTurns; turn++)
        {
            for (int step = 0; step < 3 && Misses(band, turn) && TryStep(band); step++)
            {
                objective = double.PositiveInfinity;
            }

            if (turn > 0 || !checkFirst)
            {
                // Rows that keep coming back belong, however small they are.
                Accelerate(tolerance, turn < MaxTurns / 4 ? FadedShare : FadedShare / 100);
            }

            SolveStatus end = published.Run(tolerance, strict: true, PublishedStepsInTurn);
            if (end == SolveStatus.Converged ? !Misses(band, turn) : !context.MayGoOn)
            {
                return end;
            }

            if (published.Objective >= objective && turn > MaxTurns / 4)
            {
                break;
            }

            objective = published.Objective;
        }

        // No proof says that the reweighted step lowers J. The published one always does.
        return _fallback.Finish(band, tolerance);
    }

    private bool Misses(FitBand? band, int turn) =>
        band is { } goal && iterate.Misfit() is var misfit && (misfit > goal.High || (misfit < goal.Low && turn < TurnsToRaiseAlpha));

    // Reweighted steps with momentum, at fixed α and γ. A step or a jump that raises J is taken back.
    private void Accelerate(double tolerance, double fadedShare)
    {
        using Workspace.Scope scope = context.Workspace.Open();
        int k = iterate.Y.Columns;
        Block<T> history = context.Workspace.Matrix<T>(iterate.Count, 2 * k), scratch = context.Workspace.Matrix<T>(iterate.Count, k);
        Block<T> LastResult() => history.Slice(0, iterate.Count, 0, k);
        Block<T> BestStart() => history.Slice(0, iterate.Count, k, k);
        LastResult().CopyFrom(iterate.Z);
        (double objective, int run) = (double.PositiveInfinity, 0);
        for (int step = 1; step <= ReweightedStepsInTurn && context.MayGoOn; step++)
        {
            Block<T> start = scratch.Top(iterate.Count);
            start.CopyFrom(iterate.Z);
            if (!reweighted.Step(null) || reweighted.ObjectiveBefore > objective * (1 + (8 * Scalar.Epsilon<T>())))
            {
                bool jumped = run > 1;
                iterate.Z.CopyFrom(jumped || step == 1 ? LastResult() : BestStart());
                if (!jumped)
                {
                    return;
                }

                run = 0;
                continue;
            }

            BestStart().CopyFrom(start);
            reweighted.DropFadedRows(fadedShare, history);
            objective = reweighted.ObjectiveBefore;
            if (reweighted.Change <= tolerance || step == ReweightedStepsInTurn || !context.MayGoOn)
            {
                return;
            }

            Block<T> move = scratch.Top(iterate.Count);
            move.SetSum(iterate.Z, -1, LastResult());
            LastResult().CopyFrom(iterate.Z);
            Jump(move, Math.Min(MostMomentum, run / (run + 2.0)));
            run++;
        }
    }

    private void Jump(Block<T> move, double momentum)
    {
        for (int i = 0; i < iterate.Count; i++)
        {
            Span<T> row = iterate.Z.Row(i);
            double room = MostShrinkage * Vectors.SquaredNorm<T>(row), inward = -Vectors.RealDot<T>(move.Row(i), row);
            Vectors.Sum(row, inward * momentum > room ? room / inward : momentum, move.Row(i), row);
        }
    }
}
