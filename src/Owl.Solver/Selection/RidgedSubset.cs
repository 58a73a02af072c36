using Owl.Solver.Fits;
using Owl.Solver.Operators;

namespace Owl.Solver.Selection;

/// <summary>A <see cref="Subset{T}"/> under a ridge. It finds each column a coordinate of its own before it reads it.</summary>
internal sealed class RidgedSubset<T>(SelectionProblem<T> problem, Ridge<T> ridge) : Subset<T>(problem.Algebra, ridge.Capacity)
    where T : unmanaged, INumberBase<T>
{
    private RidgedColumns<T>? _ridged;

    /// <summary>The columns and the Y with which to open it, for so many chosen columns. Y is in new scratch.</summary>
    public (IColumns<T> Columns, Block<T> Y) Prepare(int capacity)
    {
        _ridged = new RidgedColumns<T>(problem.Columns, ridge, capacity);
        return (_ridged, ridge.Padded(problem.Targets.Compact, _ridged.Dimension - problem.Columns.Dimension));
    }

    public override Block<T> Choose(ReadOnlySpan<int> candidates, int locked, int limit = int.MaxValue)
    {
        ReadOnlySpan<int> taken = candidates[..Math.Min(candidates.Length, Capacity)];
        foreach (int column in taken)
        {
            _ridged?.Admit(column, taken);
        }

        return base.Choose(taken, locked, limit);
    }

    public override Addition<T> Examine(int column)
    {
        _ridged?.Admit(column, Chosen);
        return base.Examine(column);
    }
}
