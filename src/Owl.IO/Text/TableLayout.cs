namespace Owl.IO.Text;

/// <summary>What the first rows of a text table say about it: where the data starts, its header, its decimal mark and its kinds of column.</summary>
internal sealed class TableLayout
{
    private readonly string _source;

    public TableLayout(string source, List<Record> sample, ReadOptions options)
    {
        _source = source;
        List<Record> rows = [.. sample.Where(row => row.HasContent)];
        if (rows.Count == 0)
        {
            throw Faults.In(source, "it has no rows of data");
        }

        Width = UsualWidth(rows);
        bool isAllText = !rows.Exists(row => row.Cells.Any(Cells.IsNumber));
        int first = Math.Max(0, rows.FindIndex(row => isAllText ? row.Cells.Length >= Width - 1 : !IsTitle(row, rows)));
        List<Record> body = [.. rows.Skip(first + 1).Where(row => row.Cells.Length >= Width)];
        bool[] hasNumbers = [.. Enumerable.Range(0, Width).Select(column => body.Count == 0 || body.Exists(row => Cells.IsNumber(row.Cells[column])))];
        bool hasHeader = options.HasHeader ?? IsHeader(rows[first], body, hasNumbers);
        Names = hasHeader ? HeaderNames(rows[first].Cells) : CommentedHeader(sample, rows[first]);
        FirstDataLine = rows[first].Line + (hasHeader ? 1 : 0);
        if (!hasHeader && rows[first].Cells.Length >= Width)
        {
            body.Insert(0, rows[first]);
        }

        HasIndex = Width > 1 && hasHeader && Names![0] is "" or "Unnamed: 0";
        TextColumns = [.. Enumerable.Range(0, Width).Where(column => (column == 0 && HasIndex) || (body.Count > 0 && !body.Exists(row => Cells.IsNumber(row.Cells[column]))))];
        MixedColumns = [.. Enumerable.Range(0, Width).Where(column => !TextColumns.Contains(column) && IsMostlyWords(column, body))];
        TextColumns.UnionWith(MixedColumns);
        int[] numeric = [.. Enumerable.Range(0, Width).Where(column => !TextColumns.Contains(column))];
        IEnumerable<(Record Row, string Cell)> cells = body.SelectMany(row => numeric.Select(column => (row, row.Cells[column])));
        DecimalMark = options.DecimalMark ?? FindDecimalMark(cells);
        IsComplex = cells.Any(place => Cells.IsComplex(place.Cell) && Cells.IsNumber(place.Cell));
        if (first > 0)
        {
            NoteTitles(rows[..first], body, options);
        }

        Identifiers = [.. numeric.Where(column => LooksLikeIdentifier(column, body))];
    }

    public int Width { get; }

    public string[]? Names { get; }

    public long FirstDataLine { get; }

    public char DecimalMark { get; }

    public bool IsComplex { get; }

    /// <summary>Whether the first column is the unnamed index that pandas and R write.</summary>
    public bool HasIndex { get; }

    public HashSet<int> TextColumns { get; }

    /// <summary>The text columns that have some numbers among their words, as the levels 4, front and rear do.</summary>
    public int[] MixedColumns { get; }

    public int[] Identifiers { get; }

    public List<string> Notices { get; } = [];

    /// <summary>The width that holds the most cells; of equals, the later one.</summary>
    public static int UsualWidth(List<Record> rows) =>
        rows.Count == 0 ? 0 : rows.GroupBy(row => row.Cells.Length).MaxBy(group => (group.Sum(row => row.Cells.Any(Cells.IsNumber) ? 4 : 1), group.Last().Line))!.Key;

    // A word that fills a column's gaps, such as "unknown", comes alone. Levels come in twos or more.
    private static bool IsMostlyWords(int column, List<Record> body)
    {
        static bool IsWord(string cell) => cell.Length > 0 && char.IsLetter(cell[0]) && !Cells.IsNumber(cell) && !Cells.IsMissing(cell);
        return 2 * body.Count(row => IsWord(row.Cells[column])) > body.Count(row => !Cells.IsMissing(row.Cells[column]))
            && body.Select(row => row.Cells[column]).Where(IsWord).Distinct().Count() > 1;
    }

    private static bool IsSequence(IEnumerable<string> cells, out double start, out double step)
    {
        double[] values = [.. cells.Select(cell => Cells.TryParse(cell, '.', out Complex value) ? value.Real : double.NaN)];
        (start, step) = values.Length < 2 ? (0, 0) : (values[0], values[1] - values[0]);
        double size = step;
        return size != 0 && values.Zip(values.Skip(1)).All(pair => Math.Abs(pair.Second - pair.First - size) <= 1e-6 * Math.Abs(size));
    }

    // A title has words in a cell or two, whether or not a spreadsheet padded it to the table's width.
    private bool IsTitle(Record row, List<Record> rows)
    {
        if (row.Cells.Length > 0 && Cells.IsNumber(row.Cells[0]))
        {
            return false;
        }

        Record? next = rows.Find(other => other.Line > row.Line);
        bool headerFollows = next is not null && next.Cells.Length >= Width - 1 && next.Filled >= row.Filled && !next.Cells.Any(Cells.IsNumber);
        bool isSparse = row.Cells[0].Length > 0 && (row.Filled == 1 ? Width > 2 || headerFollows : 2 * row.Filled < Width && headerFollows);
        return isSparse || (row.Cells.Length != Width && (headerFollows || (Width == 2 && row.Cells.Length == 1 && next is not null && next.Cells.All(Cells.IsNumber))));
    }

