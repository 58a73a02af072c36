using System.Buffers;

namespace Owl.IO.Text;

/// <summary>
/// Splits a row that has quotes. A quote opens a cell only at its start, so an inch mark is an ordinary character.
/// Sep lets any quote open one, and then runs over the rows up to the next.
/// </summary>
/// <param name="separator">A space means any run of blanks.</param>
/// <param name="obeysQuotes">What the user said, if anything.</param>
/// <param name="nextLine">Gives the next line, for a cell that runs on, or null at the end.</param>
internal sealed class QuotedRow(char separator, bool? obeysQuotes, Func<string?> nextLine)
{
    private const char Quote = '"';
    private const char Backslash = '\\';

    private readonly ArrayBufferWriter<char> _text = new();
    private readonly List<(Range Place, bool IsQuoted)> _cells = [];
    private int _cellStart;
    private bool _isOpen;
    private bool _hasStrayQuote;

    public int Count => _cells.Count;

    private bool IsWellFormed => !_isOpen && !_hasStrayQuote;

    public ReadOnlySpan<char> this[int cell] => _text.WrittenSpan[_cells[cell].Place];

    public bool IsQuoted(int cell) => _cells[cell].IsQuoted;

    public void Split(ReadOnlySpan<char> line, long number)
    {
        Restart(line, obeysQuotes == false ? null : Quote);
        if (!IsWellFormed && line.Contains("\\\"", StringComparison.Ordinal))
        {
            // R's write.table and many databases put a backslash before a quote, where others double it.
            Restart(line, Backslash);
            if (!IsWellFormed)
            {
                Restart(line, Quote);
            }
        }

        if (_isOpen && Cells.IsComment(line))
        {
            Restart(line, escape: null);
        }
        else if (_isOpen)
        {
            RunOn(line, number);
        }
    }

    private void RunOn(ReadOnlySpan<char> firstLine, long number)
    {
        List<int> widths = [WidthAsARow(firstLine)];
        while (_isOpen)
        {
            if (_text.WrittenCount > Lines.Longest || nextLine() is not { } line)
            {
                throw new FormatException($"line {number} has a quote that is not closed. If quotes are ordinary characters here, use --quotes no");
            }

            _text.Write("\n");
            Scan(line, Quote);
            widths.Add(WidthAsARow(line));
        }

        // One line of a true row may have all its separators. Two cannot, unless the cell holds rows.
        if (obeysQuotes is null && widths.Count(width => width == Count) > 1)
        {
            throw new FormatException($"the quote on line {number} runs to line {number + widths.Count - 1}, over what look like whole rows. "
                + "If quotes are ordinary characters here use --quotes no, and if that is one cell --quotes yes");
        }
    }

    // Zero for a line with no number in it, which is prose.
    private int WidthAsARow(ReadOnlySpan<char> line)
    {
        string[] pieces = separator == ' ' ? line.ToString().Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries) : line.ToString().Split(separator);
        return pieces.Any(Cells.IsNumber) ? pieces.Length : 0;
    }

    private void Restart(ReadOnlySpan<char> line, char? escape)
    {
        _text.ResetWrittenCount();
        _cells.Clear();
        (_isOpen, _hasStrayQuote) = (false, false);
        Scan(line, escape);
    }

    // The escape is what stands before a quote inside a cell. With none, quotes are ordinary characters.
    private void Scan(ReadOnlySpan<char> rest, char? escape)
    {
        while (true)
        {
            if (!_isOpen)
            {
                rest = rest.TrimStart(separator == ' ' ? " \t" : " ");
                if (separator == ' ' && rest.IsEmpty)
                {
                    return;
                }

                _cellStart = _text.WrittenCount;
                _isOpen = escape is not null && rest is [Quote, ..];
                rest = _isOpen ? rest[1..] : rest;
            }

            int length = _isOpen ? TakeQuoted(rest, escape!.Value) : TakeBare(rest, minds: escape is not null);
            if (length == rest.Length)
            {
                return;
            }

            rest = rest[(length + 1)..];
        }
    }

    private int TakeBare(ReadOnlySpan<char> rest, bool minds)
    {
        ReadOnlySpan<char> cell = UpToSeparator(rest);
        _hasStrayQuote |= minds && cell.Contains(Quote);
        Close(cell, isQuoted: false);
        return cell.Length;
    }

    private int TakeQuoted(ReadOnlySpan<char> rest, char escape)
    {
        int at = 0;
        while (rest[at..].IndexOfAny(Quote, escape) is >= 0 and int offset)
        {
            _text.Write(rest.Slice(at, offset));
            char mark = rest[at + offset];
            at += offset + 1;
            if (mark == escape && at < rest.Length && (rest[at] == Quote || rest[at] == escape))
            {
                _text.Write(rest.Slice(at++, 1));
            }
            else if (mark == Quote && EndsCell(rest[at..], out ReadOnlySpan<char> tail))
            {
                _hasStrayQuote |= !tail.IsWhiteSpace();
                Close(tail, isQuoted: true);
                return at + tail.Length;
            }
            else
            {
                _hasStrayQuote |= mark == Quote;
                _text.Write([mark]);
            }
        }

        _text.Write(rest[at..]);
        return rest.Length;
    }

    // A quote ends its cell unless another comes before the separator, as in "2" wide".
    private bool EndsCell(ReadOnlySpan<char> afterQuote, out ReadOnlySpan<char> tail)
    {
        int stop = afterQuote.IndexOfAny(Quote, separator, separator == ' ' ? '\t' : separator);
        tail = stop < 0 ? afterQuote : afterQuote[..stop];
        return stop < 0 || afterQuote[stop] != Quote;
    }

    private ReadOnlySpan<char> UpToSeparator(ReadOnlySpan<char> rest)
    {
        int end = separator == ' ' ? rest.IndexOfAny(' ', '\t') : rest.IndexOf(separator);
        return end < 0 ? rest : rest[..end];
    }

    private void Close(ReadOnlySpan<char> tail, bool isQuoted)
    {
        _text.Write(tail.TrimEnd(' '));
        _cells.Add((_cellStart.._text.WrittenCount, isQuoted));
        _isOpen = false;
    }
}
