namespace Owl.IO.Text;

/// <summary>A table of text cells. Its layout comes from the first rows, and every later row is held to it.</summary>
internal sealed class TextTable : Table
{
    private const int SampleRows = 1000;
    private const int SampleCells = 20_000;

    private readonly Records _rest;
    private readonly TableLayout _layout;
    private Records _records;
    private int[]? _unread;
    private long _blankLine;

    public TextTable(string source, Records records, ReadOptions options)
        : base(source, options)
    {
        _rest = records;
        List<Record> sample;
        try
        {
            sample = records.Take(SampleRows, SampleCells);
        }
        catch (FormatException failure)
        {
            throw Fault(failure.Message);
        }

        _layout = new TableLayout(source, sample, options);
        _records = new ListedRecords(sample.Where(row => row.Line >= _layout.FirstDataLine));
        (Width, Names, TextColumns, IsComplex) = (_layout.Width, _layout.Names, _layout.TextColumns, _layout.IsComplex);
        RowCount = sample.Count < SampleRows && !sample.Exists(row => row.HasContent && row.Line >= _layout.FirstDataLine) ? 0 : null;
        Identifiers = _layout.Identifiers;
        IdColumn = Width == 1 ? null : TextColumns.Contains(0) ? 0 : Identifiers.Length > 0 ? Identifiers[0] : null;
        Notices.AddRange(_layout.Notices);
    }

    public override void Dispose() => _rest.Dispose();

    protected override int ReadRows(ReadOnlySpan<int> columns, Span<double> values, int maxRows, int parts)
    {
        int[] unread = _unread ??=
            [.. TextColumns.Except(IgnoredColumns).Except(_layout.MixedColumns).Except(columns.ToArray()).Where(column => !(column == 0 && _layout.HasIndex))];
        bool isPlain = parts == 1;
        foreach (int column in columns)
        {
            isPlain &= LabelsOf(column) is null;
        }

        int rows = 0;
        for (; rows < maxRows && NextRow(); rows++)
        {
            Span<double> row = values.Slice(rows * columns.Length * parts, columns.Length * parts);
            if (!isPlain || !_records.TryParsePlain(columns, row, _layout.DecimalMark))
            {
                ParseCarefully(columns, row, parts);
            }

            foreach (int column in unread)
            {
                if (Cells.TryParsePlain(_records[column], _layout.DecimalMark, out _))
                {
                    throw Fault($"{Place(column)}: the number {Faults.Quote(_records[column])} stands in a column that began with no numbers. Correct the column, or set it aside with --ignore");
                }
            }
        }

        return rows;
    }

    private bool NextRow()
    {
        while (Advance())
        {
            int count = _records.Count;
            if (IsBlankFrom(0))
            {
                _blankLine = _blankLine == 0 && Math.Max(count, 1) >= Width ? _records.Line : _blankLine;
                continue;
            }

            // In a column of text, #7 is a fair name for a sample.
            if (_records[0] is not [>= '0' and <= '9' or '-', ..] && Cells.IsComment(_records[0]) && !(count == Width && TextColumns.Contains(0) && HasNumber()))
            {
                continue;
            }

            if (count < Width || (count > Width && !IsBlankFrom(Width)))
            {
                throw Fault($"line {_records.Line} has {count} cell(s), but the table has {Width} columns");
            }

            if (_blankLine > 0)
            {
                Notices.Add($"{Source}: line {_blankLine} has only empty cells and was skipped, as are any more like it.");
                _blankLine = -1;
            }

            return true;
        }

        return false;
    }

    private bool Advance()
    {
        try
        {
            return _records.MoveNext() || (_records != _rest && (_records = _rest).MoveNext());
        }
        catch (FormatException failure)
        {
            throw Fault(failure.Message);
        }
    }

    private bool HasNumber() => Enumerable.Range(1, _records.Count - 1).Any(cell => Cells.TryParse(_records[cell], _layout.DecimalMark, out _));

    private bool IsBlankFrom(int first)
    {
        for (int cell = first; cell < _records.Count; cell++)
        {
            if (!_records[cell].IsWhiteSpace())
            {
                return false;
            }
        }

        return true;
    }

    private void ParseCarefully(ReadOnlySpan<int> columns, Span<double> row, int parts)
    {
        for (int j = 0; j < columns.Length; j++)
        {
            ReadOnlySpan<char> cell = _records[columns[j]].Trim();
            Complex value;
            if (LabelsOf(columns[j]) is { } labels)
            {
                // "None" and "-" are fair names for a class.
                value = cell is "" or "NA" or "NaN" or "nan" or "?" or "N/A" or "#N/A" ? labels.NumberOfMissing() ?? MissingAt(columns[j]) : labels.NumberOf(cell);
            }
            else if (!Cells.TryParse(cell, _layout.DecimalMark, out value))
            {
                value = Cells.IsMissing(cell) ? MissingAt(columns[j]) : throw Fault($"{Place(columns[j])}: {Faults.Quote(cell)} is not a number");
            }
            else if (!Complex.IsFinite(value) || (parts == 1 && value.Imaginary != 0))
            {
                throw Fault($"{Place(columns[j])}: {Faults.Quote(cell)} is {(Complex.IsFinite(value) ? "complex, but the rows before it were real" : "infinite")}");
            }

            row[j * parts] = value.Real;
            if (parts == 2)
            {
                row[(2 * j) + 1] = value.Imaginary;
            }
        }
    }

    private double MissingAt(int column) => Missing(() => Place(column), _records[column].IsWhiteSpace() ? "the cell is empty" : Faults.Quote(_records[column]));

    private string Place(int column) => $"line {_records.Line}, column {column + 1}" + (Names?[column] is { Length: > 0 } name ? $" ({name})" : "");
}
