using System.Buffers;
using Owl.IO.SparseFiles;

namespace Owl.IO.Text;

/// <summary>The words of one line of ARFF. Commas and blanks part them, braces stand alone, and % starts a comment.</summary>
internal sealed class ArffTokens
{
    private static readonly SearchValues<char> WordEnds = SearchValues.Create(", \t{}%");

    private readonly ArrayBufferWriter<char> _text = new();
    private readonly List<(Range Place, bool IsQuoted)> _tokens = [];

    public int Count => _tokens.Count;

    /// <summary>The characters of them all.</summary>
    public int Length => _text.WrittenCount;

    /// <summary>Empty past the last one.</summary>
    public ReadOnlySpan<char> this[int token] => token < Count ? _text.WrittenSpan[_tokens[token].Place] : [];

    /// <summary>Whether the token is this keyword or brace, and not a value in quotes that looks like it.</summary>
    public bool Is(int token, string word) => token < Count && !_tokens[token].IsQuoted && this[token].Equals(word, StringComparison.OrdinalIgnoreCase);

    /// <summary>Goes on to the next line that has any. False at the end.</summary>
    public bool MoveNext(LineScanner lines)
    {
        _tokens.Clear();
        while (Count == 0 && lines.TryReadLine(out ReadOnlySpan<char> line))
        {
            _text.ResetWrittenCount();
            Split(line, lines.Line);
        }

        return Count > 0;
    }

    private void Split(ReadOnlySpan<char> rest, long line)
    {
        while ((rest = rest.TrimStart(", \t")) is [not '%' and var first, ..])
        {
            int start = _text.WrittenCount;
            bool isQuoted = first is '\'' or '"';
            rest = rest[(isQuoted ? TakeQuoted(rest, line) : TakeBare(rest))..];
            _tokens.Add((start.._text.WrittenCount, isQuoted));
        }
    }

    private int TakeBare(ReadOnlySpan<char> rest)
    {
        int end = rest.IndexOfAny(WordEnds);
        int length = end < 0 ? rest.Length : Math.Max(end, 1);
        _text.Write(rest[..length]);
        return length;
    }

    private int TakeQuoted(ReadOnlySpan<char> rest, long line)
    {
        for (int at = 1; at < rest.Length; at++)
        {
            if (rest[at] == rest[0])
            {
                return at + 1;
            }

            bool isEscape = rest[at] == '\\' && at + 1 < rest.Length;
            _text.Write([isEscape ? rest[++at] switch { 'n' => '\n', 'r' => '\r', 't' => '\t', var other => other } : rest[at]]);
        }

        throw new FormatException($"line {line} has a quote that is not closed");
    }
}
