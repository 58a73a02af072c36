namespace Owl.IO.Samples;

/// <summary>The features of files that hold them sparse. They are taken whole from each file as it is met, and never read by rows.</summary>
/// <param name="fileColumns">Their places in the first file.</param>
/// <param name="fileNames">The names of all that file's columns.</param>
internal sealed class SparseFeatures(int[] fileColumns, string[] fileNames)
{
    private readonly List<(SparseBlock Block, int[] Lines)> _parts = [];

    public IEnumerable<SampleColumn> Header => fileColumns.Select(column => new SampleColumn(fileNames[column], column, ColumnKind.Feature));

    /// <summary>Takes the next file's share, given where that file has each column of the first.</summary>
    public void Add(Table table, int[] places)
    {
        SparseBlock block = table.Sparse!;
        _parts.Add(Array.TrueForAll(fileColumns, column => block.Holds(places[column]))
            ? (block, Array.ConvertAll(fileColumns, column => places[column] - block.FirstColumn))
            : throw table.Fault("a column of the first file's matrix is not in its own"));
    }

    /// <summary>All the files' rows, by columns. It lets go of the files.</summary>
    public SparseLines<T> Join<T>()
        where T : unmanaged, INumberBase<T>
    {
        SparseLines<T>[] parts = [.. _parts.Select(part => part.Block.Only<T>(part.Lines))];
        _parts.Clear();
        return parts is [var only] ? only : Stack(parts);
    }

    private static SparseLines<T> Stack<T>(SparseLines<T>[] parts)
        where T : unmanaged, INumberBase<T>
    {
        (long rows, long entries) = (parts.Sum(part => (long)part.Rows), parts.Sum(part => (long)part.Entries));
        if (Math.Max(rows, entries) > Array.MaxLength)
        {
            throw new InvalidDataException($"The files have {rows} rows and {entries} entries, and one sparse table holds at most {Array.MaxLength} of each.");
        }

        var whole = new SparseLines<T>(SparseLayout.ByColumns, (int)rows, new int[parts[0].Count + 1], new int[entries], new T[entries]);
        for (int column = 0, next = 0; column < whole.Count; whole.Starts[++column] = next)
        {
            int firstRow = 0;
            foreach (SparseLines<T> part in parts)
            {
                part.ValuesOf(column).CopyTo(whole.Values.AsSpan(next));
                System.Numerics.Tensors.TensorPrimitives.Add(part.IndicesOf(column), firstRow, whole.Indices.AsSpan(next));
                next += part.IndicesOf(column).Length;
                firstRow += part.Rows;
            }
        }

        return whole;
    }
}
