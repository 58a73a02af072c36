namespace Owl.Tests.Sparse;

/// <summary>The dense route shares no arithmetic on the data with the sparse one, and is itself held to naive loops elsewhere.</summary>
public sealed class SparseSelectionTests
{
    private static readonly SelectionOptions Fast = new() { Ridge = 0, Effort = Effort.Fast };

    // One that is filled in, one that is summarised, one that is searched by passes, and two that stay sparse throughout.
    public static MatrixTheoryData<(int, int), bool> Shapes => new([(60, 90), (600, 40), (200, 400), (150, 7500), (7500, 150)], [false, true]);

    [Theory]
    [MemberData(nameof(Shapes))]
    public void ItChoosesWhatTheDenseTableDoes((int Rows, int Columns) shape, bool hasTargets)
    {
        AssertSame<double>(shape, hasTargets, Fast);
        AssertSame<Complex>(shape, hasTargets, Fast with { Standardize = false });
    }

    [Theory]
    [MemberData(nameof(Shapes))]
    public void WeightsARidgeRolesAndACurveAgreeToo((int Rows, int Columns) shape, bool hasTargets)
    {
        double[] weights = [.. Enumerable.Range(0, shape.Rows).Select(row => row % 7 * 0.5)];

        // Two columns whose one weighted entry is in the same row are equal once standardised, and rounding would choose between them.
        Matrix<Complex> table = Draw<Complex>(shape).Data.ToDense();
        int Entries(int column) => Enumerable.Range(0, shape.Rows).Count(row => weights[row] > 0 && table[row, column] != 0);
        Column[] excluded = [1, 2, .. Enumerable.Range(5, shape.Columns - 5).Where(column => Entries(column) == 1)];
        SelectionOptions options = Fast with { SampleWeights = weights, Ridge = 0.3, RequiredColumns = [4], ExcludedColumns = excluded, CurveLimit = 8, Threads = 2 };
        AssertSame<Complex>(shape, hasTargets, options);
    }

    [Theory]
    [InlineData(SolverMethod.Auto, false)]
    [InlineData(SolverMethod.Auto, true)]
    [InlineData(SolverMethod.Qr, false)]
    [InlineData(SolverMethod.L21, true)]
    public void OtherMethodsAgree(SolverMethod method, bool hasTargets) =>
        AssertSame<double>((150, 7500), hasTargets, new SelectionOptions { Method = method, Standardize = method != SolverMethod.Qr });

    [Theory]
    [InlineData(200, 402, true)]
    [InlineData(150, 7500, true)]
    [InlineData(7500, 150, false)]
    public void GroupsAgree(int rows, int columns, bool hasTargets) =>
        AssertSame<Complex>((rows, columns), hasTargets, Fast with { Groups = ColumnGroups.OfSize(3), Ridge = hasTargets ? 0.1 : null });

    [Fact]
    public void FloatAgreesToItsPrecision() => AssertSame<float>((200, 400), hasTargets: true, Fast, tolerance: 1e-4);

    [Theory]
    [InlineData(3, true, 400)]
    [InlineData(3, false, 400)]
    [InlineData(null, true, 400)]
    [InlineData(null, true, 30)]
    public void FoldsGiveTheSameHeldOutFigures(int? count, bool hasClasses, int columns)
    {
        (SparseMatrix<double> data, Matrix<double> targets) = Draw<double>((240, columns));
        Matrix<double>? classes = hasClasses ? Features.Indicators<double>([.. Enumerable.Range(0, 240).Select(row => $"{Math.Sign(Math.Round(targets[row, 0]))}")]) : null;
        SelectionOptions options = Fast with { SampleWeights = [.. Enumerable.Range(0, 240).Select(row => row % 5 * 1.0)], Ridge = count is null ? 0.3 : null };
        CrossValidation sparse = Features.CrossValidate(data, 3, count, targets: classes, options: options);
        CrossValidation dense = Features.CrossValidate(data.ToDense(), 3, count, targets: classes, options: options);

        Assert.Equal(dense.TimesChosen.OrderBy(pair => pair.Key), sparse.TimesChosen.OrderBy(pair => pair.Key));
        AssertClose(dense.FoldErrors, sparse.FoldErrors, 1e-9);
        AssertClose(dense.Curve.Select(point => point.Error), sparse.Curve.Select(point => point.Error), 1e-9);
        Assert.Equal(dense.Confusion?.Values.ToArray(), sparse.Confusion?.Values.ToArray());
        Assert.Equal(hasClasses, sparse.Confusion is not null);
    }