    private bool IsHeader(Record row, List<Record> body, bool[] hasNumbers)
    {
        string[] cells = [.. row.Cells.Take(Width).Where((_, column) => hasNumbers[column])];
        int numbers = cells.Count(Cells.IsNumber), words = cells.Count(cell => !Cells.IsNumber(cell) && !Cells.IsMissing(cell));
        if (numbers == 0 || words > numbers)
        {
            // In a table of labels alone, the first row is data if its label comes again.
            return cells.Length == 0 ? !body.Exists(other => other.Cells[Width - 1] == row.Cells[^1]) : words > 0 || !hasNumbers.Contains(false);
        }

        // Numbers can be names too: pandas writes 0, 1, 2, and spectra have their wavelengths.
        bool hasCorner = !Cells.IsNumber(row.Cells[0]);
        IEnumerable<string> Tail(Record record) => record.Cells.Take(Width).Skip(hasCorner ? 1 : 0);
        bool isRuler = IsSequence(Tail(row), out double start, out double step) && numbers >= 3 && body.Count > 0 && !body.Exists(other => IsSequence(Tail(other), out _, out _));
        bool hasFractions = body.Exists(other => Tail(other).Any(cell => cell.AsSpan().ContainsAny('.', ',')));
        if (isRuler && (hasCorner || (start == 0 && step == 1 && hasFractions && !row.Cells[0].Contains('.', StringComparison.Ordinal))))
        {
            return true;
        }

        return words == 0 && !(isRuler && numbers >= 6)
            ? false
            : throw Faults.In(_source, words > 0
                ? $"line {row.Line} mixes numbers with words such as {Faults.Quote(cells.First(cell => !Cells.IsNumber(cell) && !Cells.IsMissing(cell)))}. Correct the cell or, if the line is a header, use --header yes"
                : $"line {row.Line} is evenly spaced numbers, which may be column names. Say which with --header yes or --header no");
    }

    // R leaves out the name of its index column altogether.
    private string[] HeaderNames(string[] cells) =>
        cells.Length == Width - 1 ? ["", .. cells]
        : cells.Length >= Width && cells.Skip(Width).All(cell => cell.Length == 0) ? cells[..Width]
        : throw Faults.In(_source, $"the header has {cells.Length} names, but the rows have {Width} cells");

    // numpy.savetxt writes its header as a comment.
    private string[]? CommentedHeader(List<Record> sample, Record firstRow)
    {
        if (sample.Find(row => row.IsComment && row.Line == firstRow.Line - 1) is not { } comment || Width == 1)
        {
            return null;
        }

        string head = comment.Cells[0].TrimStart('#', '%', '/', ' ');
        string[] names = head.Length == 0 && comment.Cells.Length > Width ? comment.Cells[1..] : [head, .. comment.Cells[1..]];
        return names.Length == Width && names.All(name => name.Length > 0 && !Cells.IsNumber(name)) ? names : null;
    }

    private char FindDecimalMark(IEnumerable<(Record Row, string Cell)> cells)
    {
        (Record Row, string Cell)? unclear = null;
        int dots = 0, commas = 0;
        foreach ((Record row, string cell) in cells.Where(place => place.Cell.AsSpan().ContainsAny('.', ',')))
        {
            bool asDot = Cells.TryParse(cell, '.', out _), asComma = (cell.Contains(',', StringComparison.Ordinal) || !asDot || dots == 0) && Cells.TryParse(cell, ',', out _);
            (dots, commas) = (dots + (asDot && !asComma ? 1 : 0), commas + (asComma && !asDot ? 1 : 0));
            unclear ??= asDot && asComma && cell.Contains(',', StringComparison.Ordinal) ? (row, cell) : null;
        }

        return dots + commas == 0 && unclear is { } example
            ? throw Faults.In(_source, $"line {example.Row.Line}: in {Faults.Quote(example.Cell)} the comma may be a decimal mark or may group thousands. Say which with --decimal comma or --decimal point")
            : commas > dots ? ',' : '.';
    }

    private void NoteTitles(List<Record> titles, List<Record> body, ReadOptions options)
    {
        // One column with decimal commas looks like a title over two columns of whole numbers.
        if (Names is null && Width == 2 && options.Separator is null && body.TrueForAll(row => row.Cells[1].All(char.IsAsciiDigit)))
        {
            throw Faults.In(_source, $"line {titles[^1].Line} has one name over rows of two numbers. For one column with decimal commas use --separator ';', and for two columns --separator ','");
        }

        Notices.Add($"{_source}: skipped {titles.Count} title line(s), from {Faults.Quote(titles[0].Cells[0])}.");
    }

    private bool LooksLikeIdentifier(int column, List<Record> body)
    {
        const int FewestRows = 8;
        string name = Names?[column] ?? "";
        bool isNamedSo = name.ToUpperInvariant() is "ID" or "INDEX" or [.., '_' or ' ' or '.' or '-', 'I', 'D'] || name is [.., >= 'a' and <= 'z', 'I', 'd' or 'D'];
        return Width > 1 && (isNamedSo || body.Count >= FewestRows) && body.TrueForAll(row => row.Cells[column].All(char.IsAsciiDigit))
            && (isNamedSo || (IsSequence(body.Select(row => row.Cells[column]), out _, out double step) && step == 1));
    }
}
