using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;

namespace Owl.Solver.Recovery;

/// <summary>Goes on from perturbed variances, and from the best rows with some replaced at random, in turns.</summary>
internal sealed class RestartRoute<T>(Context<T> context, BayesianLearner<T> learner) : IRoute<T>
    where T : unmanaged, INumberBase<T>
{
    // Restarts are limited by their arithmetic, not by time, so that the answer is the same on every run.
    private const double Operations = 4e9;
    private const int MostRestarts = 100;
    private const int ThoroughFactor = 8;

    // An answer that cannot be certified is still believed once this many separate tries have come to it.
    private const int EnoughAgreement = 8;

    public long ScratchElements => learner.ScratchElements;

    public void Run(in Frame<T> frame, Referee<T> referee)
    {
        var random = new Shuffler(context.Options.Seed);
        int factor = context.Options.Effort == Effort.Thorough ? ThoroughFactor : 1;
        double cost = 2.0 * BayesianPlan.Restart.Steps * frame.A.Count * frame.A.Dimension * frame.A.Dimension;
        int restarts = factor * (int)Math.Clamp(Operations / cost, 1, MostRestarts);
        for (int restart = 0; restart < restarts && !referee.IsDone; restart++)
        {
            if (referee.Best is { IsRecovery: true } && referee.Agreement >= factor * EnoughAgreement)
            {
                return;
            }

            learner.Run(frame, referee, BayesianPlan.Restart, ref random);
            if (!referee.IsDone)
            {
                Kick(frame, referee, ref random);
            }
        }
    }

    private void Kick(in Frame<T> frame, Referee<T> referee, ref Shuffler random)
    {
        SubsetSearch<T> search = referee.Search;
        search.Start(referee.BestSupport, Math.Min(frame.Rules.Required.Length, referee.BestSupport.Length), exchanges: true);
        search.Kick(ref random);
        context.CountIteration();
        search.Exchange(context.Clock);
        referee.OfferSubset(SolverMethod.Greedy);
    }
}
