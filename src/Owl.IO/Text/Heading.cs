namespace Owl.IO.Text;

/// <summary>What stands above a text table's data: titles, and one or more rows of names.</summary>
internal sealed class Heading
{
    // Groups, names and units; or two levels of pandas' names, and the name of its index.
    private const int MostRows = 3;

    private readonly string _source;
    private readonly ReadOptions _options;
    private readonly int _width;

    // The rows with content, with units and the like taken off their numbers.
    private readonly List<Record> _rows;
    private readonly bool[] _hasNumbers;

    /// <param name="source">The file, for messages.</param>
    /// <param name="sample">The first rows, with comments.</param>
    /// <param name="width">The table's columns.</param>
    /// <param name="options">What the user said.</param>
    public Heading(string source, List<Record> sample, int width, ReadOptions options)
    {
        (_source, _options, _width) = (source, options, width);
        List<Record> written = [.. sample.Where(row => row.HasContent)];
        _rows = WithBareNumbers(written, width);
        bool isAllText = !_rows.Exists(row => row.Cells.Any(Cells.IsNumber));
        int first = Math.Max(0, Enumerable.Range(0, _rows.Count).FirstOrDefault(row => isAllText ? IsWide(_rows[row]) : !IsTitle(row)));
        List<Record> body = [.. _rows.Skip(first + 1).Where(row => row.Cells.Length >= width)];
        _hasNumbers = [.. Enumerable.Range(0, width).Select(column => body.Count == 0 || body.Exists(row => Cells.IsNumber(row.Cells[column])))];

        bool hasHeader = options.HasHeader ?? (options.HeaderRows is not null || HoldsExpectedNames(written[first]) || IsHeader(_rows[first], body));
        int count = hasHeader ? Math.Min(options.HeaderRows ?? CountHeaderRows(first), _rows.Count - first) : 0;
        if (hasHeader && options.HeaderRows is null)
        {
            CheckIsNoAxis(first + count, count);
        }

        Names = hasHeader ? NamesFrom(written.GetRange(first, count)) : CommentedHeader(sample, _rows[first]);
        HasRowOfNames = hasHeader;
        FirstDataLine = hasHeader ? _rows[first + count - 1].Line + 1 : _rows[first].Line;
        if (first > 0)
        {
            NoteTitles(written[..first], body);
        }
    }

    public string[]? Names { get; }

    /// <summary>False also where the names come from a comment.</summary>
    public bool HasRowOfNames { get; }

    public long FirstDataLine { get; }

    public List<string> Notices { get; } = [];

    // The lower half of the rows is data whatever the heading is, so it tells each column's notation.
    private static List<Record> WithBareNumbers(List<Record> rows, int width)
    {
        List<Record> lower = [.. rows.Skip(Math.Max(1, rows.Count / 2)).Where(row => row.Cells.Length >= width)];
        bool IsPlain(int column) => lower.Count == 0 || (lower[0].Cells[column] != "0" && Cells.TryParsePlain(lower[0].Cells[column], '.', out _));
        Notation? NotationOf(int column) => IsPlain(column) ? null : Notation.SharedBy(lower.Select(row => row.Cells[column]));
        Notation?[] notations = [.. Enumerable.Range(0, width).Select(NotationOf)];
        string Bare(string cell, int column) => column < width && notations[column]?.Strip(cell) is { } number && Cells.IsNumber(number) ? number : cell;
        return Array.TrueForAll(notations, notation => notation is null) ? rows : [.. rows.Select(row => row with { Cells = [.. row.Cells.Select(Bare)] })];
    }

    // R's header is one cell short.
    private bool IsWide(Record row) => row.Cells.Length >= _width - 1;

    // A title has words in a cell or two, whether or not a spreadsheet padded it to the table's width.
    private bool IsTitle(int place)
    {
        (Record row, Record? next) = (_rows[place], _rows.ElementAtOrDefault(place + 1));
        if (Cells.IsNumber(row.Cells[0]) || IsRowOfNamesFromR(row))
        {
            return false;
        }

        bool isShort = row.Cells.Length != _width;
        bool isSparse = row.Cells[0].Length > 0 && 2 * row.Filled < _width;
        bool headerFollows = next is not null && IsWide(next) && next.Filled >= row.Filled && !next.Cells.Any(Cells.IsNumber);
        return (row.Cells[0].Length > 0 && row.Filled == 1 && (_width > 2 || headerFollows))
            || (headerFollows && (isShort || isSparse))
            || (_width == 2 && row.Cells.Length == 1 && next is not null && next.Cells.All(Cells.IsNumber))
            || IsSetting(place);
    }

    private bool IsRowOfNamesFromR(Record row) => _width > 2 && row.Cells.Length == _width - 1 && row.IsAllQuoted;

