using Sylvan.Data.Csv;

namespace Owl.IO.Text;

/// <summary>How a file of delimited text is split.</summary>
/// <param name="Separator">A space means any run of them.</param>
/// <param name="ObeysQuotes">What the user said, if anything.</param>
/// <param name="Escape">What stands before a quote inside a cell.</param>
internal readonly record struct Dialect(char Separator, bool? ObeysQuotes, char Escape = '"');

/// <summary>Rows of delimited text. The library splits them, and this refuses a stray quote that would swallow rows.</summary>
internal sealed class SplitRecords(TextReader text, Dialect dialect, long firstLine = 1) : Records
{
    private const int LongestRow = 1 << 24;

    // Between blanks, the library's fields that are cells.
    private readonly List<int> _filled = [];
    private readonly List<bool> _quoted = [];
    private CsvDataReader? _reader;
    private long _nextLine = firstLine;

    public override char? Separator => dialect.Separator;

    public override ReadOnlySpan<char> this[int cell] => _reader!.GetFieldSpan(FieldOf(cell)) switch
    {
        ([' ', ..] or [.., ' ']) and var padded => padded.Trim() is ['"', .. var inner, '"'] && dialect.ObeysQuotes != false ? inner : padded.Trim(),
        var field => field,
    };

    public override bool IsQuoted(int cell) => IsFieldQuoted(FieldOf(cell));

    public override bool MoveNext()
    {
        try
        {
            if (!(_reader ??= OpenReader()).Read())
            {
                return false;
            }
        }
        catch (CsvRecordTooLargeException)
        {
            throw new FormatException($"line {_nextLine} is over 16 million characters long, or has a quote that is not closed");
        }

        (Line, Count) = (_nextLine++, _reader.RowFieldCount);
        _quoted.Clear();
        _filled.Clear();
        ReadOnlySpan<char> row = _reader.GetRawRecordSpan().TrimEnd("\r\n");
        bool hasQuotes = dialect.ObeysQuotes != false && row.Contains('"');
        if (dialect.Separator == ' ')
        {
            _filled.AddRange(Enumerable.Range(0, Count).Where(field => !_reader.GetFieldSpan(field).IsEmpty || (hasQuotes && IsFieldQuoted(field))));
            Count = _filled.Count;
        }

        if (hasQuotes)
        {
            CheckQuotes(row);
        }

        return true;
    }

    // Few cells are padded, so the others are spared the look.
    public override bool TryParsePlain(ReadOnlySpan<int> cells, Span<double> values, char decimalMark)
    {
        for (int j = 0; j < cells.Length; j++)
        {
            if (!Cells.TryParsePlain(_reader!.GetFieldSpan(FieldOf(cells[j])), decimalMark, out values[j]))
            {
                return base.TryParsePlain(cells, values, decimalMark);
            }
        }

        return true;
    }

    public override void Dispose() => text.Dispose();

    // In the lax style a quote opens a cell only at its start, so an inch mark is an ordinary character. No text has the two lowest characters.
    private CsvDataReader OpenReader() => CsvDataReader.Create(text, new CsvDataReaderOptions
    {
        HasHeaders = false,
        CsvStyle = CsvStyle.Lax,
        Delimiter = dialect.Separator,
        Quote = dialect.ObeysQuotes == false ? '\0' : '"',
        Escape = dialect.ObeysQuotes == false ? '\0' : dialect.Escape,
        Comment = '\u0001',
        BufferSize = 1 << 16,
        MaxBufferSize = LongestRow,
    });

    private int FieldOf(int cell) => dialect.Separator == ' ' ? _filled[cell] : cell;

    // The library does not say. A field as it was written has as many separators in it as it has now.
    private bool IsFieldQuoted(int field)
    {
        for (ReadOnlySpan<char> rest = _reader!.GetRawRecordSpan(); _quoted.Count < _reader.RowFieldCount;)
        {
            int separators = _reader.GetFieldSpan(_quoted.Count).Count(dialect.Separator);
            _quoted.Add(dialect.ObeysQuotes != false && rest.TrimStart(dialect.Separator == ' ' ? "" : " ") is ['"', ..]);
            for (; separators >= 0; separators--)
            {
                rest = rest[(rest.IndexOf(dialect.Separator) + 1)..];
            }
        }

        return _quoted[field];
    }

    private void CheckQuotes(ReadOnlySpan<char> row)
    {
        const string Remedy = "If quotes are ordinary characters here, use --quotes no";
        bool IsCutAtItsSeparator(int field) => _reader!.GetFieldSpan(field) is [' ', ..] and var cell && cell.TrimStart() is ['"', .. var rest] && !rest.Contains('"');
        if (row.Contains([dialect.Separator, ' ', '"'], StringComparison.Ordinal) && Enumerable.Range(0, Count).Any(IsCutAtItsSeparator) && !Cells.IsComment(row))
        {
            throw new FormatException($"line {Line} has a blank before a quote that encloses a separator. Remove the blank. {Remedy}");
        }

        if (!row.ContainsAny('\r', '\n'))
        {
            return;
        }

        string[] lines = row.ToString().Split(["\r\n", "\r", "\n"], StringSplitOptions.None);
        _nextLine = Line + lines.Length;
        if (Cells.IsComment(row) || (this[Count - 1].ContainsAny('\r', '\n') && row.TrimEnd() is not [.., '"']))
        {
            throw new FormatException($"line {Line} has a quote that is not closed. {Remedy}");
        }

        // One line of a true row may have all its separators. Two cannot, unless the cell holds rows. A line with no number is prose.
        StringSplitOptions runs = dialect.Separator == ' ' ? StringSplitOptions.RemoveEmptyEntries : default;
        bool IsARow(string line) => line.Split(dialect.Separator, runs) is var pieces && pieces.Length == Count && pieces.Any(Cells.IsNumber);
        if (dialect.ObeysQuotes is null && lines.Count(IsARow) > 1)
        {
            throw new FormatException($"the quote on line {Line} runs to line {_nextLine - 1}, over what look like whole rows. {Remedy}, and if that is one cell --quotes yes");
        }
    }
}
