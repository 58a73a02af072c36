using nietras.SeparatedValues;

namespace Owl.IO.Text;

/// <summary>Rows with one character between their cells.</summary>
internal sealed class DelimitedRecords : Records
{
    private readonly Lines _lines;
    private readonly QuotedRow _quoted;
    private readonly bool _obeysQuotes;

    // Whether the line's pieces are not its cells, so that it had to be split again.
    private bool _isSplitAnew;

    public DelimitedRecords(Lines lines, bool? obeysQuotes)
    {
        (_lines, _obeysQuotes) = (lines, obeysQuotes != false);
        _quoted = new QuotedRow(lines.Separator, obeysQuotes, () => lines.MoveNext() ? lines.Text.ToString() : null);
    }

    public override ReadOnlySpan<char> this[int cell] => _isSplitAnew ? _quoted[cell] : Unquoted(_lines.Pieces[cell].Span);

    public override bool IsQuoted(int cell) => _isSplitAnew ? _quoted.IsQuoted(cell) : _obeysQuotes && _lines.Pieces[cell].Span is ['"', ..];

    public override bool MoveNext()
    {
        if (!_lines.MoveNext())
        {
            return false;
        }

        (Line, _isSplitAnew) = (_lines.Number, _obeysQuotes && !QuotesOnlyWrapPieces(_lines.Text, _lines.Separator));
        if (_isSplitAnew)
        {
            _quoted.Split(_lines.Text, Line);
        }

        Count = _isSplitAnew ? _quoted.Count : _lines.Pieces.ColCount;
        return true;
    }

    public override bool TryParsePlain(ReadOnlySpan<int> cells, Span<double> values, char decimalMark)
    {
        if (_isSplitAnew)
        {
            return base.TryParsePlain(cells, values, decimalMark);
        }

        SepReader.Row row = _lines.Pieces;
        for (int j = 0; j < cells.Length; j++)
        {
            if (!Cells.TryParsePlain(Unquoted(row[cells[j]].Span), decimalMark, out values[j]))
            {
                return false;
            }
        }

        return true;
    }

    public override void Dispose() => _lines.Dispose();

    private static bool QuotesOnlyWrapPieces(ReadOnlySpan<char> rest, char separator)
    {
        while (rest.IndexOf('"') is >= 0 and int open)
        {
            int close = open + 1 + rest[(open + 1)..].IndexOfAny('"', separator);
            bool startsPiece = open == 0 || rest[open - 1] == separator;
            bool endsPiece = close > open && rest[close] == '"' && (close + 1 == rest.Length || rest[close + 1] == separator);
            if (!startsPiece || !endsPiece)
            {
                return false;
            }

            rest = rest[(close + 1)..];
        }

        return true;
    }

    private ReadOnlySpan<char> Unquoted(ReadOnlySpan<char> piece) => piece is ['"', .. var inner, '"'] && _obeysQuotes ? inner : piece;
}

/// <summary>Rows with runs of blanks between their cells.</summary>
internal sealed class BlankSeparatedRecords : Records
{
    private readonly TextReader _reader;
    private readonly QuotedRow _quoted;
    private readonly List<Range> _cells = [];
    private string _line = "";
    private long _linesRead;
    private bool _hasQuotes;

    public BlankSeparatedRecords(TextReader reader, bool? obeysQuotes) => (_reader, _quoted) = (reader, new QuotedRow(' ', obeysQuotes, NextLine));

    public override ReadOnlySpan<char> this[int cell] => _hasQuotes ? _quoted[cell] : _line.AsSpan(_cells[cell]);

    public override bool IsQuoted(int cell) => _hasQuotes && _quoted.IsQuoted(cell);

    public override bool MoveNext()
    {
        if (NextLine() is not { } line)
        {
            return false;
        }

        (_line, Line, _hasQuotes) = (line, _linesRead, line.Contains('"', StringComparison.Ordinal));
        if (_hasQuotes)
        {
            _quoted.Split(line, Line);
        }
        else
        {
            SplitAtBlanks(line);
        }

        Count = _hasQuotes ? _quoted.Count : _cells.Count;
        return true;
    }

    public override void Dispose() => _reader.Dispose();

    private void SplitAtBlanks(string line)
    {
        _cells.Clear();
        for (int at = 0; line.AsSpan(at).IndexOfAnyExcept(' ', '\t') is >= 0 and int blanks;)
        {
            int start = at + blanks, length = line.AsSpan(start).IndexOfAny(' ', '\t');
            at = length < 0 ? line.Length : start + length;
            _cells.Add(start..at);
        }
    }

    private string? NextLine()
    {
        _linesRead++;
        return _reader.ReadLine();
    }
}
