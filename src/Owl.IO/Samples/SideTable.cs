namespace Owl.IO.Samples;

/// <summary>A second file with a row for each sample, such as targets or weights. Rows are matched by id where both files have ids, else in order.</summary>
internal sealed class SideTable<T> : IDisposable
    where T : unmanaged, INumberBase<T>
{
    private readonly Table _table;
    private readonly Matrix<T>? _byId;
    private readonly int _knownIds;
    private long _rows;

    public SideTable(Table table, int? id, Func<int, LabelBook?> labelsOf)
    {
        (_table, table.KeepsEmptyRows) = (table, id is null);
        Columns = ValueColumns(table, id);
        foreach (int column in Columns.Where(column => labelsOf(column) is not null))
        {
            table.ReadAsLabels(column, labelsOf(column));
        }

        if (id is { } idColumn)
        {
            Ids = table.ReadAsLabels(idColumn);
            _byId = table.ReadAll<T>([.. Columns, idColumn]);
            _knownIds = Ids.Labels.Count;
            for (int row = 0; row < _byId.Rows; row++)
            {
                if (Scalar.Real(_byId[row, Columns.Length]) is var number && number != row)
                {
                    throw table.Fault(number >= 0 ? $"the sample id {Faults.Quote(Ids.Labels[(int)number])} is there twice" : "a row has no sample id");
                }
            }
        }
    }

    public int[] Columns { get; }

    /// <summary>The file's own, and one for sample numbers that are about to be used as values.</summary>
    public IEnumerable<string> Notices => _table.Notices.Concat(
        _table.Identifiers.Intersect(Columns).Select(column => $"{_table.Source}: column '{_table.Name(column)}' looks like an identifier, but the data has no column to match it with."));

    /// <summary>The book that the data's ids must be read into, or null if rows are matched in order.</summary>
    public LabelBook? Ids { get; }

    /// <summary>The column of sample ids in each table: their usual id columns, or one of the same name that the data does not use as numbers.</summary>
    public static (int Side, int Data)? SharedId(Table side, Table data)
    {
        if (side.Width > 1 && side.IdColumn is { } id && data.IdColumn is { } other && (side.Name(id) == data.Name(other) || side.TextColumns.Contains(id) == data.TextColumns.Contains(other)))
        {
            return (id, other);
        }

        foreach (int column in side.Width > 1 ? data.TextColumns.Union(data.IgnoredColumns).Union(data.Identifiers).Order().ToArray() : [])
        {
            // libsvm's label is set aside too, but names no sample.
            bool isLabel = column < data.Sparse?.FirstColumn;
            if (!isLabel && data.Names?[column] is { Length: > 0 } name && Array.IndexOf(side.Names ?? [], name) is >= 0 and int place)
            {
                return (place, column);
            }
        }

        return null;
    }

    public static int[] ValueColumns(Table side, int? sharedId) =>
        [.. Enumerable.Range(0, side.Width).Where(column => column != sharedId && !side.IgnoredColumns.Contains(column) && !(side.Width > 1 && side.TextColumns.Contains(column) && side.Names?[column] is "" or "Unnamed: 0"))];

    public void ReadRow(double id, Span<T> values)
    {
        if (_byId is not null)
        {
            (id < _knownIds ? _byId.Row((int)id) : throw _table.Fault(id >= 0 ? $"it has no row for the sample {Faults.Quote(Ids!.Labels[(int)id])}" : "a row of the data has no sample id"))[..^1].CopyTo(values);
        }
        else if (_table.Read(Columns, values) == 0)
        {
            throw _table.Fault($"it has {_rows} rows, and the data has more");
        }

        _rows++;
    }

    public void CheckEnd()
    {
        if (_byId is null && _table.Read<T>(Columns, new T[Columns.Length]) > 0)
        {
            throw _table.Fault($"it has more rows than the data's {_rows}");
        }
    }

    public void Dispose() => _table.Dispose();
}
