namespace Owl.Solver.Model;

/// <summary>A problem that is solved on a few of A's columns, and checked against them all.</summary>
internal interface ISetProblem
{
    /// <summary>Why no further round may start, or null.</summary>
    SolveStatus? Interruption { get; }

    /// <summary>Lets go of the columns that are not needed, and takes in the worst violators. False if the set cannot serve.</summary>
    bool TryAdmit(int round);

    /// <summary>Solves on the set. False if another round would get no further.</summary>
    bool TrySolve(int round);

    /// <summary>Checks that solution against all columns. True if it stands.</summary>
    bool IsSettled();
}

/// <summary>Grows a working set until the solution on it is one of the whole problem.</summary>
internal static class WorkingSetLoop
{
    /// <summary>Returns Converged, the interruption, or else Stalled. Rounds count from 0.</summary>
    public static SolveStatus Run(ISetProblem problem, int mostRounds = int.MaxValue)
    {
        for (int round = 0; round < mostRounds && problem.TryAdmit(round); round++)
        {
            bool mayImprove = problem.TrySolve(round);
            if (problem.IsSettled())
            {
                return SolveStatus.Converged;
            }

            if (problem.Interruption is not null || !mayImprove)
            {
                return problem.Interruption ?? SolveStatus.Stalled;
            }
        }

        return SolveStatus.Stalled;
    }
}
