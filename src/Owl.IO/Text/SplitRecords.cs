using nietras.SeparatedValues;

namespace Owl.IO.Text;

/// <summary>Rows with one character between their cells.</summary>
internal sealed class DelimitedRecords : Records
{
    private readonly Lines _lines;
    private readonly QuotedRow _quoted;
    private bool _hasQuotes;

    public DelimitedRecords(Lines lines, bool? obeysQuotes) =>
        (_lines, _quoted) = (lines, new QuotedRow(lines.Separator, obeysQuotes, () => lines.MoveNext() ? lines.Text.ToString() : null));

    public override ReadOnlySpan<char> this[int cell] => _hasQuotes ? _quoted[cell] : _lines.Pieces[cell].Span;

    public override bool IsQuoted(int cell) => _hasQuotes && _quoted.IsQuoted(cell);

    public override bool MoveNext()
    {
        if (!_lines.MoveNext())
        {
            return false;
        }

        (Line, _hasQuotes) = (_lines.Number, _lines.Text.Contains('"'));
        if (_hasQuotes)
        {
            _quoted.Split(_lines.Text, Line);
        }

        Count = _hasQuotes ? _quoted.Count : _lines.Pieces.ColCount;
        return true;
    }

    public override bool TryParsePlain(ReadOnlySpan<int> cells, Span<double> values, char decimalMark)
    {
        if (_hasQuotes)
        {
            return base.TryParsePlain(cells, values, decimalMark);
        }

        SepReader.Row row = _lines.Pieces;
        for (int j = 0; j < cells.Length; j++)
        {
            if (!Cells.TryParsePlain(row[cells[j]].Span, decimalMark, out values[j]))
            {
                return false;
            }
        }

        return true;
    }

    public override void Dispose() => _lines.Dispose();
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