    // Instruments list their settings, a name and a value to a line, above the header.
    private bool IsSetting(int place)
    {
        bool IsPair(Record row) => row.Filled <= 2 && row.Cells.Skip(2).All(cell => cell.Length == 0) && !Cells.IsNumber(row.Cells[0]);
        if (_width <= 2 || _rows[place].Cells[0].Length == 0 || !IsPair(_rows[place]) || _rows.Skip(place).FirstOrDefault(row => !IsPair(row)) is not { } next)
        {
            return false;
        }

        bool cannotBeARow = !IsWide(_rows[place]) && !Cells.IsNumber(next.Cells[0]);
        return IsWide(next) && (cannotBeARow || !next.Cells.Any(cell => Cells.IsNumber(cell) || (cell.Length > 0 && Cells.IsMissing(cell))));
    }

    // Names that are numbers need no other sign if they are the ones looked for. Those that could be indices must be the whole row, over fractions.
    private bool HoldsExpectedNames(Record row)
    {
        if (_options.ExpectedNames is not { } names)
        {
            return false;
        }

        bool IsIndex(string name) => int.TryParse(name, NumberStyles.None, CultureInfo.InvariantCulture, out int index) && index < _width;
        return names.All(IsIndex)
            ? names.SequenceEqual(row.Cells) && _rows.Count > 1 && _rows[1].Cells.All(Cells.HasFraction)
            : names.Except(row.Cells).All(name => row.Cells.Contains(CsvWriter.Defused(name)));
    }

    private bool IsHeader(Record row, List<Record> body)
    {
        int[] columns = [.. Enumerable.Range(0, Math.Min(_width, row.Cells.Length)).Where(column => _hasNumbers[column])];
        if (columns.Length == 0)
        {
            // In a table of labels alone, the first row is data if its label comes again.
            return !body.Exists(other => other.Cells[_width - 1] == row.Cells[^1]);
        }

        int[] numbers = [.. columns.Where(column => Cells.IsNumber(row.Cells[column]))];
        string[] words = [.. columns.Select(column => row.Cells[column]).Where(Cells.IsWord)];
        if (numbers.Length == 0 || words.Length > numbers.Length)
        {
            return words.Length > 0 || !_hasNumbers.Contains(false);
        }

        if (IsWrittenUnlike(row, body, numbers))
        {
            return true;
        }

        switch (new NumericNames(row, body, numbers).Judge(hasWords: words.Length > 0))
        {
            case NumericNames.Verdict.Unclear:
                throw Faults.In(_source, words.Length > 0
                    ? $"line {row.Line} mixes numbers with words such as {Faults.Quote(words[0])}. "
                        + "Correct the cell or, if the line is a header, use --header yes"
                    : $"line {row.Line} is unlike the rows under it, and may be column names. Say which with --header yes or --header no");
            case NumericNames.Verdict.LikelyNames:
                Notices.Add($"{_source}: took the numbers on line {row.Line} as column names. If they are a sample, use --header no.");
                return true;
            case var verdict:
                return verdict == NumericNames.Verdict.Names;
        }
    }

    // Names may be in quotes or numbered as (1), (2), where the samples are not.
    private static bool IsWrittenUnlike(Record row, List<Record> body, int[] numbers)
    {
        bool IsBracketed(Record record, int column) => Cells.IsBracketed(record.Cells[column]);
        bool AnyBelow(Func<Record, int, bool> test) => body.Exists(other => numbers.Any(column => test(other, column)));
        bool isQuoted = row.IsAllQuoted && !row.Cells.Any(cell => cell.Contains(',', StringComparison.Ordinal));
        return body.Count > 0 && ((isQuoted && !body.Exists(other => other.IsAllQuoted) && !AnyBelow((other, column) => column > 0 && other.IsQuoted(column)))
            || (numbers.Length > 1 && numbers.All(column => IsBracketed(row, column)) && !AnyBelow(IsBracketed)));
    }

    // Spectra may have their axis under a row of names, or in several units. The first column may number the rows.
    private void CheckIsNoAxis(int place, int rowsAbove)
    {
        List<Record> rows = [.. _rows.Skip(place).Where(row => row.Cells.Length >= _width)];
        int[] NumbersOf(Record row) => [.. Enumerable.Range(1, _width - 1).Where(column => _hasNumbers[column] && Cells.IsNumber(row.Cells[column]))];
        if (rows is [Record next, .. List<Record> below] && new NumericNames(next, below, NumbersOf(next)).MayBeAnAxis)
        {
            throw Faults.In(_source, $"line {next.Line} is in order, as wavelengths are, and unlike the rows under it. "
                + $"Give the header's height: --header-rows {rowsAbove + 1} if it ends there, or --header-rows {rowsAbove} if that is a sample");
        }
    }

    private int CountHeaderRows(int first)
    {
        int count = 1;
        while (count < MostRows && first + count + 1 < _rows.Count && ContinuesHeader(first + count, count))
        {
            count++;
        }

        return count;
    }

