namespace Owl.Solver.Model;

/// <summary>A way to solve. It changes nothing that it is given but the answer.</summary>
internal interface IMethod<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The most that <see cref="Solve"/> takes from the workspace. Pages that it never touches cost nothing.</summary>
    long ScratchElements { get; }

    /// <summary>Whether its rows for this goal are those that a test needs, and not those of a penalty, a baseline or a selection.</summary>
    bool TestsRows(in Goal goal) => false;

    /// <summary>Writes the answer, and returns the part of the report that only the method knows.</summary>
    SolveReport Solve(in Instance<T> instance, in Goal goal, in Start<T> start, Answer<T> answer);
}
