namespace Owl.Tests.Prediction;

/// <summary>The count and the ridge, when the caller leaves them open.</summary>
public sealed class ChoiceTests
{
    [Theory]
    [InlineData(5, 1)]
    [InlineData(12, 1)]
    [InlineData(8, 3)]
    public void APlantedRegressionGetsItsTrueColumns(int count, int targetCount)
    {
        (Matrix<double> data, Matrix<double> targets) = Regression.Draw<double>(count, 150, 1000, count, noise: 0.5, targetCount);
        SelectionResult found = Features.Select(data, targets: targets, options: new SelectionOptions { Effort = Effort.Fast });
        Assert.Empty(Enumerable.Range(0, count).Except(found.Columns));
        Assert.InRange(found.Columns.Count, count, count + 2);
        Assert.InRange(found.Validation!.HeldOutError, 0.05, 0.2);
        Assert.Contains("lowest held-out error", found.CountRule);
    }

    [Fact]
    public void FloatAndComplexDataGetThemToo()
    {
        static IEnumerable<int> Chosen<T>()
            where T : unmanaged, INumberBase<T>
        {
            (Matrix<T> data, Matrix<T> targets) = Regression.Draw<T>(3, 80, 60, 4, noise: 0.3);
            return Features.Select(data, targets: targets).Columns.Order();
        }

        Assert.Equal([0, 1, 2, 3], Chosen<float>());
        Assert.Equal([0, 1, 2, 3], Chosen<Complex>());
    }

    [Fact]
    public void WithShuffledLabelsNothingPredictsAndTheScoreIsAtChance()
    {
        SelectionResult[] runs = [.. Enumerable.Range(0, 10).Select(seed =>
        {
            Random random = Draws.Seeded(seed);
            Matrix<double> labels = Features.Indicators<double>([.. Enumerable.Range(0, 60).Select(row => $"{row % 2}")]);
            return Features.Select(random.Gaussian<double>(60, 500), targets: labels);
        })];
        Assert.InRange(runs.Count(run => run.NothingPredicts), 9, 10);
        Assert.InRange(runs.Count(run => run.Columns.Count == 0), 7, 10);
        Assert.InRange(runs.Average(run => run.Validation!.HeldOutError), 0.99, 1.06);
        Assert.InRange(runs.Average(run => run.Validation!.Accuracy!.Value), 0.42, 0.56);
    }

    [Fact]
    public void NoisyCopiesWantARidgeAndPreciseDataNone()
    {
        Random random = Draws.Seeded(1);
        Complex[,] cause = Naive.Of(random.Gaussian<double>(50, 1));
        Complex[,] copies = Naive.Build(50, 600, (i, j) => (j < 60 ? cause[i, 0] : 0) + (1.5 * random.Normal()));
        var options = new SelectionOptions { ChooseRidge = true };
        SelectionResult ridged = Features.Select(copies.To<double>(), 20, null, cause.To<double>(), options);
        CrossValidation plain = Features.CrossValidate(copies.To<double>(), 5, 20, null, cause.To<double>(), new SelectionOptions { Ridge = 0 });
        Assert.InRange(ridged.Ridge, 0.3, 3);
        Assert.True(ridged.Validation!.HeldOutError < 0.9 * plain.HeldOutError);

        (Matrix<double> data, Matrix<double> targets) = Regression.Draw<double>(2, 50, 80, 6, noise: 1e-4);
        Assert.InRange(Features.Select(data, 6, null, targets, options).Validation!.HeldOutError, 0, 1e-4);
    }

    [Fact]
    public void TheChoiceDoesNotDependOnTheUnits()
    {
        (Matrix<double> data, Matrix<double> targets) = Regression.Draw<double>(4, 60, 100, 5, noise: 3);
        SelectionResult Select(double unit) =>
            Features.Select(Naive.Of(data).Times(unit).To<double>(), 8, null, targets, new SelectionOptions { ChooseRidge = true, Standardize = false });
        (SelectionResult small, SelectionResult large) = (Select(1e-6), Select(1e6));
        Assert.Equal(small.Columns, large.Columns);
        Naive.AssertClose(small.Validation!.HeldOutError, large.Validation!.HeldOutError, 1e-6);
    }

