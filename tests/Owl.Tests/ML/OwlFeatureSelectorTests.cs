using Microsoft.ML;
using Microsoft.ML.Data;
using Owl.IO;
using Owl.ML;

namespace Owl.Tests.ML;

public sealed class OwlFeatureSelectorTests
{
    [Theory]
    [InlineData(null, 6)]
    [InlineData("Diagnosis", 6)]
    [InlineData("Area", 1)]
    [InlineData(null, 30)]
    public void ASavedAndLoadedModelKeepsTheSlotsThatSelectChooses(string? label, int count)
    {
        var context = new MLContext(seed: 1);
        IDataView view = context.Data.LoadFromTextFile(
            Run.Wisconsin, [new("Features", DataKind.Single, 0, 29), new("Diagnosis", DataKind.String, 30), new TextLoader.Column("Area", DataKind.Double, 3)], separatorChar: ',', hasHeader: true);
        using var saved = new MemoryStream();
        context.Model.Save(new OwlFeatureSelector(context, "Features", count, labelColumnName: label).Append(context.Transforms.CopyColumns("Kept", "Features")).Fit(view), view.Schema, saved);
        float[] kept = context.Model.Load(saved, out _).Transform(view).GetColumn<float[]>("Kept").First();

        Matrix<double> data = MatrixFile.Read<double>(Run.Wisconsin);
        Matrix<double>? classes = label is null ? null : Features.Indicators<double>([.. view.GetColumn<string>("Diagnosis")]);
        IEnumerable<int> expected = label == "Area" ? [3] : Features.Select(data, count, null, classes).Columns.Order();
        Assert.Equal(expected.Select(column => (float)data[0, column]), kept);
    }

    [Theory]
    [InlineData(null)]
    [InlineData(nameof(Sample.Site))]
    public void WithNoCountItKeepsTheSlotsThatPredict(string? foldBy)
    {
        var context = new MLContext(seed: 1);
        (Matrix<float> data, Matrix<float> targets) = Regression.Draw<float>(1, 120, 40, 3, noise: 0.3);
        IDataView view = context.Data.LoadFromEnumerable(Enumerable.Range(0, 120).Select(row => new Sample(data.Row(row).ToArray(), targets[row, 0], $"site {row % 4}")));
        SelectionResult? result = null;
        var selector = new OwlFeatureSelector(context, "Features", labelColumnName: "Label") { FoldByColumnName = foldBy, OnFit = found => result = found };
        float[] kept = selector.Fit(view).Transform(view).GetColumn<float[]>("Features").First();
        Assert.Equal([0, 1, 2], result!.Columns.Take(3).Order());
        Assert.Equal(result.Columns.Order().Select(slot => data[0, slot]), kept);
        Assert.InRange(kept.Length, 3, 6);
        Assert.Equal(foldBy is null ? 5 : 4, result.Validation!.FoldErrors.Count);
    }

    private sealed record Sample([property: VectorType(40)] float[] Features, float Label, string Site);
}
