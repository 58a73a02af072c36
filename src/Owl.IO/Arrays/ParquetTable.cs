using Parquet;
using Parquet.Schema;

namespace Owl.IO.Arrays;

/// <summary>A Parquet file, read one row group at a time.</summary>
internal sealed class ParquetTable : Table
{
    private readonly ParquetReader _reader;
    private readonly DataField[] _fields;
    private double[][] _group = [];
    private int _nextGroup;
    private int _endGroup;
    private int _nextRow;
    private long _rowsBefore;

    public ParquetTable(string source, Stream stream, ReadOptions options)
        : base(source, options)
    {
        _reader = ParquetReader.CreateAsync(stream, leaveStreamOpen: false).GetAwaiter().GetResult();
        _fields = _reader.Schema.GetDataFields();
        (Width, Names, _endGroup) = (_fields.Length, [.. _fields.Select(field => field.Path.ToList() is [string name] ? name : field.Path.ToString())], _reader.RowGroupCount);
        RowCount = _reader.RowGroups.Sum(group => group.RowCount);
        Limits.CheckExpansion(source, _reader.RowGroups.Aggregate(Int128.Zero, (sum, group) => sum + group.RowGroup.TotalByteSize), stream.Length);

        // pandas stores an unnamed index under this name.
        int index = Array.IndexOf(Names, "__index_level_0__");
        TextColumns = Enumerable.Range(0, Width).Where(column => column == index || !IsNumeric(_fields[column])).ToHashSet();
        IdColumn = index >= 0 ? index : TextColumns.Contains(0) ? 0 : null;
    }

    public override bool HoldsWords(int column) =>
        _fields[column].MaxRepetitionLevel == 0 && (_fields[column].ClrType == typeof(string) || _fields[column].ClrType == typeof(ReadOnlyMemory<char>));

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
            (_rowsBefore, _nextRow, _group) = (_rowsBefore + _nextRow, 0, Faults.Guard(Source, () => ReadGroup(wanted)));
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

    private static bool IsNumeric(DataField field) => field.MaxRepetitionLevel == 0 && Type.GetTypeCode(field.ClrType) is TypeCode.Boolean or (>= TypeCode.SByte and <= TypeCode.Decimal);

    private static double[] ReadNumbers<TStored>(ParquetRowGroupReader group, DataField field, int rows, Func<TStored, double> convert)
        where TStored : struct
    {
        if (field.MaxDefinitionLevel == 0)
        {
            TStored[] present = new TStored[rows];
            group.ReadAsync(field, present.AsMemory()).AsTask().GetAwaiter().GetResult();
            return Array.ConvertAll(present, value => convert(value));
        }

        TStored?[] optional = new TStored?[rows];
        group.ReadAsync(field, optional.AsMemory()).AsTask().GetAwaiter().GetResult();
        return Array.ConvertAll(optional, value => value is { } number ? convert(number) : double.NaN);
    }

    private double[][] ReadGroup(int[] columns)
    {
        using ParquetRowGroupReader group = _reader.OpenRowGroupReader(_nextGroup++);
        Solver.Execution.Sizes.EnsureFits(group.RowCount * sizeof(double) * (columns.Length + 2L), $"A row group of {Source}");
        return [.. columns.Select(column => ReadColumn(group, column, checked((int)group.RowCount)))];
    }

    private double[] ReadColumn(ParquetRowGroupReader group, int column, int rows)
    {
        DataField field = _fields[column];
        if (LabelsOf(column) is { } book && HoldsWords(column))
        {
            string?[] labels = new string?[rows];
            group.ReadAsync(field, labels.AsMemory()).AsTask().GetAwaiter().GetResult();
            return Array.ConvertAll(labels, label => label is null ? book.NumberOfMissing() ?? double.NaN : book.NumberOf(label));
        }

        double[] values = (IsNumeric(field) ? Type.GetTypeCode(field.ClrType) : TypeCode.Empty) switch
        {
            TypeCode.Double => ReadNumbers<double>(group, field, rows, value => value),
            TypeCode.Single => ReadNumbers<float>(group, field, rows, value => value),
            TypeCode.Decimal => ReadNumbers<decimal>(group, field, rows, value => (double)value),
            TypeCode.Int64 => ReadNumbers<long>(group, field, rows, value => value),
            TypeCode.UInt64 => ReadNumbers<ulong>(group, field, rows, value => value),
            TypeCode.Int32 => ReadNumbers<int>(group, field, rows, value => value),
            TypeCode.UInt32 => ReadNumbers<uint>(group, field, rows, value => value),
            TypeCode.Int16 => ReadNumbers<short>(group, field, rows, value => value),
            TypeCode.UInt16 => ReadNumbers<ushort>(group, field, rows, value => value),
            TypeCode.SByte => ReadNumbers<sbyte>(group, field, rows, value => value),
            TypeCode.Byte => ReadNumbers<byte>(group, field, rows, value => value),
            TypeCode.Boolean => ReadNumbers<bool>(group, field, rows, value => value ? 1 : 0),
            _ => throw Fault($"column {Faults.Quote(Name(column))} holds neither numbers nor plain text"),
        };
        return LabelsOf(column) is { } numbers ? Array.ConvertAll(values, numbers.NumberOf) : values;
    }
}
