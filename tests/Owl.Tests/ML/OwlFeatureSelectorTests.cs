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
}
