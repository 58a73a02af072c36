namespace Owl.Tests.Prediction;

/// <summary>How a table is stored, and whether its columns are called groups, must not show in the answer.</summary>
public sealed class OneStudyTests
{
    private const int Rows = 120;

    // A narrow sparse table is summarised, and a wide one keeps its rows.
    public static MatrixTheoryData<int, string> Cases => new([20, 140], ["plain", "weights", "groups", "fold groups", "classes"]);

    [Theory]
    [MemberData(nameof(Cases))]
    public void ASparseTableIsDealtAndScoredAsItsDenseFormIs(int columns, string kind)
    {
        (Matrix<double> data, Matrix<double> targets) = Table(columns, kind == "classes");
        var options = new SelectionOptions
        {
            Ridge = 0.1,
            SampleWeights = kind == "weights" ? [.. Enumerable.Range(0, Rows).Select(row => row % 3.0)] : [],
            Groups = kind == "groups" ? ColumnGroups.OfSize(4) : null,
            FoldGroups = kind == "fold groups" ? [.. Enumerable.Range(0, Rows).Select(row => row / 5)] : [],
        };

        CrossValidation dense = Features.CrossValidate(data, 4, 3, targets: targets, options: options);
        CrossValidation sparse = Features.CrossValidate(data.ToSparse(), 4, 3, targets: targets, options: options);

        Assert.Equal(dense.TimesChosen.OrderBy(pair => pair.Key), sparse.TimesChosen.OrderBy(pair => pair.Key));
        Assert.Equal(dense.HeldOutError, sparse.HeldOutError, 1e-9);
        Assert.Equal(kind == "classes", dense.Confusion is not null);
        Assert.Equal(dense.Confusion?.Values.ToArray(), sparse.Confusion?.Values.ToArray());
    }

    [Theory]
    [InlineData(0)]
    [InlineData(0.3)]
    public void GroupsOfOneAreChosenAndOrderedAsColumnsAre(double ridge)
    {
        (Matrix<double> data, Matrix<double> targets) = Table(20, hasClasses: false);
        var options = new SelectionOptions { Ridge = ridge };

        SelectionResult<double> plain = Features.Select(data, 5, targets: targets, options: options);
        SelectionResult<double> grouped = Features.Select(data, 5, targets: targets, options: options with { Groups = ColumnGroups.OfSize(1) });

        Assert.Equal(plain.Columns, grouped.Columns);
        Assert.Equal(plain.RelativeError, grouped.RelativeError, 1e-12);
    }

    private static (Matrix<double> Data, Matrix<double> Targets) Table(int columns, bool hasClasses)
    {
        (Matrix<double> data, Matrix<double> targets) = (Draws.Seeded(1).Gaussian<double>(Rows, columns), Draws.Seeded(2).Gaussian<double>(Rows, 2));
        foreach (ref double value in data.Values.Span)
        {
            value = Math.Abs(value) > 1 ? value : 0;
        }

        for (int row = 0; row < Rows; row++)
        {
            double signal = targets[row, 0] + (2 * data[row, 1]) - data[row, 6] + data[row, 13];
            (targets[row, 0], targets[row, 1]) = !hasClasses ? (signal, targets[row, 1] + data[row, 6]) : signal > 0 ? (1, 0) : (0, 1);
        }

        return (data, targets);
    }
}
