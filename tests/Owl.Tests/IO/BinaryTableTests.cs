using Owl.IO;
using ParquetSharp;
using PureHDF;
using static Owl.Tests.Support.Files;

namespace Owl.Tests.IO;

[Trait("Runs", "Tool")]
public sealed class BinaryTableTests : IDisposable
{
    private static readonly Complex[] Values = [1, 2, 3, 4, 5, 6];
    private static readonly byte[] Rows = Bytes(1.0, 2, 3, 4, 5, 6);
    private static readonly byte[] Columns = Bytes(1.0, 4, 2, 5, 3, 6);
    private static readonly byte[] Dense = MatVariable("X", 6, 2, 3, MatElement(9, Columns));
    private static readonly byte[] Sparse = MatVariable("sparse", 5, 2, 3, MatElement(5, Bytes(1, 0)), MatElement(5, Bytes(0, 1, 1, 2)), MatElement(9, Bytes(4.0, 3)));

    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void NpyReadsInEveryTypeByteOrderAndLayout()
    {
        static (string, byte[]) Stored<TValue>(string type)
            where TValue : unmanaged, INumberBase<TValue> => (type, Bytes([.. Enumerable.Range(1, 6).Select(TValue.CreateChecked)]));
        (string Type, byte[] Data)[] types =
        [
            Stored<double>("f8"), Stored<float>("f4"), Stored<Half>("f2"), Stored<sbyte>("i1"), Stored<short>("i2"), Stored<int>("i4"), Stored<long>("i8"),
            Stored<byte>("u1"), Stored<ushort>("u2"), Stored<uint>("u4"), Stored<ulong>("u8"),
            ("f16", [.. Enumerable.Range(1, 6).SelectMany(value => Bytes((ulong)value << (63 - int.Log2(value)), (ulong)(16383 + int.Log2(value))))]),
        ];
        Assert.All(types, stored =>
        {
            Assert.Equal(Values, ReadBytes(Npy("<" + stored.Type, "2, 3", stored.Data)));
            Assert.Equal(Values, ReadBytes(Npy(">" + stored.Type, "6,", [.. stored.Data.Chunk(stored.Data.Length / 6).SelectMany(Enumerable.Reverse)], version: 2)));
        });
        Assert.Equal(Values, ReadBytes(Npy("<f8", "2, 3", Columns, fortran: true)));
        Assert.Equal([1, 0], ReadBytes(Npy("|b1", "2,", [1, 0])));
        Assert.Equal([new(1, 2), new(3, 4)], ReadBytes(Npy("<c8", "1, 2", Bytes(1f, 2, 3, 4))));
        Assert.Equal(Values, ReadBytes(Compress(Npy("<f8", "2, 3", Rows))));
        Assert.Equal(Values, Read(_folder.Write("t.npy", Npy("<f8", "3, 2", Columns)), transpose: true).Values);
        Assert.Equal(6, MatrixFile.Read<float>(_folder.Write("v.npy", Npy("<f8", "6,", Rows))).Rows);
    }

    [Fact]
    public void MatVariablesAreChosenByNameOrByRule()
    {
        byte[] small = MatVariable("labels", 6, 2, 1, MatElement(2, [7, 9])), text = MatVariable("note", 4, 1, 2, MatElement(16, [65, 66]));
        byte[] complex = MatVariable("c", 6 | 0x800, 1, 2, MatElement(9, Bytes(1.0, 2)), MatElement(3, Bytes<short>(-3, 4)));
        string all = _folder.Write("all.mat", Mat(small, text, MatElement(15, Compress(Dense, gzip: false)), complex, Sparse));
        Assert.Equal(Values, Read(all).Values);
        Assert.Equal([7, 9], Read(all + ":labels").Values);
        Assert.Equal([new(1, -3), new(2, 4)], Read(all + ":c").Values);
        Assert.Equal([0, 0, 3, 4, 0, 0], Read(all + ":sparse").Values);
        Assert.Equal([7, 9], ReadBytes(Mat(text, small)));
        AssertFault(_folder.Write("two.mat", Mat(small, complex)), "'labels', 'c'");
        AssertFault(all + ":absent", "'labels'");
    }

    [Fact]
    public async Task Mat73AndNpzAreRead()
    {
        var text = new H5Dataset(new ushort[,] { { 65, 66 } }) { Attributes = new() { ["MATLAB_int_decode"] = 2 } };
        new H5File { ["X"] = new double[,] { { 1, 4 }, { 2, 5 }, { 3, 6 } }, ["note"] = text, ["Y"] = new short[,] { { 7, -9 } } }
            .Write(_folder["h.mat"], new H5WriteOptions(UserBlockSize: 512));
        using (FileStream file = File.OpenWrite(_folder["h.mat"]))
        {
            file.Write([.. Mat()[..125], 2, .. "IM"u8]);
        }

        Assert.Equal(Values, Read(_folder["h.mat"]).Values);
        Assert.Equal([7, -9], Read(_folder["h.mat:Y"]).Values);
        AssertFault(_folder["h.mat:note"], "no numeric variable");
        await AssertToolReads(_folder["h.mat"]);
        string npz = _folder.Write("z.npz", Zip(("a.npy", Npy("<f8", "2, 3", Columns, fortran: true)), ("b.npy", Npy("<f8", "6,", Rows))));
        Assert.Equal(Values, Read(npz + ":a").Values);
        AssertFault(npz, "'a', 'b'");
    }

