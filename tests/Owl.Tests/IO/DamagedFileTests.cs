using System.Diagnostics;
using System.IO.Compression;
using Owl.IO;
using static Owl.Tests.IO.SparseFileTests;
using static Owl.Tests.Support.Files;

namespace Owl.Tests.IO;

/// <summary>Fuzzes the readers of sparse files, MATLAB's structs and version 4, HDF5 and Parquet's pages.</summary>
public sealed class DamagedFileTests
{
    // Reading this much of a table reaches every part of its reader.
    private const int ColumnsRead = 12;
    private const int RowsRead = 64;

    [Fact]
    public void DamagedTextIsReadOrRefused() => Fuzz(
        Cases.FuzzTrials(400),
        Seed("%%MatrixMarket matrix coordinate real general\n%\n3 4 3\n1 1 1.5\n3 2 -2e1\n2 4 3\n"u8.ToArray()),
        Seed("%%MatrixMarket matrix coordinate complex hermitian\n2 2 2\n1 1 1 0\n2 1 2 3\n"u8.ToArray()),
        Seed("%%MatrixMarket matrix array integer skew-symmetric\n3 3\n1\n2\n3\n"u8.ToArray()),
        Seed("# a\n+1 qid:1 0:1.5 3:2\n-1 qid:2\n1 qid:2 2:1e3 1:4 # b\n"u8.ToArray()));

    [Fact]
    public void DamagedMatlabIsReadOrRefused()
    {
        byte[] sparse = MatVariable("", 0x205, 2, 3, MatElement(5, Bytes(1, 0)), MatElement(5, Bytes(0, 1, 1, 2)), MatElement(9, [1, 1]));
        byte[] nested = MatlabTests.Struct("s", ("t", MatVariable("", 4, 1, 1, MatElement(16, [65]))), ("in", MatlabTests.Struct("", ("X", sparse))));
        Fuzz(
            Cases.FuzzTrials(400),
            Seed(MatlabTests.Version4(0, "X", 1, 2, 1, 2, 3, 4)),
            Seed(MatlabTests.Version4(2, "X", 2, 4, 1, 1, 2, 2, 5, 0, 6, 0)),
            damage => Mat(damage(nested)),
            damage => Mat(MatElement(15, Compress(damage(nested), gzip: false))));
    }

    // An array is damaged before it is zipped, or its checksum would hide the rest of the reader.
    [Fact]
    public void DamagedScipyIsReadOrRefused()
    {
        var random = new Random(2);
        Func<Func<byte[], byte[]>, byte[]> Archive(string format, params (string Name, byte[] Bytes)[] arrays) => damage =>
        {
            int victim = random.Next(arrays.Length);
            return Scipy(format, "2x4", [.. arrays.Select((array, place) => place == victim ? (array.Name, damage(array.Bytes)) : array)]);
        };
        Fuzz(
            Cases.FuzzTrials(200),
            Archive("csr", ("data", Integers(1, 2, 3)), ("indices", Integers(3, 0, 1)), ("indptr", Integers(0, 2, 3))),
            Archive("coo", ("data", Integers(1, 2)), ("row", Integers(1, 0)), ("col", Integers(3, 2))),
            Archive("bsr", ("data", Npy("<i4", "1, 2, 2", Bytes(1, 2, 3, 4))), ("indices", Integers(1)), ("indptr", Integers(0, 1))),
            Archive("dia", ("data", Npy("<i4", "2, 2", Bytes(1, 2, 3, 4))), ("offsets", Integers(-1, 1))),
            Seed(File.ReadAllBytes(Run.Input("scipy-sparse.npz"))));
    }

    [Fact]
    public void DamagedParquetIsReadOrRefused() => Fuzz(
        Cases.FuzzTrials(150),
        Seed(File.ReadAllBytes(Run.Input("booleans-v1.parquet"))),
        Seed(File.ReadAllBytes(Run.Input("booleans-v2.parquet"))));

    [Fact]
    public void DamagedHdf5IsReadOrRefused()
    {
        using var file = new GZipStream(File.OpenRead(Run.Input("cells.h5ad.gz")), CompressionMode.Decompress);
        using var expanded = new MemoryStream();
        file.CopyTo(expanded);
        Fuzz(Cases.FuzzTrials(40), Seed(expanded.ToArray()));
    }

    private static Func<Func<byte[], byte[]>, byte[]> Seed(byte[] bytes) => damage => damage(bytes);

    private static void Fuzz(int trials, params Func<Func<byte[], byte[]>, byte[]>[] seeds)
    {
        (var random, int refused) = (new Random(1), 0);
        for (int trial = 0; trial < trials; trial++)
        {
            byte[] bytes = seeds[trial % seeds.Length](whole => Damage(whole, random));
            Exception? failure = Record.Exception(() => ReadSome(bytes));
            refused += failure is null ? 0 : 1;

            // A slip of our own would be wrapped as a fault, so look inside it too.
            Assert.True(failure is null || (failure is InvalidDataException && !IsASlip(failure.InnerException)), $"Trial {trial}: {failure}");
        }

        Assert.InRange(refused, 1, trials - 1);
    }

    // Anything but a refusal, from our own code or from its misuse of .NET. Brotli refuses with an exception of another type.
    private static bool IsASlip(Exception? cause)
    {
        if (cause is null or InvalidDataException or IOException or FormatException or { Source: "System.IO.Compression.Brotli" })
        {
            return false;
        }

        IEnumerable<string> callers = new StackTrace(cause).GetFrames().Select(frame => frame.GetMethod()?.DeclaringType?.Namespace ?? "System");
        return callers.First(caller => !caller.StartsWith("System", StringComparison.Ordinal)).StartsWith("Owl", StringComparison.Ordinal);
    }

    private static byte[] Damage(byte[] whole, Random random)
    {
        byte[] bytes = [.. whole];
        for (int edits = 1 + random.Next(3 + (bytes.Length / 2000)); edits > 0; edits--)
        {
            bytes[random.Next(bytes.Length)] = random.Next(2) == 0 ? (byte)random.Next(256) : "\n :.,-%#0129\0\u0001\u0002"u8[random.Next(15)];
        }

        return random.Next(20) == 0 ? bytes[..random.Next(bytes.Length)] : bytes;
    }

    private static void ReadSome(byte[] bytes)
    {
        using Table table = Faults.Guard("file", () => Formats.Open("file", new MemoryStream(bytes), null, new ReadOptions { AllowMissing = true }));
        int[] columns = [.. Enumerable.Range(0, Math.Min(table.Width, ColumnsRead))];
        foreach (int column in table.TextColumns)
        {
            table.ReadAsLabels(column);
        }

        var values = new Complex[RowsRead * columns.Length];
        int rows = columns.Length == 0 ? 0 : table.Read<Complex>(columns, values);
        Assert.DoesNotContain(values[..(rows * columns.Length)], Complex.IsInfinity);
    }
}