    [Fact]
    public void AFullColumnWithAHugeMeanKeepsItsDigitsAndAConstantOneIsNamed()
    {
        (SparseMatrix<double> drawn, Matrix<double> targets) = Draw<double>((200, 400));
        Matrix<double> data = drawn.ToDense();
        for (int row = 0; row < data.Rows; row++)
        {
            (data[row, 7], data[row, 8], data[row, 9]) = (1e11 + targets[row, 0], 0.1, 0);
        }

        SelectionResult<double> sparse = Features.Select(data.ToSparse(), 4, targets: targets, options: Fast), dense = Features.Select(data, 4, targets: targets, options: Fast);
        Assert.Contains(7, sparse.Columns);
        Assert.Equal(dense.Columns, sparse.Columns);
        AssertClose(dense.Errors, sparse.Errors, 1e-9);
        Assert.Equal([8, 9], sparse.ConstantColumns);
    }

    [Fact]
    public void AnExactFitIsFoundToFullPrecision()
    {
        Random random = Draws.Seeded(3);
        SparseMatrix<double> data = random.Sparse<double>(400, 3000, 20);
        int[] support = random.Subset(3000, 6);
        SelectionResult<double> result = Features.Select(data, tolerance: 1e-9, targets: random.Mix(data, support, 3, noise: 0));
        Assert.Equal(support, result.Columns.Order());
        Assert.InRange(result.RelativeError, 0, 1e-12);
    }

