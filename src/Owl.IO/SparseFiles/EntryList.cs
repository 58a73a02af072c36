namespace Owl.IO.SparseFiles;

/// <summary>Entries that are met one at a time and in any order, up to a number that is known beforehand.</summary>
internal sealed class EntryList<T>(string source, (int Rows, int Columns) shape, long capacity)
    where T : unmanaged, INumberBase<T>
{
    private readonly int[] _rows = GC.AllocateUninitializedArray<int>(Limits.Entries(source, capacity, (2 * sizeof(int)) + (Scalar.Parts<T>() * sizeof(double))));
    private readonly int[] _columns = GC.AllocateUninitializedArray<int>((int)capacity);
    private readonly T[] _values = GC.AllocateUninitializedArray<T>((int)capacity);
    private int _count;

    public void Add(int row, int column, T value)
    {
        _rows[_count] = row;
        _columns[_count] = column;
        _values[_count++] = value;
    }

    public SparseBlock ToBlock() => Assembling.FromEntries(source, shape, _rows, _columns, _values, _count);
}
