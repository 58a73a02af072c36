using nietras.SeparatedValues;

namespace Owl.IO.Text;

/// <summary>Lines of a bounded length, each cut at every separator. Quotes mean nothing here.</summary>
internal sealed class Lines(TextReader text, char separator) : IDisposable
{
    /// <summary>The most characters that Sep holds as one row.</summary>
    public const int Longest = 1 << 24;

    private readonly SepReader _reader = new SepReaderOptions(new Sep(separator))
    {
        HasHeader = false,
        DisableColCountCheck = true,
        DisableQuotesParsing = true,
        Trim = SepTrim.Outer,
    }.From(text);

    public char Separator => separator;

    /// <summary>The current line's number, from 1.</summary>
    public long Number { get; private set; }

    public SepReader.Row Pieces => _reader.Current;

    public ReadOnlySpan<char> Text => _reader.Current.Span;

    public bool MoveNext()
    {
        try
        {
            bool moved = _reader.MoveNext();
            Number += moved ? 1 : 0;
            return moved;
        }
        catch (NotSupportedException failure)
        {
            throw new FormatException($"line {Number + 1} is over 16 million characters long", failure);
        }
    }

    public void Dispose()
    {
        _reader.Dispose();
        text.Dispose();
    }
}
