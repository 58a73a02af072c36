using System.Text;
using Owl.IO;
using PureHDF;
using static Owl.Tests.Support.Files;

namespace Owl.Tests.IO;

/// <summary>Version 4, structs and sparse variables, and writing into a workspace.</summary>
public sealed class MatlabTests : IDisposable
{
    private static readonly byte[] Indices = [.. MatElement(5, Bytes(1, 0)), .. MatElement(5, Bytes(0, 1, 1, 2))];

    private readonly TemporaryFolder _folder = new();

    public static byte[] Version4(int type, string name, int rows, int columns, params double[] values) =>
        [.. Bytes(type, rows, columns, values.Length > rows * columns ? 1 : 0, name.Length + 1), .. Encoding.ASCII.GetBytes(name), 0, .. Bytes(values)];

    public static byte[] Struct(string name, params (string Name, byte[] Value)[] fields)
    {
        byte[] names = Encoding.ASCII.GetBytes(string.Concat(fields.Select(field => field.Name.PadRight(8, '\0'))));
        return MatVariable(name, 2, 1, 1, [MatElement(5, Bytes(8)), MatElement(1, names), .. fields.Select(field => field.Value)]);
    }

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("version4.mat")]
    [InlineData("struct.mat:data.X")]
    [InlineData("struct.mat")]
    public void TheSampleFilesAreRead(string file)
    {
        Run run = Run.Ok("select", Run.Input(file), "--count", "2");
        Assert.Equal([1, 3], run.Indices.Order());
        Assert.Equal(0.6162, run.Number("relativeError"), 4);
    }

    [Fact]
    public void Version4IsReadInEveryKind()
    {
        byte[] bigEndian = [0, 0, 4, 6, 0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 2, (byte)'b', 0, 0, 7, 0xFF, 0xFE];
        byte[] sparse = Version4(2, "s", 3, 3, 2, 1, 2, 1, 3, 3, 4, 3, 0), complexSparse = Version4(2, "z", 2, 4, 1, 1, 2, 2, 5, 0, 6, 0);
        byte[] text = Version4(1, "text", 1, 1, 65), complex = Version4(0, "c", 1, 2, 1, 2, 3, 4);
        string path = _folder.Write("v4.mat", [.. text, .. complex, .. sparse, .. complexSparse, .. bigEndian]);
        Assert.Equal([new(1, 3), new(2, 4)], Read(path + ":c").Values);
        Assert.Equal([0, 0, 3, 4, 0, 0], Read(path + ":s").Values);
        Assert.Equal([0, new(5, 6)], Read(path + ":z").Values);
        Assert.Equal([7, -2], Read(path + ":b").Values);
        AssertFault(path, "it holds 'c', 's', 'z', 'b'");
    }

    [Fact]
    public void SparseVariablesMayBeLogicalOrComplex()
    {
        const int Sparse = 5, Logical = 0x200, IsComplex = 0x800;
        Complex[] ReadVariable(int flags, params byte[][] values) =>
            Read(_folder.Write("s.mat", Mat(MatVariable("X", Sparse | flags, 2, 3, [Indices, .. values])))).Values;
        Assert.Equal([0, 0, 1, 1, 0, 0], ReadVariable(Logical, MatElement(2, [1, 1])));
        Assert.Equal([0, 0, 1, 1, 0, 0], ReadVariable(Logical, MatElement(9, [1, 1])));
        Assert.Equal([0, 0, 1, 1, 0, 0], ReadVariable(Logical, MatElement(9, Bytes(1.0, 1))));
        Assert.Equal([0, 0, new(3, 6), new(4, 5), 0, 0], ReadVariable(IsComplex, MatElement(9, Bytes(4.0, 3)), MatElement(2, [5, 6])));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void AFieldIsNamedByItsPath(bool isCompressed)
    {
        byte[] Number(double value, string name = "") => MatVariable(name, 6, 1, 1, MatElement(9, Bytes(value)));
        byte[] text = MatVariable("", 4, 1, 5, MatElement(16, "hello"u8.ToArray())), sparse = MatVariable("", 5, 2, 3, Indices, MatElement(9, Bytes(4.0, 3)));
        byte[] data = Struct("data", ("note", text), ("none", MatElement(14, [])), ("inner", Struct("", ("a", Number(1)))), ("s", sparse), ("y", Number(2)));
        data = isCompressed ? MatElement(15, Compress(data, gzip: false)) : data;
        string path = _folder.Write("s.mat", Mat(data));
        Assert.Equal([1], Read(path + ":data.inner.a").Values);
        Assert.Equal([1], Read(path + ":data.inner").Values);
        Assert.Equal([0, 0, 3, 4, 0, 0], Read(path + ":data.s").Values);
        Assert.Equal([2], Read(path + ":data.y").Values);
        AssertFault(path, "'data.inner.a', 'data.s', 'data.y'");
        Assert.Equal([9], Read(_folder.Write("both.mat", Mat(data, Number(9, "plain")))).Values);
    }

    [Fact]
    public void AWorkspaceKeepsItsOtherVariablesAndItsSubsystem()
    {
        byte[] packed = MatElement(15, Compress(MatVariable("mine", 6, 1, 1, MatElement(9, Bytes(7.0))), gzip: false));
        byte[] opaque = MatElement(14, [.. MatElement(6, Bytes(17, 0)), .. MatElement(1, "words"u8.ToArray()), .. MatElement(1, "MCOS"u8.ToArray())]);
        byte[] subsystem = MatVariable("", 9, 1, 2, MatElement(2, [1, 2])), workspace = Mat(packed, opaque, subsystem);
        Bytes<long>(workspace.Length - subsystem.Length).CopyTo(workspace, 116);
        string path = _folder.Write("work.mat", workspace);
        foreach (double[] z in (double[][])[[1, 2, 3], [4]])
        {
            MatrixFile.Write(path, new Matrix<double>(z, 1, z.Length));
            byte[] written = File.ReadAllBytes(path);
            Assert.Equal(z, MatrixFile.Read<double>(path + ":Z").Values.ToArray());
            Assert.Equal(workspace[128..], written[(128 + 64 + (8 * z.Length))..]);
            Assert.Equal(subsystem, written[(int)BitConverter.ToInt64(written, 116)..]);
        }
    }

    [Fact]
    public void AUsersOwnZIsReplacedOnlyByForceAndTheRestStays()
    {
        static byte[] Number(string name) => MatVariable(name, 6, 1, 1, MatElement(9, Bytes(7.0)));
        string path = _folder.Write("work.mat", Mat(Number("Z"), Number("mine")));
        var z = Matrix.FromColumnMajor([1.0], 1, 1);
        Assert.Contains("variable Z", Assert.Throws<IOException>(() => MatrixFile.Write(path, z)).Message);
        MatrixFile.Write(path, z, force: true);
        Assert.Equal([1, 7], [.. Read(path + ":Z").Values, .. Read(path + ":mine").Values]);
    }

    [Fact]
    public void AWorkspaceThatCannotTakeAVariableIsNeverWritten()
    {
        byte[] hdf5 = Mat(new byte[400]), bigEndian = [.. Mat()[..124], 1, 0, .. "MI"u8], cut = Mat(MatVariable("x", 6, 1, 1, MatElement(9, Bytes(7.0))))[..^4];
        hdf5[125] = 2;
        Assert.All([Version4(0, "x", 1, 1, 7), hdf5, bigEndian, cut], workspace =>
        {
            string path = _folder.Write("work.mat", workspace);
            Run.Owl("recover", Run.Wisconsin, Run.Wisconsin, "--out", path, "--force").AssertRefused("work.mat");
            Assert.Equal(workspace, File.ReadAllBytes(path));
        });
    }

    [Fact]
    public void Version73HasStructsAndSparseVariables()
    {
        H5Group Sparse(object values) => new()
        {
            ["data"] = values,
            ["ir"] = new ulong[] { 1, 0 },
            ["jc"] = new ulong[] { 0, 1, 1, 2 },
            Attributes = new() { ["MATLAB_sparse"] = 2UL },
        };
        var zeros = new H5Group { ["jc"] = new ulong[3], Attributes = new() { ["MATLAB_sparse"] = 1UL } };
        double[,] dense = { { 1, 3 }, { 2, 4 } };
        var data = new H5Group { ["X"] = dense, ["s"] = Sparse(new double[] { 4, 3 }), ["on"] = Sparse(new byte[] { 1, 1 }), ["none"] = zeros };
        string path = _folder["h.mat"];
        new H5File { ["data"] = data, ["#refs#"] = new H5Group { ["X"] = new double[1] } }.Write(path, new H5WriteOptions(UserBlockSize: 512));
        using (FileStream file = File.OpenWrite(path))
        {
            file.Write([.. Mat()[..125], 2, .. "IM"u8]);
        }

        Assert.Equal([1, 2, 3, 4], Read(path).Values);
        Assert.Equal([0, 0, 3, 4, 0, 0], Read(path + ":data.s").Values);
        Assert.Equal([0, 0, 1, 1, 0, 0], Read(path + ":data.on").Values);
        Assert.Equal([0, 0], Read(path + ":data.none").Values);
        Assert.Equal(SparseLayout.ByColumns, MatrixFile.ReadSparse<double>(path + ":data.s").Span.Layout);
    }
}
