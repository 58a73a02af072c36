using Owl.Solver.Problems;

namespace Owl.Solver.Recovery;

/// <summary>A method that looks for the rows themselves, and leaves the noise, the verdict and the refit to a referee.</summary>
internal abstract class RefereedMethod<T>(Problem<T> problem) : IMethod<T>
    where T : unmanaged, INumberBase<T>
{
    public virtual long ScratchBytes => Referee.ScratchBytes;

    protected Problem<T> Problem { get; } = problem;

    protected Referee<T> Referee { get; } = new(problem);

    public virtual SolveReport Solve()
    {
        if (Problem.Request.Alpha is not null)
        {
            throw new ArgumentException($"The method {Problem.Options.Method} has no penalty, so it takes no alpha.");
        }

        Referee.Begin(NoiseModel.Choose(Problem));
        Search();
        return Referee.Finish();
    }

    /// <summary>Offers rows to the referee.</summary>
    protected abstract void Search();
}