    private bool ContinuesHeader(int place, int rowsAbove)
    {
        Record row = _rows[place];

        // The unit of a pure number is 1.
        string[] numbers = [.. row.Cells.Where(Cells.IsNumber)];
        if (!IsWide(row) || numbers.Any(cell => cell != "1") || 2 * numbers.Length >= row.Filled)
        {
            return false;
        }

        // A word that comes again lower down, such as "n.d.", stands for a value. So does a limit of detection, as in "<0.1".
        string[] cells = Aligned(row.Cells);
        bool isAllDashes = cells.All(cell => cell is "-" or "");
        HashSet<string> words = [.. cells.Where((cell, column) => _hasNumbers[column] && (isAllDashes ? cell == "-" : Cells.IsWord(cell)))];
        words.RemoveWhere(word => word[0] is '<' or '>');
        bool comesAgain = _rows.Skip(place + 1).Any(other => other.Cells.Any(Cells.IsNumber) && other.Cells.Any(words.Contains));
        bool namesTheIndex = rowsAbove > 1 && row.Filled == 1 && cells[0].Length > 0 && _rows[place - rowsAbove].Cells[0].Length == 0;
        return namesTheIndex || (words.Count > numbers.Length && !comesAgain);
    }

    private string[] NamesFrom(List<Record> header)
    {
        string[][] rows = [.. header.Select(row => Aligned(row.Cells))];
        if (rows.Length == 1)
        {
            return rows[0];
        }

        // Groups and units repeat, and names do not. An index has no name to count.
        int[] named = [.. Enumerable.Range(0, _width).Where(column => _hasNumbers[column] && (column > 0 || rows[0][0].Length > 0))];
        int Variety(string[] names) => named.Select(column => names[column]).Where(name => name.Length > 0).Distinct().Count();
        int best = Enumerable.Range(0, rows.Length).MaxBy(row => Variety(rows[row]));
        string[] joined = Joined(rows);
        bool joins = Variety(joined) > Variety(rows[best]);
        string reading = joins ? "joined them into names" : $"took the names from line {header[best].Line} and skipped the rest";
        string advice = _options.HeaderRows is null ? " If one is a sample, give the header's height with --header-rows." : "";
        Notices.Add($"{_source}: lines {header[0].Line} to {header[^1].Line} are a header; {reading}.{advice}");
        string NameOf(string name, int column) => name.Length > 0 ? name : rows[0][column];
        return joins ? joined : [.. rows[best].Select(NameOf)];
    }

    private string[] Joined(string[][] rows)
    {
        // A group's name stands over its first column only.
        string[] groups = [.. rows[0]];
        for (int column = 1; column < _width; column++)
        {
            groups[column] = groups[column].Length > 0 ? groups[column] : groups[column - 1];
        }

        // A row with a first cell alone names the index, which must stay known as one.
        string[][] levels = [groups, .. rows.Skip(1).Where(row => row.Skip(1).Any(cell => cell.Length > 0))];
        return [.. Enumerable.Range(0, _width).Select(column => string.Join(' ', levels.Select(row => row[column]).Where(cell => cell.Length > 0)))];
    }

    // R leaves out the name of its index column altogether.
    private string[] Aligned(string[] cells) =>
        cells.Length == _width - 1 && _options.RowNames != RowNames.No ? ["", .. cells]
        : cells.Length >= _width && cells.Skip(_width).All(cell => cell.Length == 0) ? cells[.._width]
        : throw Faults.In(_source, $"the header has {cells.Length} names, but the rows have {_width} cells");

    // numpy.savetxt writes its header as a comment.
    private string[]? CommentedHeader(List<Record> sample, Record firstRow)
    {
        if (sample.Find(row => row.IsComment && row.Line == firstRow.Line - 1) is not { } comment)
        {
            return null;
        }

        if (comment.Cells.Length == _width && HoldsExpectedNames(comment))
        {
            return comment.Cells;
        }

        string head = comment.Cells[0].TrimStart('#', '%', '/', ' ');
        string[] names = head.Length == 0 && comment.Cells.Length > _width ? comment.Cells[1..] : [head, .. comment.Cells[1..]];
        return _width > 1 && names.Length == _width && names.All(name => name.Length > 0 && !Cells.IsNumber(name)) ? names : null;
    }

    private void NoteTitles(List<Record> titles, List<Record> body)
    {
        // One column with decimal commas looks like a title over two columns of whole numbers.
        if (Names is null && _width == 2 && _options.Separator is null && body.TrueForAll(row => row.Cells[1].All(char.IsAsciiDigit)))
        {
            throw Faults.In(_source, $"line {titles[^1].Line} has one name over rows of two numbers. "
                + "For one column with decimal commas use --separator ';', and for two columns --separator ','");
        }

        Notices.Add($"{_source}: skipped {titles.Count} title line(s), from {Faults.Quote(titles[0].Cells[0])}.");
    }
}
