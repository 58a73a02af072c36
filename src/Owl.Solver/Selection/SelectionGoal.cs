namespace Owl.Solver.Selection;

/// <summary>A count of columns, or a relative error to reach. With neither, the count is still to be chosen.</summary>
internal readonly record struct SelectionGoal(int? Count, double? Tolerance)
{
    public bool IsOpen => Count is null && Tolerance is null;

    /// <summary>Whether cross-validation must choose the count or the ridge.</summary>
    public bool MustTune(bool hasTargets, SelectionOptions options) => hasTargets && !options.FixesAlpha && (IsOpen || options.ChooseRidge);

    /// <summary>Whether it must, or else will choose the ridge if the rows allow that and are few enough.</summary>
    public bool MayTune(bool hasTargets, SelectionOptions options) =>
        MustTune(hasTargets, options) || (hasTargets && Count is not null && options is { Ridge: null, TakesRidge: true });
}

/// <summary>What a search found.</summary>
internal sealed record Choice(int[] Columns, SolveStatus Status, SolverMethod Method, int Iterations, bool OwlStartConverged = false);
