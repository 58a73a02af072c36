namespace Owl.Solver;

/// <summary>One trial of a cross-validation. A row may be in neither part.</summary>
/// <param name="Training">The rows to fit, by index.</param>
/// <param name="HeldOut">The rows to score on.</param>
public sealed record RowSplit(IReadOnlyList<int> Training, IReadOnlyList<int> HeldOut);
