using Owl.Solver.Operators;

namespace Owl.Solver.Selection;

/// <summary>
/// The columns under a ridge. Those in play borrow their own coordinate from a few slots. The others all have theirs in one
/// spare slot, where no basis or residual holds anything, so they may be compared with those but not with each other.
/// </summary>
internal sealed class RidgedColumns<T> : IColumns<T>
    where T : unmanaged, INumberBase<T>
{
    private const int Nobody = -1;

    private readonly IColumns<T> _data;
    private readonly Ridge<T> _ridge;
    private readonly T[] _scales;
    private readonly int[] _owners;

    /// <param name="data">The columns with no ridge.</param>
    /// <param name="ridge">The ridge.</param>
    /// <param name="capacity">The most columns that are chosen at once.</param>
    public RidgedColumns(IColumns<T> data, Ridge<T> ridge, int capacity)
    {
        (_data, _ridge, _scales) = (data, ridge, ridge.Scales());

        // One more column is examined while the others are chosen.
        _owners = new int[capacity + 1];
        Array.Fill(_owners, Nobody);
    }

    public int Count => _data.Count;

    public int Dimension => _data.Dimension + _owners.Length + 1;

    public ReadOnlySpan<double> Lengths => _data.Lengths;

    /// <summary>Gives a column a slot, from one that is not among these.</summary>
    public void Admit(int column, ReadOnlySpan<int> staying)
    {
        for (int slot = _owners.Contains(column) ? _owners.Length : 0; slot < _owners.Length; slot++)
        {
            if (!staying.Contains(_owners[slot]))
            {
                _owners[slot] = column;
                return;
            }
        }
    }

    public void Gather(ReadOnlySpan<int> columns, Block<T> atoms)
    {
        _data.Gather(columns, atoms.Left(_data.Dimension));
        for (int i = 0; i < columns.Length; i++)
        {
            Vectors.Scale(atoms.Row(i)[.._data.Dimension], Scalar.Real(_scales[columns[i]]));
            Span<T> slots = atoms.Row(i)[_data.Dimension..];
            slots.Clear();
            int slot = Array.IndexOf(_owners, columns[i]);
            slots[slot < 0 ? _owners.Length : slot] = Scalar.From<T>(_ridge.Own(columns[i]));
        }
    }

    public void Probe(Block<T> probes, int first, Block<T> result, LinearAlgebra<T> algebra)
    {
        _data.Probe(probes.Left(_data.Dimension), first, result, algebra);
        for (int i = 0; i < result.Rows; i++)
        {
            TensorPrimitives.Multiply(result.Row(i), _scales.AsSpan(first, result.Columns), result.Row(i));
        }

        for (int slot = 0; slot < _owners.Length; slot++)
        {
            int place = _owners[slot] - first;
            for (int i = 0; place >= 0 && place < result.Columns && i < result.Rows; i++)
            {
                result[i, place] += Scalar.Times(probes[i, _data.Dimension + slot], _ridge.Own(_owners[slot]));
            }
        }
    }
}
