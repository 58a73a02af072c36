using Owl.IO;
using PureHDF;
using static Owl.Tests.Support.Files;

namespace Owl.Tests.IO;

/// <summary>Files that h5py and anndata wrote. Each matrix in them is <see cref="Values"/>, or a multiple.</summary>
[Trait("Runs", "Tool")]
public sealed class Hdf5Tests
{
    private static readonly Complex[] Values = [1, 0, 2, 0, 0, 0, 0, 3, 0, 4, 0, 5];
    private static readonly string Plain = Run.Input("plain.h5.gz");
    private static readonly string Cells = Run.Input("cells.h5ad.gz");

    [Fact]
    public void ADatasetIsNamedByItsPath()
    {
        Assert.Equal(Values, Read(Plain + ":run/chunked").Values);
        Assert.Equal(Values, Read(Plain + ":run/checksummed").Values);
        Assert.Equal(Values, Read(Plain + ":/run/big-endian").Values);
        Assert.Equal(Values.Select(value => new Complex(0, value.Real)), Read(Plain + ":run/complex").Values);
        Assert.Equal(Values.Select(value => value == 0 ? 0 : Complex.One), Read(Plain + ":run/flags").Values);
        Assert.Equal(5, MatrixFile.ReadSparse<double>(Plain + ":matrix").Span.Values.Length);
    }

    [Theory]
    [InlineData("", "'run/chunked'")]
    [InlineData(":run/note", "no numeric dataset named 'run/note'")]
    [InlineData(":cube", "3 dimensions")]
    [InlineData(":unwritten", "promises 160000000000 bytes")]
    [InlineData(":run/lzf", "compressed with 'lzf'")]
    public void WhatCannotBeReadIsNamed(string part, string message) =>
        Assert.Contains(message, Assert.Throws<InvalidDataException>(() => Read(Plain + part)).Message);

    [Theory]
    [InlineData("", 1, true)]
    [InlineData(":layers/counts", 2, true)]
    [InlineData(":layers/dense", 1, false)]
    public void AnnDataNamesItsColumnsAndSamples(string part, int factor, bool isSparse)
    {
        Assert.Equal(["g0", "g1", "g2"], Read(Cells + part).Names);
        Assert.Equal(Values.Select(value => factor * value), Read(Cells + part).Values);

        using var inputs = new Inputs(new ReadOptions());
        using Table turned = inputs.Open(Cells + part, transpose: true);
        Assert.Equal(isSparse, turned.Sparse is not null);
        Assert.Equal(["w", "x", "y", "z"], turned.NumberColumns.Select(turned.Name));
        LabelBook ids = turned.ReadAsLabels(turned.IdColumn!.Value);
        Assert.Equal([0, 4 * factor, 1, 0, 2, 5 * factor], turned.ReadAll<double>([turned.IdColumn.Value, 3]).Values.ToArray());
        Assert.Equal(["g0", "g1", "g2"], ids.Labels);
    }

    [Fact]
    public async Task NetCdfsPackedValuesAreUnpacked()
    {
        using var folder = new TemporaryFolder();
        var packed = new H5Dataset(new short[,] { { 2, 4 }, { -999, 7 }, { 6, 0 } })
        {
            Attributes = new() { ["scale_factor"] = 0.5f, ["add_offset"] = 10.0, ["_FillValue"] = (short)-999 },
        };
        new H5File { ["X"] = packed }.Write(folder["t.nc"]);
        AssertFault(folder["t.nc"], "row 1", "missing");
        Assert.Equal([11, 12, double.NaN, 13.5, 13, 10], Read(folder["t.nc"], new ReadOptions { AllowMissing = true }).Values.Select(value => value.Real));
        await AssertToolReads(folder["t.nc"], "--missing", "mean");
    }

    [Fact]
    public void RawHasColumnsOfItsOwn() => Assert.Equal(["g0", "g1", "g2", "g3"], Read(Cells + ":raw/X").Names);

    [Fact]
    public void ObsHoldsTargetsWeightsAndGroupsButNoFeatures()
    {
        Assert.Equal(["g0", "g1", "g2"], Run.Ok("select", Cells, "--count", "3", "--categories").Names.Order());
        Assert.Equal(["g2"], Run.Ok("select", Cells, "--count", "1", "--targets", "kind", "--weights", "dose", "--fold-by", "batch", "--folds", "2").Names);
        Assert.Equal(["g2"], Run.Ok("select", Cells, "--count", "1", "--targets", "ok").Names);
        Assert.Equal(["g0"], Run.Ok("select", Cells, "--count", "1", "--targets", "dose").Names);
        Run.Owl("select", Cells, "--count", "1", "--targets", "gaps").AssertRefused("row 1", "'gaps'", "missing");
        Run.Owl("select", Cells, "--count", "1", "--weights", "kind").AssertRefused("'kind'", "'t' is not a number");
    }

    [Fact]
    public void ATargetsFileIsMatchedByTheIndexOfObs()
    {
        using var folder = new TemporaryFolder();
        Run run = Run.Ok("select", Cells, "--count", "1", "--targets", folder.Write("y.csv", "cell,out\ny,7\nz,1\nx,1\nw,1\n"));
        Assert.Equal(["g1"], run.Names);
        Assert.InRange(run.Number("relativeError"), 0, 1e-7);
    }

    [Fact]
    public async Task TheToolItselfReadsThem()
    {
        await AssertToolReads(Cells, "--targets", "kind", "--weights", "dose");
        await AssertToolReads(Plain + ":run/big-endian");
    }
}
