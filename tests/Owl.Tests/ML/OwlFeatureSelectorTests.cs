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

    [Theory]
    [InlineData(4)]
    [InlineData(null)]
    public void SparseVectorsGiveWhatTheirMatrixDoes(int? count)
    {
        var context = new MLContext(seed: 1);
        Random random = Draws.Seeded(2);
        Matrix<float> data = random.Sparse<float>(90, Words.Slots, 4).ToDense();
        string[] labels = [.. Enumerable.Range(0, 90).Select(row => $"class {row % 3}")];
        Array.ForEach([.. Enumerable.Range(0, 60)], row => data[row, 10 + (row % 3)] = 1);
        Words Row(int row)
        {
            int[] slots = [.. Enumerable.Range(0, Words.Slots).Where(slot => data[row, slot] != 0)];
            return new(new VBuffer<float>(Words.Slots, slots.Length, Array.ConvertAll(slots, slot => data[row, slot]), slots), labels[row]);
        }

        SelectionResult? result = null;
        var options = new SelectionOptions { Effort = Effort.Fast, Ridge = 0.3 };
        OwlFeatureSelector selector = count is { } given
            ? new(context, "Features", given, labelColumnName: "Label", options: options) { OnFit = found => result = found }
            : new(context, "Features", labelColumnName: "Label", options: options) { OnFit = found => result = found };
        selector.Fit(context.Data.LoadFromEnumerable(Enumerable.Range(0, 90).Select(Row)));

        SelectionResult<double> dense = Features.Select(Naive.Of(data).To<double>(), count, null, Features.Indicators<double>(labels), options);
        Assert.Equal(dense.Columns, result!.Columns);
        Assert.Equal(dense.RelativeError, result.RelativeError, 1e-9);
        Assert.Equal(dense.Validation?.Accuracy, result.Validation?.Accuracy);
    }

    // Dense, its summary would take 64 GB.
    [Fact]
    public void VeryWideSparseVectorsAreNeverFilledIn()
    {
        const int Slots = 400_000, Rows = 20_000;
        var context = new MLContext(seed: 1);
        var schema = SchemaDefinition.Create(typeof(Words));
        schema["Features"].ColumnType = new VectorDataViewType(NumberDataViewType.Single, Slots);
        Words Row(int row) => new(new VBuffer<float>(Slots, 2, [row == 5 ? float.NaN : 1, 1], [row % 3, 3 + (row * 19)]), $"{row % 3}");
        SelectionResult? result = null;
        new OwlFeatureSelector(context, "Features", 2, labelColumnName: "Label") { OnFit = found => result = found }
            .Fit(context.Data.LoadFromEnumerable(Enumerable.Range(0, Rows).Select(Row), schema));
        Assert.Equal([0, 1], result!.Columns.Order());
    }

    private sealed record Words([property: VectorType(Words.Slots)] VBuffer<float> Features, string Label)
    {
        public const int Slots = 1100;
    }

    private sealed record Sample([property: VectorType(40)] float[] Features, float Label, string Site);
}
