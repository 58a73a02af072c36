namespace Owl.Solver.Selection;

/// <summary>A count of columns, or a relative error to reach. Exactly one is set.</summary>
internal readonly record struct SelectionGoal(int? Count, double? Tolerance);

/// <summary>What a search found.</summary>
internal sealed record Choice(int[] Columns, SolveStatus Status, SolverMethod Method, int Iterations, bool OwlStartConverged = false);
