using Microsoft.ML;
using Microsoft.ML.Data;
using Owl.ML;

namespace Owl.Tests.ML;

/// <summary>Slot 0 tells which rows lack a label, slot 1 predicts the label, and slot 2 is noise.</summary>
public sealed class HardDataViewTests
{
    private readonly MLContext _context = new(seed: 1);

    [Theory]
    [InlineData(nameof(Row.Key))]
    [InlineData(nameof(Row.ByteKey))]
    [InlineData(nameof(Row.Number))]
    [InlineData(nameof(Row.Text))]
    public void RowsWithNoLabelAreLeftOut(string label) => Assert.Equal(["signal"], Kept(View(unlabelled: 150), label));

    [Theory]
    [InlineData(DataKind.Byte)]
    [InlineData(DataKind.SByte)]
    [InlineData(DataKind.Int16)]
    [InlineData(DataKind.UInt16)]
    [InlineData(DataKind.UInt64)]
    public void EveryIntegerTypeIsALabel(DataKind kind)
    {
        IDataView view = View();
        Assert.Equal(["signal"], Kept(_context.Transforms.Conversion.ConvertType("Label", nameof(Row.Text), kind).Fit(view).Transform(view), "Label"));
    }

    [Fact]
    public void AMissingFeatureCountsAsItsSlotsMean() => Assert.Equal(["signal"], Kept(View(gaps: true), nameof(Row.Number)));

    [Fact]
    public void ColumnsMayBeNamedByTheirSlots() =>
        Assert.Equal(["label"], Kept(View(), nameof(Row.Key), new SelectionOptions { RequiredColumns = ["label"] }));

    [Fact]
    public void AnAbsentLabelIsRefusedBeforeAnyRowIsRead()
    {
        IDataView view = View();
        IEstimator<ITransformer> Chain(string label) => _context.Transforms.CopyColumns("Copy", nameof(Row.Key))
            .Append(new OwlFeatureSelector(_context, "Features", 1, labelColumnName: label));
        Assert.Contains("'Absent' is not in the data", Assert.ThrowsAny<ArgumentException>(() => Chain("Absent").Fit(view)).Message);
        Assert.Contains("one value", Assert.ThrowsAny<ArgumentException>(() => Chain("Features").Fit(view)).Message);
    }

    [Fact]
    public void ALabelIsAnIdOnlyWhenNearlyEveryRowHasItsOwn()
    {
        Assert.Contains("identifier", Assert.Throws<ArgumentException>(() => Kept(View(), nameof(Row.Id))).Message);
        Assert.Single(Kept(View(), nameof(Row.Pair)));
        Assert.Contains("No row", Assert.Throws<ArgumentException>(() => Kept(View(unlabelled: 200), nameof(Row.Key))).Message);
    }

    private IDataView View(int unlabelled = 0, bool gaps = false)
    {
        var random = new Random(1);
        Row[] rows = [.. Enumerable.Range(0, 200).Select(i =>
        {
            (bool isKnown, int group) = (i >= unlabelled, 1 + (i % 2));
            return new Row
            {
                Flag = (isKnown ? 0 : 10) + random.NextSingle(),
                Signal = gaps && i % 9 == 0 ? float.NaN : 1000 + (isKnown ? group : 1.5f) + random.NextSingle(),
                Noise = gaps && i % 7 == 0 ? float.PositiveInfinity : random.NextSingle(),

                // A value past the key's count is loaded as the missing key.
                Key = isKnown ? (uint)group - 1 : 9,
                ByteKey = (byte)(isKnown ? group - 1 : 9),
                Number = isKnown ? group : float.NaN,
                Text = isKnown ? $"{group}" : "",
                Id = $"row {Math.Max(i, 3)}",
                Pair = $"pair {i / 2}",
            };
        })];
        IDataView view = _context.Data.LoadFromEnumerable(rows);
        return _context.Transforms.Concatenate("Features", "flag", "signal", "label").Fit(view).Transform(view);
    }

    private string[] Kept(IDataView view, string label, SelectionOptions? options = null)
    {
        VBuffer<ReadOnlyMemory<char>> names = default;
        new OwlFeatureSelector(_context, "Features", 1, null, label, options).Fit(view).Transform(view).Schema["Features"].GetSlotNames(ref names);
        return [.. names.DenseValues().Select(name => name.ToString())];
    }

    private sealed class Row
    {
        [ColumnName("flag")]
        public float Flag { get; init; }

        [ColumnName("signal")]
        public float Signal { get; init; }

        [ColumnName("label")]
        public float Noise { get; init; }

        [KeyType(2)]
        public uint Key { get; init; }

        [KeyType(2)]
        public byte ByteKey { get; init; }

        public float Number { get; init; }

        public string Text { get; init; } = "";

        public string Id { get; init; } = "";

        public string Pair { get; init; } = "";
    }
}
