using System.IO.Compression;
using static Owl.Tests.Support.Files;

namespace Owl.Tests.IO;

/// <summary>Files that look whole and are not, and the reverse.</summary>
public sealed class IntegrityTests : IDisposable
{
    private static readonly byte[] Top = "a,b\n1,2\n"u8.ToArray();
    private static readonly byte[] Bottom = "3,4\n"u8.ToArray();

    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void AZipEntryIsHeldToItsChecksum()
    {
        // The checksum stands 16 bytes into an entry's record in the directory.
        static byte[] Spoil(byte[] zip)
        {
            zip[zip.AsSpan().LastIndexOf("PK\u0001\u0002"u8) + 16] ^= 1;
            return zip;
        }

        byte[] one = SparseFileTests.Integers(1), zero = SparseFileTests.Integers(0);
        AssertFault(_folder.Write("dense.npz", Spoil(Zip(("X.npy", one)))), "CRC");
        AssertFault(_folder.Write("sparse.npz", Spoil(SparseFileTests.Scipy("coo", "1x1", ("data", one), ("row", zero), ("col", zero)))), "'col.npy'", "CRC");
        AssertFault(_folder.Write("book.xlsx", Spoil(Xlsx(("one", "a,b\n1,2")))), "CRC");
    }

    [Fact]
    public void BgzipMustEndWithItsEmptyBlock()
    {
        static byte[] Block(byte[] text)
        {
            byte[] body = text.Length == 0 ? [3, 0, .. new byte[8]] : Compress(text)[10..];
            return [0x1F, 0x8B, 8, 4, 0, 0, 0, 0, 0, 0xFF, 6, 0, .. "BC"u8, 2, 0, .. Bytes((ushort)(body.Length + 17)), .. body];
        }

        Assert.Equal([1, 2, 3, 4], ReadBytes([.. Block(Top), .. Block(Bottom), .. Block([])]));
        Assert.Equal([1, 2, 3, 4], ReadBytes([.. Block(Top), .. Block([]), .. Block(Bottom), .. Block([]), .. new byte[100]]));
        AssertFault(_folder.Write("cut.gz", Block(Top)), "cut short", "bgzip");
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(10_000)]
    public void GzipMayBePaddedWithZeros(int zeros)
    {
        Assert.Equal([1, 2], ReadBytes([.. Compress(Top), .. new byte[zeros]]));
        Assert.Equal([1, 2, 3, 4], ReadBytes([.. Compress(Top), .. Compress(Bottom), .. new byte[zeros]]));
    }

    [Fact]
    public void GzipThatIsCutAnywhereOrFollowedByMoreIsRefused()
    {
        byte[] first = Compress(Top), both = [.. first, .. Compress(Bottom)];
        foreach (int length in Enumerable.Range(2, both.Length - 2).Where(length => length != first.Length))
        {
            AssertFault(_folder.Write("cut.gz", both[..length]), "gzip");
        }

        AssertFault(_folder.Write("hole.gz", [.. both[..^10], .. new byte[1000]]), "gzip");
        AssertFault(_folder.Write("gap.gz", [.. first, 0, 0, .. Compress(Bottom)]), "followed by something else");
    }

    [Fact]
    public void AGzipMemberMayEndAnywhereInTheDecodersBuffer()
    {
        const int Buffer = 8192;
        for (int comment = Buffer - 40; comment < Buffer - 24; comment++)
        {
            using var file = new MemoryStream();
            using (var stored = new GZipStream(file, CompressionLevel.NoCompression))
            {
                stored.Write([(byte)'#', .. Enumerable.Repeat((byte)'x', comment), (byte)'\n', .. Top]);
            }

            Assert.Equal([1, 2, 3, 4], ReadBytes([.. file.ToArray(), .. Compress(Bottom)]));
        }
    }

    [Fact]
    public void LongDoublesAreToldApartByTheirValues()
    {
        static byte[] Quadruple(double value)
        {
            ulong bits = BitConverter.DoubleToUInt64Bits(value), fraction = bits << 12, sign = bits >> 63 << 63;
            return value == 0 ? new byte[16] : Bytes(fraction << 48, sign | ((ulong)(16383 + Math.ILogB(value)) << 48) | (fraction >> 16));
        }

        // What follows the 80 bits is whatever the memory held, such as the top of a double.
        static byte[] Extended(double value)
        {
            ulong mantissa = (1UL << 63) | (BitConverter.DoubleToUInt64Bits(value) << 11);
            ulong top = (value < 0 ? 0x8000UL : 0) | (uint)(16383 + Math.ILogB(value));
            return value == 0 ? Bytes(0UL, 0x4000UL << 48) : Bytes(mantissa, (0x4000UL << 48) | top);
        }

        string Saved(Func<double, byte[]> encode, params double[] values) =>
            _folder.Write("l.npy", Npy("<f16", $"{values.Length},", [.. values.SelectMany(encode)]));
        Assert.Equal([1, 0, -2, 3], Read(Saved(Quadruple, 1, 0, -2, 3)).Values);
        Assert.Equal([0.1, -1e300, Math.PI], Read(Saved(Quadruple, 0.1, -1e300, Math.PI)).Values);
        Assert.Equal([0, 0], Read(Saved(Quadruple, 0, 0)).Values);
        Assert.Equal([0, 0.1, -2, 3, 5], Read(Saved(Extended, 0, 0.1, -2, 3, 5)).Values);
        AssertFault(Saved(Extended, 0, 3), "Save them as float64");
    }

    [Theory]
    [InlineData("copy\n0.1\n7\n2\n7\n5\n", true)]
    [InlineData("other,copy\n1,0.1\n0,7.0\n0,2\n3,7\n9,5\n", true)]
    [InlineData("copy\n0.1\n7\n2\n7\n6\n", false)]
    public void ATargetsFileThatRepeatsAColumnGetsANotice(string targets, bool isRepeated)
    {
        string data = _folder.Write("x.csv", "heat,out\n4,0.1\n1,7\n8,2\n2,7\n3,5\n"), side = _folder.Write("y.csv", targets);
        bool Warns(params string[] options) =>
            Run.Ok(["select", data, "--targets", side, "--count", "1", .. options]).Notices
                .Any(notice => notice.Contains("'copy' is the data's column 'out'"));
        Assert.Equal(isRepeated, Warns());
        Assert.Equal(isRepeated, Warns("--classes"));
        Assert.False(Warns("--ignore", "out"));
    }

    private Complex[] ReadBytes(byte[] bytes) => Read(_folder.Write("file", bytes)).Values;
}
