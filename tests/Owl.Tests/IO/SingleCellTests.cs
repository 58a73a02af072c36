using System.Text;
using PureHDF;
using static Owl.Tests.Support.Files;

namespace Owl.Tests.IO;

/// <summary>10x Genomics and AnnData. Each file has three genes in four cells.</summary>
public sealed class SingleCellTests : IDisposable
{
    private const string GenesByCells = "%%MatrixMarket matrix coordinate integer general\n3 4 5\n1 1 1\n3 1 2\n2 3 3\n1 4 4\n3 4 5\n";

    private static readonly string[] Genes = ["CD4", "CD8A", "MS4A1"];
    private static readonly string[] Barcodes = ["AA-1", "AC-1", "AG-1", "AT-1"];
    private static readonly double[,] Counts = { { 1, 0, 2 }, { 0, 0, 0 }, { 0, 3, 0 }, { 4, 0, 5 } };

    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("run/", "features.tsv", ".gz", "run")]
    [InlineData("run/", "genes.tsv", "", "run/matrix.mtx")]
    [InlineData("GSM1_", "features.tsv", ".gz", "GSM1_matrix.mtx.gz")]
    public void TheThreeFilesOf10xGiveGenesByName(string prefix, string features, string suffix, string given)
    {
        void Write(string name, string text) => _folder.Write(prefix + name + suffix, suffix == "" ? Encoding.UTF8.GetBytes(text) : Compress(Encoding.UTF8.GetBytes(text)));
        Write("matrix.mtx", GenesByCells);
        Write(features, string.Concat(Genes.Select(gene => $"ENSG{gene.Length}\t{gene}\tGene Expression\n")));
        Write("barcodes.tsv", string.Join('\n', Barcodes));
        AssertGenesAreColumns(_folder[given]);

        Write("barcodes.tsv", string.Join('\n', Barcodes[1..]));
        AssertFault(_folder[given], "3 barcodes", "3×4");
    }

    [Theory]
    [InlineData(2)]
    [InlineData(3)]
    public void TheHdf5FileOf10xGivesGenesByName(int version)
    {
        var matrix = new H5Group
        {
            ["barcodes"] = Barcodes,
            ["data"] = (int[])[1, 2, 3, 4, 5],
            ["indices"] = (long[])[0, 2, 1, 0, 2],
            ["indptr"] = (long[])[0, 2, 2, 3, 5],
            ["shape"] = (int[])[3, 4],
            [version == 2 ? "gene_names" : "features"] = version == 2 ? Genes : new H5Group { ["name"] = Genes },
        };
        new H5File { [version == 2 ? "GRCh38" : "matrix"] = matrix }.Write(_folder["counts.h5"]);
        AssertGenesAreColumns(_folder["counts.h5"]);
    }

    [Fact]
    public void ANameInBothObsAndVarMustSayWhichItMeans()
    {
        string path = WriteAnnData();
        Assert.All(["--targets", "--weights", "--ignore"], option => Run.Owl("select", path, option, "CD4", "--count", "1").AssertRefused("obs/CD4", "var/CD4"));
        Assert.Equal(["CD8A"], Run.Ok("select", path, "--targets", "obs/CD4", "--count", "1", "--ridge", "0").Names);
        Assert.Equal(["MS4A1"], Run.Ok("select", path, "--targets", "var/CD4", "--count", "1", "--ridge", "0").Names);
    }

    [Theory]
    [InlineData("obs")]
    [InlineData("var")]
    [InlineData("X")]
    public void AnUnknownEncodingVersionIsRefusedByName(string element) => AssertFault(WriteAnnData(element), $"'{element}'", "encoding-version '9.0.0'");

    private string WriteAnnData(string? tooNew = null)
    {
        Dictionary<string, object> Marks(string name, string type) =>
            new() { ["encoding-type"] = type, ["encoding-version"] = name == tooNew ? "9.0.0" : "0.2.0", ["_index"] = "_index" };
        var obs = new H5Group { ["_index"] = Barcodes, ["CD4"] = (double[])[0, 0, 6, 0], Attributes = Marks("obs", "dataframe") };
        obs.Attributes["column-order"] = (string[])["CD4"];
        var genes = new H5Group { ["_index"] = Genes, Attributes = Marks("var", "dataframe") };
        new H5File { ["X"] = new H5Dataset(Counts) { Attributes = Marks("X", "array") }, ["obs"] = obs, ["var"] = genes }.Write(_folder["cells.h5ad"]);
        return _folder["cells.h5ad"];
    }

    private void AssertGenesAreColumns(string path)
    {
        Assert.All([false, true], transpose =>
        {
            (string[] names, Complex[] values) = Read(path, transpose: transpose);
            Assert.Equal(Genes, names);
            Assert.Equal(Counts.Cast<double>(), values.Select(value => value.Real));
        });
        string targets = _folder.Write("y.csv", "cell,out\nAG-1,7\nAT-1,1\nAC-1,1\nAA-1,1\n");
        Assert.Equal(["CD8A"], Run.Ok("select", path, "--targets", targets, "--count", "1", "--ridge", "0").Names);
    }
}
