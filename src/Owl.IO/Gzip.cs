using ICSharpCode.SharpZipLib;
using ICSharpCode.SharpZipLib.GZip;

namespace Owl.IO;

/// <summary>A gzip stream that notices a cut file, which .NET's own does not.</summary>
internal sealed class Gzip : GZipInputStream
{
    private readonly string _source;
    private readonly Stream _file;
    private bool _hasEnded;

    public Gzip(string source, Stream file)
        : base(file, 1 << 16) => (_source, _file) = (source, file);

    // The extra field that each block of bgzip has, and then how the empty block goes on that ends its files.
    private static ReadOnlySpan<byte> BlockMark => [6, 0, (byte)'B', (byte)'C', 2, 0];

    private static ReadOnlySpan<byte> LastBlock => [6, 0, (byte)'B', (byte)'C', 2, 0, 0x1B, 0, 3];

    public override int Read(byte[] buffer, int offset, int count)
    {
        try
        {
            int read = _hasEnded ? 0 : base.Read(buffer, offset, count);
            if (read == 0 && count > 0 && !_hasEnded)
            {
                CheckEnd();
            }

            return read;
        }
        catch (Exception failure) when (failure is SharpZipBaseException or EndOfStreamException or IndexOutOfRangeException)
        {
            throw Faults.In(_source, "its gzip data is damaged or cut short");
        }
    }

    // The library ends quietly at whatever is not another member, which would drop the rows after a damaged one. Tapes pad a file with zeros.
    private void CheckEnd()
    {
        const int ExtraFieldPlace = 10, LastBlockLength = 28;
        long end = _file.Position - inputBuffer.Available;
        if (BytesAt(ExtraFieldPlace, BlockMark.Length).SequenceEqual(BlockMark) && BytesAt(end - LastBlockLength, LastBlockLength).IndexOf(LastBlock) < 0)
        {
            throw Faults.In(_source, "its gzip data is cut short: it lacks the empty block that bgzip ends a file with");
        }

        for (; end < _file.Length; end += inputBuffer.RawData.Length)
        {
            if (BytesAt(end, inputBuffer.RawData.Length).ContainsAnyExcept((byte)0))
            {
                throw Faults.In(_source, "its gzip data is damaged, or followed by something else");
            }
        }

        _hasEnded = true;
    }

    private ReadOnlySpan<byte> BytesAt(long place, int most)
    {
        byte[] bytes = new byte[most];
        _file.Position = Math.Max(place, 0);
        return bytes.AsSpan(0, _file.ReadAtLeast(bytes, most, throwOnEndOfStream: false));
    }
}
