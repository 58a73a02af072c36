namespace Owl.Perf.Reports;

/// <summary>The installed tool beside the peers, as race.py times them, and then the two owl methods beside each other.</summary>
internal static class PeerReport
{
    public static void Print(string[] race)
    {
        Console.Write(Setup.Output(race));
        PrintOwl();
    }

    // The published method is stopped as soon as its J is as low, or when it has converged.
    private static void PrintOwl()
    {
        Planted<double> problem = Setup.Paper<double>();
        SolveReport Solve(SolverMethod method, int limit = 200_000) =>
            JointSparse.Recover(problem.A, problem.Y, new SolveRequest { Alpha = 0.002 }, new RecoveryOptions { Method = method, MaxIterations = limit }).Report;
        (double goal, int low, int high) = (Solve(SolverMethod.Owl).Objective!.Value, 1, Solve(SolverMethod.OwlPaper).Iterations);
        while (high - low > high / 50)
        {
            int middle = (low + high) / 2;
            (low, high) = Solve(SolverMethod.OwlPaper, middle).Objective <= goal ? (low, middle) : (middle, high);
        }

        double[] times = Timing.Medians(2, () => Solve(SolverMethod.Owl), () => Solve(SolverMethod.OwlPaper, high));
        Setup.PrintHeading("α = 0.002", "J", "time");
        Setup.PrintRow("owl", $"{goal:F4}", Timing.Show(times[0]));
        Setup.PrintRow("owl-paper", $"{Solve(SolverMethod.OwlPaper, high).Objective:F4}", $"{Timing.Show(times[1])} ({times[1] / times[0]:F0} times)");
    }
}
