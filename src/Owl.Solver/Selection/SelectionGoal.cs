namespace Owl.Solver.Selection;

/// <summary>A count of columns, or a relative error to reach. With neither, the count is still to be chosen.</summary>
internal readonly record struct SelectionGoal(int? Count, double? Tolerance)
{
    public bool IsOpen => Count is null && Tolerance is null;

    /// <summary>Whether cross-validation must choose the count or the ridge.</summary>
    public bool NeedsFolds(bool hasTargets, SelectionOptions options) => hasTargets && (IsOpen || options.ChooseRidge);
}

/// <summary>What a search found.</summary>
internal sealed record Choice(int[] Columns, SolveStatus Status, SolverMethod Method, int Iterations, bool OwlStartConverged = false);
