namespace Owl.IO.Text;

/// <summary>A table of text cells. Every row is held to its layout.</summary>
internal sealed class TextTable : Table
{
    private const int SampleRows = 1000;
    private const int SampleCells = 20_000;

    // Enough of a late column's values to tell its kind.
    private const int LateCellsEach = 8;

    private readonly Records _rest;
    private readonly TableLayout _layout;
    private Records _records;
    private int[]? _unread;
    private TotalRows? _totals;
    private long _blankLine;
    private bool _isPlain;
    private bool _hasEnded;
    private bool _hasNotedBrackets;

    // Empty rows that stand before the current one, which is held back until they are read. Those at the end stay unread.
    private long _emptyRows;
    private bool _isHeldBack;

    /// <summary>For a format that declares its layout. The records start at the first sample.</summary>
    public TextTable(string source, Records records, TableLayout layout, ReadOptions options)
        : base(source, options)
    {
        (_rest, _records, _layout, Notices) = (records, records, layout, layout.Notices);
        (Width, Names, TextColumns, IsComplex) = (layout.Width, layout.Names, layout.TextColumns, layout.IsComplex);
        Identifiers = layout.Identifiers;
        IdColumn = Width == 1 ? null : TextColumns.Contains(0) ? 0 : Identifiers.Length > 0 ? Identifiers[0] : null;
    }

    /// <summary>Whether some columns have shown no value so far, so that only <see cref="ReadLateCells"/> can tell their kind.</summary>
    public bool HasEmptyColumns => _layout.EmptyColumns.Length > 0;

    /// <summary>A table whose layout is learnt from its first rows.</summary>
    public static TextTable Learn(string source, Records records, ReadOptions options)
    {
        List<Record> sample = records.Take(SampleRows, SampleCells);
        TableLayout layout = LayoutSurvey.Learn(source, sample, records.Separator, options);
        List<Record> data = [.. sample.Where(row => row.Line >= layout.FirstDataLine)];
        bool isEmpty = sample.Count < SampleRows && !data.Exists(row => row.HasContent);
        return new TextTable(source, records, layout, options) { _records = new ListedRecords(data), RowCount = isEmpty ? 0 : null };
    }

    /// <summary>The first values of the columns that began empty. This uses the table up.</summary>
    public Dictionary<int, List<string>> ReadLateCells()
    {
        Dictionary<int, List<string>> cells = _layout.EmptyColumns.ToDictionary(column => column, _ => new List<string>());
        List<int> open = [.. _layout.EmptyColumns];
        while (open.Count > 0 && NextRow())
        {
            foreach (int column in open.Where(column => !Cells.IsMissing(_records[column])))
            {
                cells[column].Add(_records[column].Trim().ToString());
            }

            open.RemoveAll(column => cells[column].Count == LateCellsEach);
        }

        return cells;
    }

    public override bool HoldsClasses(int column) => base.HoldsClasses(column) || _layout.Notations.GetValueOrDefault(column) is { IsBoolean: true };

    public override void Dispose() => _rest.Dispose();

    protected override int ReadRows(ReadOnlySpan<int> columns, Span<double> values, int maxRows, int parts)
    {
        if (_unread is null)
        {
            Begin(columns.ToArray(), parts);
        }

        int rows = 0;
        for (; rows < maxRows && (_isHeldBack || NextSample()); rows++)
        {
            Span<double> row = values.Slice(rows * columns.Length * parts, columns.Length * parts);
            _isHeldBack = _emptyRows > 0;
            _emptyRows -= _isHeldBack ? 1 : 0;
            if (_isHeldBack || !_isPlain || !_records.TryParsePlain(columns, row, _layout.DecimalMark))
            {
                ParseCarefully(columns, row, parts);
            }

            _totals?.Add(row, _records.Line);
            CheckUnread();
        }

        return rows;
    }

    // Every call reads the same columns as the first.
    private void Begin(int[] columns, int parts)
    {
        _isPlain = parts == 1 && Array.TrueForAll(columns, column => LabelsOf(column) is null && !_layout.Notations.ContainsKey(column));
        _unread = [.. _layout.NumberlessColumns.Except(IgnoredColumns).Except(columns)];
        (int Column, int Place)[] numbers = [.. columns.Select((column, j) => (Column: column, Place: j * parts)).Where(read => LabelsOf(read.Column) is null)];
        if (!_layout.IsDeclared && Options.DropsTotals != false)
        {
            _totals = new TotalRows(Source, _layout, numbers, dropsAll: Options.DropsTotals == true, Notices);
        }

        IEnumerable<int> converted = numbers.Select(read => read.Column).Where(_layout.Notations.ContainsKey);
        foreach (IGrouping<string, int> alike in converted.GroupBy(column => _layout.Notations[column].Meaning))
        {
            Notices.Add($"{Source}: read column {ListNames([.. alike])} as {alike.Key}.");
        }
    }

