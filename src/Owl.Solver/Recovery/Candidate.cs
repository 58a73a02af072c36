namespace Owl.Solver.Recovery;

/// <summary>What is known of one set of rows.</summary>
/// <param name="Rows">How many there are.</param>
/// <param name="SquaredResidual">Of least squares on them.</param>
/// <param name="Variance">The noise that it was judged against.</param>
/// <param name="Cost">Lower is better, among those that fit and among those that do not.</param>
/// <param name="Fits">Whether the residual is what noise alone would leave.</param>
/// <param name="IsSparse">Whether so few rows could not fit by chance.</param>
/// <param name="IsCertified">Whether no other rows are likely to do as well.</param>
/// <param name="Route">Who found it.</param>
internal readonly record struct Candidate(int Rows, double SquaredResidual, double Variance, double Cost, bool Fits, bool IsSparse, bool IsCertified, SolverMethod Route)
{
    public bool IsRecovery => Fits && IsSparse;

    public bool Beats(Candidate? other) => other is not { } rival || (IsRecovery != rival.IsRecovery ? IsRecovery : Fits != rival.Fits ? Fits : Cost < rival.Cost - (1e-9 * Math.Abs(rival.Cost)));
}
