namespace Owl.Solver.Problems;

/// <summary>A way to solve the <see cref="Problem{T}"/> that it was made for.</summary>
internal interface IMethod<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The most that <see cref="Solve"/> takes from the workspace. Pages that it never touches cost nothing.</summary>
    long ScratchBytes { get; }

    /// <summary>Fills the problem's answer, and returns the part of the report that only the method knows.</summary>
    SolveReport Solve();
}
