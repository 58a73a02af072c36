namespace Owl.IO.Text;

/// <summary>Text in UTF-8, UTF-16 or Windows-1252, with or without a byte-order mark.</summary>
internal static class Decoding
{
    public static TextReader Open(Stream stream)
    {
        var buffered = new PeekStream(stream, 4);
        Encoding encoding = buffered.Head switch
        {
            [not 0, 0, not 0, 0] => Encoding.Unicode,
            [0, not 0, 0, not 0] => Encoding.BigEndianUnicode,
            _ => Encoding.GetEncoding("utf-8", EncoderFallback.ReplacementFallback, new WindowsFallback()),
        };

        // The reader would swap in its own UTF-8 on seeing that mark, which is right: such a file is not Windows-1252.
        return new StreamReader(buffered, encoding, detectEncodingFromByteOrderMarks: true, bufferSize: 1 << 16);
    }

    /// <summary>Reads bytes that are not valid UTF-8 as Windows-1252, wherever in the file they first appear.</summary>
    private sealed class WindowsFallback : DecoderFallback
    {
        public override int MaxCharCount => 4;

        public override DecoderFallbackBuffer CreateFallbackBuffer() => new Buffer();

        private sealed class Buffer : DecoderFallbackBuffer
        {
            private string _text = "";
            private int _at;

            public override int Remaining => _text.Length - _at;

            public override bool Fallback(byte[] bytesUnknown, int index)
            {
                (_text, _at) = (CodePagesEncodingProvider.Instance.GetEncoding(1252)!.GetString(bytesUnknown), 0);
                return true;
            }

            public override char GetNextChar() => _at < _text.Length ? _text[_at++] : '\0';

            public override bool MovePrevious()
            {
                bool moved = _at > 0;
                _at -= moved ? 1 : 0;
                return moved;
            }
        }
    }
}
