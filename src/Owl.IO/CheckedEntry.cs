using System.IO.Compression;
using System.IO.Hashing;

namespace Owl.IO;

/// <summary>The bytes of a zip entry, held to its checksum as the last of them is read. .NET's own stream never looks at it.</summary>
internal sealed class CheckedEntry(string source, ZipArchiveEntry entry) : ForwardStream
{
    private readonly Stream _bytes = entry.Open();
    private readonly Crc32 _checksum = new();
    private long _read;

    public override int Read(Span<byte> buffer)
    {
        int count = _bytes.Read(buffer);
        _checksum.Append(buffer[..count]);
        _read += count;
        bool isAtEnd = _read >= entry.Length || (count == 0 && !buffer.IsEmpty);
        if (isAtEnd && (_read != entry.Length || _checksum.GetCurrentHashAsUInt32() != entry.Crc32))
        {
            throw Faults.In(source, $"it is damaged: {Faults.Quote(entry.FullName)} does not match its checksum (CRC)");
        }

        return count;
    }

    protected override void Dispose(bool disposing)
    {
        _bytes.Dispose();
        base.Dispose(disposing);
    }
}
