namespace Owl.Solver;

/// <summary>How well one count of columns does on held-out rows.</summary>
/// <param name="Count">The number of columns.</param>
/// <param name="Error">The relative error over all folds.</param>
/// <param name="Spread">Its standard error, from how the folds differ.</param>
public sealed record HeldOutPoint(int Count, double Error, double Spread);
