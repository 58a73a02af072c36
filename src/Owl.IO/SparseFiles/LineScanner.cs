using Owl.IO.Text;

namespace Owl.IO.SparseFiles;

/// <summary>Reads text as lines of words between blanks, and makes no string of either.</summary>
internal sealed class LineScanner(string source, TextReader reader) : IDisposable
{
    private const int LongestLine = 1 << 28;
    private const int LongestNumber = 400;

    private char[] _buffer = new char[1 << 16];
    private int _start;
    private int _end;

    /// <summary>The number of the last line, from 1.</summary>
    public long Line { get; private set; }

    /// <summary>Takes the next word from the text. It is empty if there is none.</summary>
    public static ReadOnlySpan<char> TakeWord(scoped ref ReadOnlySpan<char> text)
    {
        int start = 0;
        while (start < text.Length && text[start] <= ' ')
        {
            start++;
        }

        int end = start;
        while (end < text.Length && text[end] > ' ')
        {
            end++;
        }

        ReadOnlySpan<char> word = text[start..end];
        text = text[end..];
        return word;
    }

    /// <summary>Plain digits as a number, or −1.</summary>
    public static long WholeNumber(ReadOnlySpan<char> word) => long.TryParse(word, NumberStyles.None, CultureInfo.InvariantCulture, out long number) ? number : -1;

    /// <summary>A number as C or Fortran writes it, or NaN or an infinity.</summary>
    public static bool TryParse(ReadOnlySpan<char> word, out double value)
    {
        if (Cells.TryParsePlain(word, '.', out value))
        {
            return true;
        }

        string text = word.Length <= LongestNumber ? word.ToString().ToUpperInvariant() : "";
        value = text.TrimStart('+', '-') is "INF" or "INFINITY" ? double.PositiveInfinity : double.NaN;
        return text.TrimStart('+', '-') is "INF" or "INFINITY" or "NAN" or "NA"
            || double.TryParse(text.Replace('D', 'E'), NumberStyles.Float, CultureInfo.InvariantCulture, out value);
    }

    /// <summary>The line is valid until the next.</summary>
    public bool TryReadLine(out ReadOnlySpan<char> line)
    {
        // One character more than the line's end is needed, to see a CR and LF as one.
        int length;
        while (((length = _buffer.AsSpan(_start.._end).IndexOfAny('\n', '\r')) < 0 || _start + length + 1 == _end) && Refill())
        {
        }

        ReadOnlySpan<char> rest = _buffer.AsSpan(_start.._end);
        line = length < 0 ? rest : rest[..length];
        _start += length < 0 ? rest.Length : length + (rest[length..] is ['\r', '\n', ..] ? 2 : 1);
        Line += rest.IsEmpty ? 0 : 1;
        return !rest.IsEmpty;
    }

    public double Number(ReadOnlySpan<char> word) =>
        TryParse(word, out double value) ? value : throw Fault(word.IsEmpty ? "a value is absent" : $"{Faults.Quote(word)} is not a number");

    public InvalidDataException Fault(string problem) => Faults.In(source, $"line {Line}: {problem}");

    public void Dispose() => reader.Dispose();

    private bool Refill()
    {
        int kept = _end - _start;
        char[] target = kept < _buffer.Length ? _buffer
            : kept < LongestLine ? new char[2 * kept]
            : throw Faults.In(source, $"line {Line + 1} has more than {LongestLine} characters, which is the limit");
        _buffer.AsSpan(_start, kept).CopyTo(target);
        (_buffer, _start) = (target, 0);
        _end = kept + reader.ReadBlock(target.AsSpan(kept));
        return _end > kept;
    }
}