    private void CheckUnread()
    {
        foreach (int column in _unread!)
        {
            if (Cells.TryParsePlain(_records[column], _layout.DecimalMark, out _))
            {
                string remedy = _layout.EmptyColumns.Contains(column) ? "Say what to do about its gaps with --missing" : "Correct the column";
                throw Fault($"{Place(column)}: the number {Faults.Quote(_records[column])} stands in a column that began with no numbers. "
                    + $"{remedy}, or set it aside with --ignore");
            }
        }
    }

    private bool NextSample()
    {
        while (!_hasEnded && NextRow())
        {
            if (_totals?.Drops(_records) != true)
            {
                return true;
            }
        }

        if (!_hasEnded)
        {
            _hasEnded = true;
            _totals?.Finish();
        }

        return false;
    }

    private bool NextRow()
    {
        if (_layout.IsDeclared)
        {
            return Advance();
        }

        while (Advance())
        {
            int count = _records.Count;
            bool keepsEmptyRows = KeepsEmptyRows && Options.AllowMissing;

            // pandas writes a lone missing value as "", which no spreadsheet leaves at the end.
            if (IsBlankFrom(0) && !(keepsEmptyRows && (Width, count) is (1, 1) && _records.IsQuoted(0)))
            {
                bool isRow = Math.Max(count, 1) >= Width;
                _emptyRows += isRow && keepsEmptyRows ? 1 : 0;
                _blankLine = _blankLine == 0 && isRow && !keepsEmptyRows ? _records.Line : _blankLine;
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
        Options.Stop.ThrowIfCancellationRequested();
        try
        {
            return _records.MoveNext() || (_records != _rest && (_records = _rest).MoveNext());
        }
        catch (Exception failure) when (Faults.Explain(Source, failure) is { } fault)
        {
            throw fault;
        }
    }

    private bool HasNumber() => Enumerable.Range(1, _records.Count - 1).Any(cell => _layout.TryParse(_records[cell].Trim(), cell, out _));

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
            ReadOnlySpan<char> cell = _isHeldBack ? [] : _records[columns[j]].Trim();
            Complex value;
            if (LabelsOf(columns[j]) is { } labels)
            {
                value = IsMissingLabel(cell, columns[j]) ? labels.NumberOfMissing() ?? MissingAt(columns[j]) : labels.NumberOf(cell);
            }
            else if (_layout.Notations.Count == 0 && Cells.TryParsePlain(cell, _layout.DecimalMark, out double plain))
            {
                value = plain;
            }
            else
            {
                value = ParseNumber(cell, columns[j], allowsComplex: parts == 2);
            }

            row[j * parts] = value.Real;
            if (parts == 2)
            {
                row[(2 * j) + 1] = value.Imaginary;
            }
        }
    }

    private bool IsMissingLabel(ReadOnlySpan<char> cell, int column) =>
        _records.IsMissing(column) ?? (Cells.IsMissingLabel(cell) && (cell.IsEmpty || !_layout.QuotesOnlyText || !_records.IsQuoted(column)));

    private Complex ParseNumber(ReadOnlySpan<char> cell, int column, bool allowsComplex)
    {
        Notation? notation = _layout.Notations.GetValueOrDefault(column);
        if (!_layout.TryParse(cell, column, out Complex value))
        {
            string problem = notation is null ? "is not a number" : $"is unlike the rows before it, which were read as {notation.Meaning}";
            return _records.IsMissing(column) ?? Cells.IsMissing(cell) ? MissingAt(column) : throw Fault($"{Place(column)}: {Faults.Quote(cell)} {problem}");
        }

        if (!Complex.IsFinite(value) || (!allowsComplex && value.Imaginary != 0))
        {
            throw Fault($"{Place(column)}: {Faults.Quote(cell)} is {(Complex.IsFinite(value) ? "complex, but the rows before it were real" : "infinite")}");
        }

        CheckOtherReading(notation is null ? cell : notation.Strip(cell), column);
        return value;
    }

    private void CheckOtherReading(ReadOnlySpan<char> number, int column)
    {
        if (!_hasNotedBrackets && Cells.IsBracketed(number))
        {
            _hasNotedBrackets = true;
            Notices.Add($"{Source}: {Place(column)}: read {Faults.Quote(number)} as negative, and any more in brackets.");
        }

        bool isSettled = Options.DecimalMark is not null || _layout.GroupedColumns.Contains(column);
        if (!isSettled && Cells.IsPerhapsGrouped(number, _layout.DecimalMark))
        {
            throw Fault($"{Place(column)}: {Cells.DescribeUnclearMark(number)}");
        }
    }

    private double MissingAt(int column) => Missing(() => Place(column), _records[column].IsWhiteSpace() ? "the cell is empty" : Faults.Quote(_records[column]));

    private string Place(int column) => $"line {_records.Line}, column {column + 1}" + (Names?[column] is { Length: > 0 } name ? $" ({name})" : "");
}
