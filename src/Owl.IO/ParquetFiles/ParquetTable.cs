using ParquetSharp;

namespace Owl.IO.ParquetFiles;

/// <summary>A Parquet file, read a few rows at a time. A page that has a checksum is held to it.</summary>
internal sealed class ParquetTable : Table
{
    private const string LevelSeparator = " | ";

    private readonly ParquetFileReader _reader;
    private readonly ParquetField[] _fields;
    private readonly PandasIndex _index;

    // The first row of each group, and then the number of rows.
    private readonly List<long> _groupStarts = [0];

    // Of the current group, by the table's column and the stored one: a level of an index may be read both alone and joined.
    private readonly Dictionary<(int Column, int Field), ParquetColumn> _open = [];
    private RowGroupReader? _group;
    private int _nextGroup;
    private long _next;
    private long _end;

    public ParquetTable(string source, Stream stream, ReadOptions options)
        : base(source, options)
    {
        using var properties = ReaderProperties.GetDefaultReaderProperties();
        properties.EnablePageChecksumVerification();
        properties.EnableBufferedStream();
        properties.SetThriftContainerSizeLimit((int)Math.Min(stream.Length, Limits.Columns));
        _reader = new ParquetFileReader(stream, properties, leaveOpen: false);
        FileMetaData file = _reader.FileMetaData;
        Int128 expandedBytes = 0;
        for (int number = 0; number < file.NumRowGroups; number++)
        {
            using RowGroupReader group = _reader.RowGroup(number);
            _groupStarts.Add(_end += group.MetaData.NumRows is >= 0 and <= int.MaxValue and long rows ? rows : throw Fault("the size of a row group is damaged"));
            expandedBytes += group.MetaData.TotalByteSize;
        }

        Limits.CheckExpansion(source, expandedBytes, stream.Length);
        IReadOnlyDictionary<string, string> notes = file.KeyValueMetadata;
        (_fields, RowCount) = (ParquetField.AllOf(file.Schema, notes.GetValueOrDefault("ARROW:schema")), _end);
        string[] names = Array.ConvertAll(_fields, field => field.Name);
        _index = PandasIndex.Of(notes.GetValueOrDefault("pandas"), Array.ConvertAll(_fields, field => field.Path[0]), _end);

        // No one level of several names a sample, so a last column joins them. The order of their names is the same in every file.
        Array.Sort(_index.Levels, (first, second) => string.CompareOrdinal(names[first], names[second]));
        string[] levelNames = Array.ConvertAll(_index.Levels, level => names[level]);
        Names = levelNames.Length > 1 ? [.. names, string.Join(LevelSeparator, levelNames)] : names;
        Width = Names.Length;
        bool IsText(int column) => column == _fields.Length || PandasIndex.IsUnnamed(names[column]) || _fields[column].Kind != FieldKind.Number;
        TextColumns = Enumerable.Range(0, Width).Where(IsText).ToHashSet();
        HashSet<string> categoricals = PandasIndex.Categoricals(notes.GetValueOrDefault("pandas"));
        CodedColumns = [.. NumberColumns.Where(column => _fields[column].IsCategory || categoricals.Contains(names[column]))];
        IdColumn = _index.Levels switch
        {
            [] => TextColumns.Contains(0) ? 0 : null,
            [int only] => only,
            _ => _fields.Length,
        };
        if (levelNames.Length > 0)
        {
            IgnoredColumns.UnionWith([.. _index.Levels, IdColumn!.Value]);
            string listed = string.Join(", ", levelNames.Select(name => Faults.Quote(name)));
            Notices.Add($"{source}: left out column {listed}: pandas' index, which names the samples.");
        }
    }

    /// <summary>pandas' range index, if the file has one. Its ids can be read as labels from a column past the last, whose number is the width.</summary>
    public IdRange? Range => _index.Range;

    public override bool HoldsWords(int column) => column < _fields.Length && _fields[column].Kind == FieldKind.Text;

    public override bool HoldsBooleans(int column) => column < _fields.Length && _fields[column].IsBoolean;

    public override bool TryRestrict(int part, int parts)
    {
        (_nextGroup, int count) = Team.Share(_groupStarts.Count - 1, part, parts, 1);
        (_next, _end) = (_groupStarts[_nextGroup], _groupStarts[_nextGroup + count]);
        RowCount = _end - _next;
        return true;
    }

    public override void Dispose()
    {
        CloseGroup();
        _reader.Dispose();
    }

    protected override int ReadRows(ReadOnlySpan<int> columns, Span<double> values, int maxRows, int parts)
    {
        while (_next < _end && _next == _groupStarts[_nextGroup])
        {
            CloseGroup();
            _group = Faults.Guard(Source, () => _reader.RowGroup(_nextGroup++));
        }

        int rows = (int)Math.Min(maxRows, _groupStarts[_nextGroup] - _next);
        values[..(rows * columns.Length * parts)].Clear();
        for (int j = 0; rows > 0 && j < columns.Length; j++)
        {
            int column = columns[j];
            double[] cells = Faults.Guard(Source, () => ReadColumn(column, rows));
            for (int i = 0; i < rows; i++)
            {
                values[((i * columns.Length) + j) * parts] = double.IsFinite(cells[i]) ? cells[i] : NotFinite(cells[i], _next + i, column);
            }
        }

        _next += rows;
        return rows;
    }

    private void CloseGroup()
    {
        foreach (ParquetColumn column in _open.Values)
        {
            column.Dispose();
        }

        _open.Clear();
        _group?.Dispose();
    }

    private double[] ReadColumn(int column, int count)
    {
        ParquetColumn Stored(int field) =>
            _open.GetValueOrDefault((column, field)) ?? (_open[(column, field)] = new(Source, _group!.Column(field), _fields[field]));
        if (LabelsOf(column) is not { } book)
        {
            return column < _fields.Length ? Stored(column).ReadNumbers(count) : throw Fault($"column {Faults.Quote(Name(column))} holds text, not numbers");
        }

        IEnumerable<int> rows = Enumerable.Range(0, count);
        IEnumerable<string?> Joined(string?[][] levels) => rows.Select(row => string.Join(LevelSeparator, levels.Select(level => level[row])));
        IEnumerable<string?> words = column < _fields.Length ? Stored(column).ReadWords(count)
            : Range is { } range ? rows.Select(row => range[_next + row])
            : Joined(Array.ConvertAll(_index.Levels, level => Stored(level).ReadWords(count)));
        return [.. words.Select(word => word is null ? book.NumberOfMissing() ?? double.NaN : book.NumberOf(word))];
    }
}