    [Fact]
    public void WithoutTargetsAnExactFitMeetsATightToleranceAndItsBoundIsZero()
    {
        // Each row has a 1 in one of five groups of equal columns.
        int[] rows = [.. Enumerable.Range(0, 7500).SelectMany(row => Enumerable.Repeat(row, 30))];
        int[] columns = [.. rows.Select((row, entry) => (row % 5 * 30) + (entry % 30))];
        SparseMatrix<double> data = SparseMatrix.FromEntries<double>(7500, 150, rows, columns, Array.ConvertAll(rows, _ => 1.0));
        SelectionResult<double> result = Features.Select(data, tolerance: 1e-9, options: Fast);
        Assert.Equal((SolveStatus.Converged, 4, 0), (result.Status, result.Columns.Count, result.LowerBounds[^1]));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void AStepThatIsAbandonedLeavesTheBestSoFar(bool isSparse)
    {
        (SparseMatrix<double> data, Matrix<double> targets) = Draw<double>((200, 400));
        using var source = new CancellationTokenSource();
        var options = new SelectionOptions { Effort = Effort.Thorough, Ridge = 0, Progress = new Abandoning(source, "owl start") };
        SelectionResult<double> result = isSparse
            ? Features.Select(data, 6, null, targets, options, source.Token)
            : Features.Select(data.ToDense(), 6, null, targets, options, source.Token);
        Assert.Equal(SolveStatus.Cancelled, result.Status);
        Assert.Equal(Features.Select(data, 6, targets: targets, options: Fast).RelativeError, result.RelativeError, 1e-9);
    }

    // Dense, it would take 480 GB.
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void ATableFarTooLargeToFillInIsSearched(bool inGroups)
    {
        Random random = Draws.Seeded(4);
        SparseMatrix<double> data = random.Sparse<double>(200_000, 300_000, 1);
        int[] support = random.Subset(300_000, 8);
        SelectionOptions options = Fast with { Groups = inGroups ? ColumnGroups.OfSize(2) : null };
        SelectionResult<double> result = Features.Select(data, 8, targets: random.Mix(data, support, 3, noise: 1e-4), options: options);
        Assert.Equal(support.Select(column => inGroups ? column / 2 : column), (inGroups ? result.Groups : result.Columns).Order());
    }

    // At thorough effort, a table of this size takes a pass for each addition, and has every column in its table of exchanges.
    [Theory]
    [InlineData(null)]
    [InlineData(0.5)]
    public void BatchesOfAdditionsAndRivalsLoseNothingOnAnOrdinaryTable(double? ridge)
    {
        Random random = Draws.Seeded(7);
        SparseMatrix<Complex> data = random.Sparse<Complex>(2000, 100_000, 3);
        Matrix<Complex> targets = random.Mix(data, random.Subset(100_000, 40), 2, noise: 0.1);
        SelectionResult<Complex> Select(Effort effort) =>
            Features.Select(data, 22, targets: targets, options: new SelectionOptions { Method = SolverMethod.Greedy, Effort = effort, Ridge = ridge });
        Assert.Equal(Select(Effort.Thorough).Columns, Select(Effort.Fast).Columns);
    }

    [Fact]
    public void ExchangesAmongRivalsUndoAGreedyMistake()
    {
        // The last column is nearly the sum of two true ones, so additions take it first.
        const int Rows = 400, Columns = 150_000;
        Random random = Draws.Seeded(5);
        ReadOnlySparseSpan<double> drawn = random.Sparse<double>(Rows, Columns - 15, 1).Span;
        int[][] rowsOf = [.. Enumerable.Range(0, 14).Select(i => Enumerable.Range(25 * i, 25).ToArray()), [.. Enumerable.Range(0, 50), 390, 391, 392]];
        int[] starts = [.. drawn.Starts, .. Enumerable.Range(1, 15).Select(count => rowsOf.Take(count).Sum(rows => rows.Length))];
        int entries = drawn.Starts[^1];
        Array.ForEach([.. Enumerable.Range(starts.Length - 15, 15)], line => starts[line] += entries);
        int[] indices = [.. drawn.Indices, .. rowsOf.SelectMany(rows => rows)];
        double[] values = [.. drawn.Values, .. Enumerable.Repeat(1.0, indices.Length - entries)];
        var data = new SparseMatrix<double>(SparseLayout.ByColumns, Rows, Columns, starts, indices, values);
        Matrix<double> target = Naive.Build(Rows, 1, (row, _) => (row < 350 ? (row < 50 ? 3 + (row / 25) : 1) : 0) + (0.05 * random.Normal())).To<double>();

        SelectionResult<double> result = Features.Select(data, 14, targets: target, options: Fast with { Standardize = false, CurveLimit = 14 });
        Assert.Equal([Columns - 1], result.Curve[0].Columns);
        Assert.Equal(Enumerable.Range(Columns - 15, 14), result.Columns.Order());
    }

    [Theory]
    [InlineData(1)]
    [InlineData(4)]
    public void WithoutTargetsALargeTableGetsTrueErrorsAndTrueBounds(int groupSize)
    {
        SparseMatrix<double> data = Draws.Seeded(6).Sparse<double>(1030, 1200, 4);
        SelectionOptions options = Fast with { Groups = groupSize > 1 ? ColumnGroups.OfSize(groupSize) : null };
        SelectionResult<double> sparse = Features.Select(data, 3, options: options);
        Complex[,] table = Naive.Of(data.ToDense()).Standardized();
        Naive.AssertClose(table.Columns(sparse.Columns).Misfit(table) / table.Norm(), sparse.RelativeError, 1e-10);
        Assert.All(sparse.LowerBounds.Zip(sparse.Errors), pair => Assert.InRange(pair.First, 0.9 * pair.Second, pair.Second));
    }

    private static (SparseMatrix<T> Data, Matrix<T> Targets) Draw<T>((int Rows, int Columns) shape)
        where T : unmanaged, INumberBase<T>
    {
        Random random = Draws.Seeded(shape.Rows);
        SparseMatrix<T> data = random.Sparse<T>(shape.Rows, shape.Columns, Math.Max(20, shape.Rows / 10));
        return (data, random.Mix(data, random.Subset(shape.Columns, 9), 3, noise: 0.5));
    }

    private static void AssertSame<T>((int Rows, int Columns) shape, bool hasTargets, SelectionOptions options, double tolerance = 1e-9)
        where T : unmanaged, INumberBase<T>
    {
        (SparseMatrix<T> data, Matrix<T> drawn) = Draw<T>(shape);
        Matrix<T>? targets = hasTargets ? drawn : null;
        SelectionResult<T> sparse = Features.Select(data, 6, targets: targets, options: options), dense = Features.Select(data.ToDense(), 6, targets: targets, options: options);

        Assert.Equal(dense.Status, sparse.Status);
        Assert.Equal(dense.Columns, sparse.Columns);
        AssertClose(dense.Errors, sparse.Errors, tolerance);
        AssertClose(dense.Curve.Select(point => point.RelativeError), sparse.Curve.Select(point => point.RelativeError), tolerance);
        Naive.AssertClose(Naive.Of(dense.Coefficients), Naive.Of(sparse.Coefficients), tolerance);
        Naive.AssertClose(Naive.Of(new Matrix<T>(dense.Intercepts.ToArray(), 1, dense.Intercepts.Count)), Naive.Of(new Matrix<T>(sparse.Intercepts.ToArray(), 1, sparse.Intercepts.Count)), tolerance);

        // A thorough search always summarises, and so has the closest bounds.
        IReadOnlyList<double> bounds = Features.Select(data.ToDense(), 6, targets: targets, options: options with { Method = SolverMethod.Greedy, Effort = Effort.Thorough }).LowerBounds;
        Assert.All(sparse.LowerBounds.Zip(bounds), pair => Assert.InRange(pair.First, 0, pair.Second + 1e-4));
    }

    private static void AssertClose(IEnumerable<double> expected, IEnumerable<double> actual, double tolerance) =>
        Assert.Equal(expected, actual, (first, second) => Math.Abs(first - second) <= tolerance);

    // It gives up at a stage, as a long product does once time is up.
    private sealed class Abandoning(CancellationTokenSource source, string stage) : IProgress<SelectionProgress>
    {
        public void Report(SelectionProgress value)
        {
            if (value.Stage == stage)
            {
                source.Cancel();
                source.Token.ThrowIfCancellationRequested();
            }
        }
    }
}
