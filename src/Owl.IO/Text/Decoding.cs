using Ude;

namespace Owl.IO.Text;

/// <summary>Turns bytes into text.</summary>
internal static class Decoding
{
    private const int HeadLength = 1 << 20;

    /// <summary>A table has too few words to tell one code page from the next, so bytes that are neither of these two are an error.</summary>
    public static TextReader Open(Stream stream, ReadOptions options)
    {
        var peek = Relay.Peek(stream, HeadLength, out byte[] head);
        var detector = new CharsetDetector();
        detector.Feed(head, 0, head.Length);
        detector.DataEnd();
        Encoding found = CodePagesEncodingProvider.Instance.GetEncoding(1252) is { } western && detector.Charset == Charsets.WIN1252 ? western : new UTF8Encoding(false, true);
        return new StreamReader(peek, options.Encoding ?? found, detectEncodingFromByteOrderMarks: true, bufferSize: 1 << 16);
    }
}
