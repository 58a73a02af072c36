namespace Owl.Solver;

/// <summary>A column that some folds chose in place of a similar one.</summary>
/// <param name="Column">The column that they did without.</param>
/// <param name="Substitute">The one that they had.</param>
/// <param name="Folds">How many folds did so.</param>
/// <param name="Correlation">The size of the two columns' correlation, over all rows.</param>
public sealed record StandIn(int Column, int Substitute, int Folds, double Correlation);
