using Parquet;
using Parquet.Schema;

namespace Owl.IO.ParquetFiles;

/// <summary>A Parquet file, read one row group at a time.</summary>
internal sealed class ParquetTable : Table
{
    private const string LevelSeparator = " | ";

    private readonly ParquetReader _reader;
    private readonly Stream _stream;
    private readonly DataField[] _fields;
    private readonly PandasIndex _index;
    private double[][] _group = [];
    private int _nextGroup;
    private int _endGroup;
    private int _nextRow;
    private long _rowsBefore;

    public ParquetTable(string source, Stream stream, ReadOptions options)
        : base(source, options)
    {
        ParquetFooter.Check(source, stream);
        _reader = ParquetReader.CreateAsync(stream, leaveStreamOpen: false).GetAwaiter().GetResult();
        (_stream, _fields, _endGroup) = (stream, ParquetColumn.FieldsOf(_reader), _reader.RowGroupCount);
        RowCount = _reader.RowGroups.All(group => group.RowCount is >= 0 and <= int.MaxValue)
            ? _reader.RowGroups.Sum(group => group.RowCount)
            : throw Fault("the size of a row group is damaged");
        Limits.CheckExpansion(source, _reader.RowGroups.Aggregate(Int128.Zero, (sum, group) => sum + group.RowGroup.TotalByteSize), stream.Length);
        string[] names = [.. _fields.Select(field => field.Path.ToList() is [string name] ? name : field.Path.ToString())];
        string? ofPandas = _reader.Metadata?.KeyValueMetadata?.Find(pair => pair.Key == "pandas")?.Value;
        _index = PandasIndex.Of(ofPandas, [.. _fields.Select(field => field.Path.FirstPart ?? "")], RowCount.Value);

        // No one level of several names a sample, so a last column joins them. The order of their names is the same in every file.
        Array.Sort(_index.Levels, (first, second) => string.CompareOrdinal(names[first], names[second]));
        string[] levelNames = Array.ConvertAll(_index.Levels, level => names[level]);
        Names = levelNames.Length > 1 ? [.. names, string.Join(LevelSeparator, levelNames)] : names;
        Width = Names.Length;
        bool IsText(int column) => column == _fields.Length || PandasIndex.IsUnnamed(names[column]) || !ParquetColumn.IsNumeric(_fields[column]);
        TextColumns = Enumerable.Range(0, Width).Where(IsText).ToHashSet();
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

    public override bool HoldsWords(int column) => column < _fields.Length && ParquetColumn.IsText(_fields[column]);

    public override bool TryRestrict(int part, int parts)
    {
        (_nextGroup, int count) = Team.Share(_reader.RowGroupCount, part, parts, 1);
        (_endGroup, _rowsBefore) = (_nextGroup + count, _reader.RowGroups.Take(_nextGroup).Sum(group => group.RowCount));
        RowCount = _reader.RowGroups.Skip(_nextGroup).Take(count).Sum(group => group.RowCount);
        return true;
    }

    public override void Dispose() => _reader.DisposeAsync().AsTask().GetAwaiter().GetResult();

    protected override int ReadRows(ReadOnlySpan<int> columns, Span<double> values, int maxRows, int parts)
    {
        while (_group.Length == 0 || _nextRow == _group[0].Length)
        {
            if (_nextGroup == _endGroup)
            {
                return 0;
            }

            int[] wanted = columns.ToArray();
            (_rowsBefore, _nextRow) = (_rowsBefore + _nextRow, 0);
            _group = Faults.Guard(Source, () => ReadGroup(wanted));
        }

        int rows = Math.Min(maxRows, _group[0].Length - _nextRow);
        values[..(rows * columns.Length * parts)].Clear();
        for (int j = 0; j < columns.Length; j++)
        {
            for (int i = 0; i < rows; i++)
            {
                double value = _group[j][_nextRow + i];
                values[((i * columns.Length) + j) * parts] = double.IsFinite(value) ? value : NotFinite(value, _rowsBefore + _nextRow + i, columns[j]);
            }
        }

        _nextRow += rows;
        return rows;
    }

    private double[][] ReadGroup(int[] columns)
    {
        using ParquetRowGroupReader group = _reader.OpenRowGroupReader(_nextGroup++);
        Solver.Execution.Sizes.EnsureFits(group.RowCount * sizeof(double) * (columns.Length + 2L), $"A row group of {Source}");
        return [.. columns.Select(column => ReadColumn(group, column))];
    }

    private double[] ReadColumn(ParquetRowGroupReader group, int column)
    {
        ParquetColumn Stored(int field) => new(Source, _stream, group, _fields[field]);
        if (LabelsOf(column) is not { } book)
        {
            return column < _fields.Length ? Stored(column).ReadNumbers() : throw Fault($"column {Faults.Quote(Name(column))} holds text, not numbers");
        }

        IEnumerable<int> rows = Enumerable.Range(0, checked((int)group.RowCount));
        IEnumerable<string?> Joined(string?[][] levels) => rows.Select(row => string.Join(LevelSeparator, levels.Select(level => level[row])));
        IEnumerable<string?> words = column < _fields.Length ? Stored(column).ReadWords()
            : Range is { } range ? rows.Select(row => range[_rowsBefore + row])
            : Joined(Array.ConvertAll(_index.Levels, level => Stored(level).ReadWords()));
        return [.. words.Select(word => word is null ? book.NumberOfMissing() ?? double.NaN : book.NumberOf(word))];
    }
}
