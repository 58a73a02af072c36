using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Search;

/// <summary>Goes on from perturbed variances, and from the best rows with some replaced at random, in turns.</summary>
internal sealed class RestartRoute<T>(Context<T> context, BayesianLearner<T> learner) : IRoute<T>
    where T : unmanaged, INumberBase<T>
{
    // Restarts are limited by their arithmetic, not by time, so that the answer is the same on every run.
    private const double Operations = 4e9;
    private const int MostRestarts = 100;
    private const int ThoroughFactor = 8;

    // Groups have no table of exchanges, so each polish takes several times as long.
    private const int CostOfGroups = 4;

    // An answer that cannot be certified is still believed once this many separate tries have come to it.
    private const int EnoughAgreement = 8;

    private const int SignalsToStandOut = 12;
    private const double ChanceLevel = 4;

    public long ScratchElements => learner.ScratchElements;

    public void Run(in Frame<T> frame, Incumbent<T> incumbent)
    {
        if (context.Options.Effort != Effort.Thorough && incumbent.Best is not { IsRecovery: true } && IsLikeNoise(frame))
        {
            return;
        }

        var random = new Shuffler(context.Options.Seed);
        int factor = context.Options.Effort == Effort.Thorough ? ThoroughFactor : 1;
        double cost = 2.0 * BayesianPlan.Restart.Steps * frame.A.Count * frame.A.Dimension * frame.A.Dimension;
        int restarts = factor * (int)Math.Clamp(Operations / cost, 1, MostRestarts / (frame.Rules.HasGroups ? CostOfGroups : 1));
        for (int restart = 0; restart < restarts && !incumbent.IsDone; restart++)
        {
            if (incumbent.Best is { IsRecovery: true } && incumbent.Agreement >= factor * EnoughAgreement)
            {
                return;
            }

            learner.Run(frame, incumbent, BayesianPlan.Restart, ref random);
            if (!incumbent.IsDone)
            {
                Kick(incumbent, ref random);
            }
        }
    }

    // With many signals, some true column correlates with Y beyond what chance gives any.
    private bool IsLikeNoise(in Frame<T> frame)
    {
        if (frame.Spectrum.Rank < SignalsToStandOut)
        {
            return false;
        }

        using Workspace.Scope scope = context.Workspace.Open();
        Span<double> scores = context.Workspace.Span<double>(frame.A.Count);
        frame.A.Score(frame.Spectrum.Reduced(frame.Spectrum.Rank), scores, context.Algebra);
        double limit = Tails.Limit(Scalar.Parts<T>() * frame.Y.Count, double.PositiveInfinity, Math.Log(frame.A.Count) + ChanceLevel);
        return TensorPrimitives.Max<double>(scores) < limit * frame.Y.InsideSquared / frame.A.Dimension;
    }

    private void Kick(Incumbent<T> incumbent, ref Shuffler random)
    {
        IFit fit = incumbent.Fit;
        incumbent.StartFromBest();
        fit.Kick(ref random);
        context.CountIteration();
        incumbent.Search().Exchange();

        // Pruning is quicker with no gains to keep up.
        fit.Set(fit.Chosen, fit.Fit.Locked);
        incumbent.OfferFit(SolverMethod.Greedy);
    }
}