    [Fact]
    public void KeptAndExcludedColumnsHold()
    {
        (Matrix<double> data, Matrix<double> targets) = Regression.Draw<double>(5, 100, 30, 3, noise: 0.2);
        SelectionResult found = Features.Select(data, targets: targets, options: new SelectionOptions { RequiredColumns = [20], ExcludedColumns = [1] });
        Assert.Empty(((int[])[0, 2, 20]).Except(found.Columns));
        Assert.DoesNotContain(1, found.Validation!.TimesChosen.Keys.Concat(found.Columns));
    }

    [Theory]
    [InlineData(200, 40, 4, 0.05)]
    [InlineData(60, 500, 7, 0.1)]
    [InlineData(500, 100, 12, 0)]
    public void WithoutTargetsTheCountIsAboutTheRank(int rows, int columns, int rank, double noise)
    {
        Random random = Draws.Seeded(rank);
        Complex[,] Gaussian(int m, int n) => Naive.Of(random.Gaussian<double>(m, n));
        SelectionResult found = Features.Select(Gaussian(rows, rank).Times(Gaussian(rank, columns)).Plus(Gaussian(rows, columns), noise).To<double>());
        Assert.Equal(rank, found.Columns.Count);
        Assert.Contains("principal component", found.CountRule);
    }

    [Fact]
    public void ALoneSummaryGetsLeastSquaresAndPointsToTheRidgeIfThatOverfits()
    {
        (Matrix<double> data, Matrix<double> targets) = Regression.Draw<double>(6, 100, 1000, 3, noise: 1);
        using var summary = new DataSummary<double>(1001);
        summary.Add(Naive.Build(100, 1001, (i, j) => j < 1000 ? data[i, j] : targets[i, 0]).To<double>());
        bool Points(int count, double? ridge) => Features.Select(summary, count, null, new SelectionOptions { Ridge = ridge, TargetColumns = [1000] })
            .Notices.Any(notice => notice.Contains("let a ridge be chosen", StringComparison.Ordinal));
        Assert.Equal((true, false, false), (Points(20, null), Points(3, null), Points(20, 1)));
    }

    [Fact]
    public void TheLowerBoundIsAtLeastTheErrorOfAllColumns()
    {
        (Matrix<double> data, Matrix<double> targets) = Regression.Draw<double>(7, 100, 12, 6, noise: 2);
        (Complex[,] a, Complex[,] y) = (Naive.Of(data).Standardized(), Naive.Of(targets).Standardized());
        Assert.All(Features.Select(data, 3, null, targets).LowerBounds, bound => Naive.AssertClose(a.Misfit(y) / y.Norm(), bound, 1e-6));
    }

    [Fact]
    public void WithNoTimeThereIsStillAnAnswer()
    {
        (Matrix<double> data, Matrix<double> targets) = Regression.Draw<double>(8, 50, 40, 3, noise: 1);
        SelectionResult found = Features.Select(data, targets: targets, options: new SelectionOptions { Budget = TimeSpan.Zero });
        Assert.Equal((SolveStatus.OutOfTime, 1, false), (found.Status, found.Columns.Count, found.NothingPredicts));
        Assert.Empty(found.Validation!.FoldErrors);
    }

    [Fact]
    public void ARequestThatCannotBeMetNamesItsCause()
    {
        (Matrix<double> data, Matrix<double> targets) = Regression.Draw<double>(9, 20, 6, 2, noise: 1);
        static void Refused(string cause, Action select) => Assert.Contains(cause, Assert.ThrowsAny<ArgumentException>(select).Message);
        Refused("needs targets", () => Features.Select(data, 2, options: new SelectionOptions { ChooseRidge = true }));
        Refused("tolerance", () => Features.Select(data, null, 0.5, targets, new SelectionOptions { Ridge = 1 }));
        Refused("Ridge", () => Features.Select(data, 2, null, targets, new SelectionOptions { Ridge = -1 }));
        Refused("auto and greedy", () => Features.Select(data, 2, null, targets, new SelectionOptions { Ridge = 1, Method = SolverMethod.Qr }));
        Refused("20", () => Features.Select(data, null, null, targets, new SelectionOptions { FoldGroups = [1, 2] }));

        using var summary = new DataSummary<double>(6);
        summary.Add(data);
        Refused("several summaries", () => Features.Select(summary, options: new SelectionOptions { TargetColumns = [5] }));
    }
}