    [Fact]
    public async Task ParquetIsReadGroupByGroupWithItsLabels()
    {
        using (var file = new ParquetFileWriter(_folder["t.parquet"], [new Column<string>("kind"), new Column<double>("a"), new Column<int?>("b"), new Column<float>("c")]))
        {
            for (int group = 0; group < 2; group++)
            {
                using RowGroupWriter rows = file.AppendRowGroup();
                Write($"class {group}");
                Write(1.0 + (3 * group));
                Write<int?>(2 + (3 * group));
                Write(3f + (3 * group));

                void Write<TValue>(TValue value)
                {
                    using LogicalColumnWriter<TValue> column = rows.NextColumn().LogicalWriter<TValue>();
                    column.WriteBatch([value]);
                }
            }

            file.Close();
        }

        Assert.Equal(["a", "b", "c"], Read(_folder["t.parquet"]).Names);
        Assert.Equal(Values, Read(_folder["t.parquet"]).Values);
        Assert.InRange(Run.Ok("select", _folder["t.parquet"], "--targets", "kind", "--count", "1", "--loss", "squares").Number("relativeError"), 0, 1e-12);
        await AssertToolReads(_folder["t.parquet"], "--targets", "kind");
    }

    [Theory]
    [InlineData("Z.npy")]
    [InlineData("Z.mat")]
    [InlineData("Z.csv")]
    [InlineData("Z.tsv")]
    public void WrittenMatricesReadBackToTheSameBits(string name)
    {
        Check(new Random(1).Gaussian<double>(7, 3, 1e-7));
        Check(new Random(1).Gaussian<float>(1, 5));
        Check(new Random(1).Gaussian<Complex>(4, 2, 1e30));

        void Check<T>(Matrix<T> matrix)
            where T : unmanaged, INumberBase<T>
        {
            MatrixFile.Write(_folder[name], matrix);
            Assert.Equal(Naive.Of(matrix), Naive.Of(MatrixFile.Read<T>(_folder[name])));
        }
    }

    [Fact]
    public void PromisesThatAFileCannotKeepAreRefusedAtOnce()
    {
        AssertFault(_folder.Write("big.npy", Npy("<f8", "1000000000000, 1000", Rows)), "promises");
        AssertFault(_folder.Write("cube.npy", Npy("<f8", "1, 2, 3", Rows)), "3 dimensions");
        AssertFault(_folder.Write("objects.npy", Npy("|O", "2,", Rows)), "not plain numbers");
        AssertFault(_folder.Write("big.mat", Mat(MatVariable("X", 6, 100_000, 100_000, MatElement(9, Rows)))), "promises");
        AssertFault(_folder.Write("cut.mat", Mat(Dense)[..^8]), "promises");
        AssertFault(_folder.Write("bomb.mat", Mat(MatElement(15, Compress([.. Bytes(14, int.MaxValue), .. Dense[8..]], gzip: false)))), "past the limit");
        AssertFault(_folder.Write("long.mat", Mat(MatElement(15, Compress([.. Dense, .. new byte[100_000]], gzip: false)))), "does not expand");
    }

    [Fact]
    public void DamagedFilesAreReadOrRefusedButNeverCrash()
    {
        byte[][] seeds =
        [
            Npy("<f8", "2, 3", Rows), Npy(">i2", "3, 2", Rows[..12], fortran: true, version: 2), Mat(Dense), Mat(Sparse), Mat(MatElement(15, Compress(Dense, gzip: false))),
            "Title\n\"a\";b;c\n1,5;2;x\n# note\n3;4e1;y\n"u8.ToArray(), ",a,b\n0,1+2i,2\n1,3.5,4\n"u8.ToArray(), "# a b\n1 2\n3 4\n"u8.ToArray(), Compress("a,b\n1,2\n"u8.ToArray()),
        ];
        (var random, int refused) = (new Random(1), 0);
        int trials = Cases.FuzzTrials(4000);
        for (int trial = 0; trial < trials; trial++)
        {
            List<byte> bytes = [.. seeds[trial % seeds.Length]];
            for (int edits = 1 + random.Next(3); edits > 0 && bytes.Count > 0; edits--)
            {
                (int at, byte value) = (random.Next(bytes.Count), random.Next(2) == 0 ? (byte)random.Next(256) : "\n\",;. 019-#"u8[random.Next(11)]);
                bytes.RemoveRange(at, random.Next(20) == 0 ? bytes.Count - at : random.Next(4) == 0 ? 0 : 1);
                bytes.InsertRange(at, random.Next(6) == 0 ? [] : [value]);
            }

            Exception? failure = Record.Exception(() => Assert.All(ReadBytes([.. bytes]), value => Assert.True(Complex.IsFinite(value))));
            refused += failure is null ? 0 : 1;

            // A parser's slip would be wrapped as a fault, so look inside it too.
            bool isClean = failure is null or InvalidDataException { InnerException: null or InvalidDataException or IOException or { Source: "PureHDF" } };
            Assert.True(isClean, $"Trial {trial}, {Convert.ToHexString([.. bytes])}: {failure}");
        }

        Assert.InRange(refused, trials / 10, 9 * trials / 10);
    }

    private Complex[] ReadBytes(byte[] bytes) => Read(_folder.Write("file", bytes)).Values;
}
