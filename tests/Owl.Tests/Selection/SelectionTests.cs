namespace Owl.Tests.Selection;

public sealed class SingleSelectionTests : SelectionTests<float>;

public sealed class DoubleSelectionTests : SelectionTests<double>;

public sealed class ComplexSelectionTests : SelectionTests<Complex>;

public abstract class SelectionTests<T>
    where T : unmanaged, INumberBase<T>
{
    private static readonly double Tolerance = Scalar.IsSingle<T>() ? 1e-3 : 1e-9;
    private static readonly SelectionOptions Fast = new() { Effort = Effort.Fast };

    [Theory]
    [InlineData(40, 12, true, 0)]
    [InlineData(40, 12, false, 3)]
    [InlineData(9, 30, true, 2)]
    [InlineData(9, 30, false, 0)]
    public void EveryMethodReportsTrueErrorsAndAModelInTheCallersUnits(int rows, int columns, bool standardize, int targetCount)
    {
        Complex[,] all = Correlated(1, rows, columns + targetCount), data = all.Columns([.. Enumerable.Range(0, columns)]);
        Complex[,] targets = targetCount == 0 ? data : all.Columns([.. Enumerable.Range(columns, targetCount)]);
        (Complex[,] a, Complex[,] y) = standardize ? (data.Standardized(), targets.Standardized()) : (data, targets);
        Assert.All(Enum.GetValues<SolverMethod>(), method =>
        {
            SelectionResult<T> result = Features.Select(data.To<T>(), 4, null, targetCount == 0 ? null : targets.To<T>(), new SelectionOptions { Method = method, Ridge = 0, Standardize = standardize });
            Assert.Equal(4, result.Columns.Distinct().Count());
            for (int count = 1; count <= 4; count++)
            {
                Naive.AssertClose(a.Columns([.. result.Columns.Take(count)]).Misfit(y) / y.Norm(), result.Errors[count - 1], Tolerance);
                Assert.True(result.LowerBounds[count - 1] <= result.Errors[count - 1]);
            }

            Complex[,] chosen = data.Columns(result.Columns), design = standardize ? Naive.Build(rows, 5, (i, j) => j < 4 ? chosen[i, j] : 1) : chosen;
            Complex[,] predicted = chosen.Times(Naive.Of(result.Coefficients)).Plus(Naive.Build(rows, result.Targets.Count, (_, j) => Complex.CreateTruncating(result.Intercepts[j])));
            Naive.AssertClose(design.Times(design.Solve(targets)), predicted, Tolerance);
            Naive.AssertClose(result.RelativeError * y.Norm(), result.Residual, Tolerance);
        });
    }

    [Theory]
    [MemberData(nameof(Backends.Pinned), MemberType = typeof(Backends))]
    public void ThoroughFindsTheBestSetOfExhaustiveSearch(string backend)
    {
        Complex[,] data = Correlated(2, 25, 11), a = data.Standardized();
        double best = (from i in Enumerable.Range(0, 11) from j in Enumerable.Range(0, i) from k in Enumerable.Range(0, j) select a.Columns([i, j, k]).Misfit(a)).Min();
        Naive.AssertClose(best / a.Norm(), Features.Select(data.To<T>(), 3, options: new SelectionOptions { Effort = Effort.Thorough, Backend = Backends.Get(backend) }).RelativeError, Tolerance);
    }

    [Fact]
    public void NoExchangeImprovesAFastSelectionAndEachColumnIsTheBestNextOne()
    {
        Complex[,] data = Correlated(3, 20, 26), a = data.Standardized();
        int[] chosen = [.. Features.Select(data.To<T>(), 5, options: Fast).Columns];
        double Error(IEnumerable<int> columns) => a.Columns([.. columns]).Misfit(a) * (1 + Tolerance);
        Assert.All(chosen, (leaving, place) =>
        {
            Assert.True(Enumerable.Range(0, 26).Except(chosen).Min(j => Error(chosen.Except([leaving]).Append(j))) >= Error(chosen) / (1 + Tolerance));
            Assert.Equal(leaving, chosen[place..].MinBy(j => Error(chosen[..place].Append(j))));
        });
    }

    [Theory]
    [InlineData(SolverMethod.Auto)]
    [InlineData(SolverMethod.Qr)]
    [InlineData(SolverMethod.Owl)]
    [InlineData(SolverMethod.Sbl)]
    [InlineData(SolverMethod.RaOrmp)]
    public void AToleranceIsMetWithNoColumnToSpare(SolverMethod method) => Assert.All((double[])[0.6, 0.3, 0], tolerance =>
    {
        SelectionResult result = Features.Select(Correlated(4, 50, 14).To<T>(), tolerance: tolerance, options: new SelectionOptions { Method = method });
        Assert.Equal(SolveStatus.Converged, result.Status);
        Assert.InRange(result.RelativeError, 0, tolerance + Tolerance);
        Assert.True(result.Errors.Count == 1 || result.Errors[^2] > tolerance);
    });

    [Fact]
    public void AWeightOfTwoCountsARowTwiceAndZeroNotAtAll()
    {
        Complex[,] data = Correlated(5, 30, 8);
        int[] repeated = [.. Enumerable.Range(0, 30).SelectMany(row => Enumerable.Repeat(row, row % 3))];
        SelectionResult<T> weighted = Features.Select(data.To<T>(), 3, options: Fast with { SampleWeights = [.. Enumerable.Range(0, 30).Select(row => row % 3.0)] });
        SelectionResult<T> plain = Features.Select(Naive.Build(repeated.Length, 8, (i, j) => data[repeated[i], j]).To<T>(), 3, options: Fast);
        Assert.Equal(plain.Columns, weighted.Columns);
        Naive.AssertClose(Naive.Of(plain.Coefficients), Naive.Of(weighted.Coefficients), Tolerance);
    }

    [Theory]
    [InlineData(9000, 10, 0)]
    [InlineData(9000, 10, 1e8)]
    [InlineData(12, 700, 1e8)]
    public void StreamedMergedAndInMemoryRunsAgree(int rows, int columns, double mean)
    {
        Complex[,] centred = Correlated(6, rows, columns);
        Matrix<T> data = Naive.Build(rows, columns, (i, j) => centred[i, j] + (Scalar.IsSingle<T>() ? 0 : mean)).To<T>();
        using DataSummary<T> streamed = new(columns, threads: 2), merged = new(columns);
        for (int first = 0, size = 1; first < rows; first += size, size = Math.Min(3 * size, rows - first))
        {
            using var part = new DataSummary<T>(columns);
            streamed.Add(data.Span.Slice(first, size, 0, columns));
            part.Add(data.Span.Slice(first, size, 0, columns));
            merged.Merge(part);
        }

        Complex[,] a = centred.Standardized();
        SelectionResult whole = Features.Select(data, 4, options: Fast);
        Assert.All([Features.Select(streamed, 4, options: Fast), Features.Select(merged, 4, options: Fast), Features.Select(merged, 4, options: Fast)], result => Assert.Equal(whole.Columns, result.Columns));
        Naive.AssertClose(a.Columns(whole.Columns).Misfit(a) / a.Norm(), whole.RelativeError, Math.Max(Tolerance, 1e-7));
        Assert.Equal(rows, merged.Rows);
    }

    [Fact]
    public void LeaveOneOutMatchesANaiveLoop()
    {
        Complex[,] data = Correlated(7, 12, 6);
        double error = 0, baseline = 0;
        for (int held = 0; held < 12; held++)
        {
            Complex[,] training = Naive.Build(11, 6, (i, j) => data[i < held ? i : i + 1, j]);
            SelectionResult<T> model = Features.Select(training.To<T>(), 2, options: Fast);
            for (int t = 0; t < 6; t++)
            {
                Complex mean = Enumerable.Range(0, 11).Aggregate(Complex.Zero, (sum, i) => sum + training[i, t]) / 11;
                double variance = Enumerable.Range(0, 12).Average(i => Scalar.AbsSquared(data[i, t] - (((11 * mean) + data[held, t]) / 12)));
                Complex guess = Complex.CreateTruncating(model.Intercepts[t]) + Naive.Build(1, 2, (_, i) => data[held, model.Columns[i]]).Times(Naive.Of(model.Coefficients))[0, t];
                (error, baseline) = (error + (Scalar.AbsSquared(data[held, t] - guess) / variance), baseline + (Scalar.AbsSquared(data[held, t] - mean) / variance));
            }
        }

        CrossValidation found = Features.CrossValidate(data.To<T>(), 12, 2, options: Fast);
        Naive.AssertClose(Math.Sqrt(error / baseline), found.HeldOutError, Tolerance);
        Assert.Equal(24, found.TimesChosen.Values.Sum());
    }

    private static Complex[,] Correlated(int seed, int rows, int columns)
    {
        var random = new Random(seed);
        Complex[,] mixed = Naive.Of(random.Gaussian<T>(rows, 5)).Times(Naive.Of(random.Gaussian<T>(5, columns))).Plus(Naive.Of(random.Gaussian<T>(rows, columns)), 0.7);
        return Naive.Of(Naive.Build(rows, columns, (i, j) => (mixed[i, j] + (j % 3)) * (1 + (j % 4 * 0.5))).To<T>());
    }
}
