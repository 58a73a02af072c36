using Owl.Solver.Fits;
using Owl.Solver.Operators;

namespace Owl.Solver.Selection;

/// <summary>
/// A <see cref="Subset{T}"/> under a ridge, and the columns that it reads. Those in play borrow their own coordinate from a few slots.
/// The others all have theirs in one spare slot, where no basis or residual holds anything, so they may be compared with those
/// but not with each other.
/// </summary>
internal sealed class RidgedSubset<T>(SelectionProblem<T> problem, Ridge<T> ridge) : Subset<T>(problem.Algebra, ridge.Capacity), IColumns<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly IColumns<T> _data = problem.Columns;

    // The column in each slot, or −1.
    private int[] _owners = [];

    public int Dimension => _data.Dimension + _owners.Length + 1;

    public ReadOnlySpan<double> Lengths => _data.Lengths;

    int IColumns<T>.Count => _data.Count;

    int IColumns<T>.Grain => 1;

    /// <summary>The columns with which to open it, for so many chosen ones and one more that is examined.</summary>
    public IColumns<T> WithSlots(int capacity)
    {
        _owners = [.. Enumerable.Repeat(-1, capacity + 1)];
        return this;
    }

    public override Block<T> Choose(ReadOnlySpan<int> candidates, int locked, int limit = int.MaxValue)
    {
        ReadOnlySpan<int> taken = candidates[..Math.Min(candidates.Length, Capacity)];
        foreach (int column in taken)
        {
            Admit(column, taken);
        }

        return base.Choose(taken, locked, limit);
    }

    public override Addition<T> Examine(int column)
    {
        Admit(column, Chosen);
        return base.Examine(column);
    }

    public void Gather(ReadOnlySpan<int> columns, Block<T> atoms) =>
        ridge.Gather(columns, atoms, (column, _) => Array.IndexOf(_owners, column) is >= 0 and int slot ? slot : _owners.Length);

    public void Probe(Block<T> probes, int first, Block<T> result, LinearAlgebra<T> algebra)
    {
        _data.Probe(probes.Left(_data.Dimension), first, result, algebra);
        Ridge<T>.Shrink(result, ridge.Scales, first, algebra.Workspace);
        for (int slot = 0; slot < _owners.Length; slot++)
        {
            int place = _owners[slot] - first;
            for (int i = 0; place >= 0 && place < result.Columns && i < result.Rows; i++)
            {
                result[i, place] += Scalar.Times(probes[i, _data.Dimension + slot], ridge.Own(_owners[slot]));
            }
        }
    }

    // Gives a column a slot, from one that is not among these.
    private void Admit(int column, ReadOnlySpan<int> staying)
    {
        if (!_owners.Contains(column))
        {
            _owners[_owners.AsSpan().IndexOfAnyExcept(staying)] = column;
        }
    }
}
