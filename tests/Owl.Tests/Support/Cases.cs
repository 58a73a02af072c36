namespace Owl.Tests.Support;

public static class Cases
{
    public static int FuzzTrials(int usual) => int.TryParse(Environment.GetEnvironmentVariable("OWL_FUZZ_TRIALS"), out int trials) ? trials : usual;

    public static SolverMethod[] PenalizedMethods => [SolverMethod.Owl, SolverMethod.OwlPaper, SolverMethod.L21];

    public static SolverMethod[] RecoveryMethods => [.. Enum.GetValues<SolverMethod>().Where(method => method != SolverMethod.Qr)];

    public static TheoryData<SolverMethod> Penalized => [.. PenalizedMethods];

    public static TheoryData<SolverMethod> Recovering => [.. RecoveryMethods];

    public static MatrixTheoryData<SolverMethod, string> PenalizedOnEachBackend => new(PenalizedMethods, ["managed", "mkl", "openblas"]);

    public static MatrixTheoryData<SolverMethod, string> RecoveringOnEachBackend => new(RecoveryMethods, ["managed", "mkl", "openblas"]);
}
