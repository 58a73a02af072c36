namespace Owl.Tests.Prediction;

public sealed class SingleRidgeTests : RidgeTests<float>;

public sealed class DoubleRidgeTests : RidgeTests<double>;

public sealed class ComplexRidgeTests : RidgeTests<Complex>;

/// <summary>A given ridge, against least squares on the columns stacked over √λ·I.</summary>
public abstract class RidgeTests<T>
    where T : unmanaged, INumberBase<T>
{
    private static readonly double Tolerance = Scalar.IsSingle<T>() ? 2e-3 : 1e-7;

    [Theory]
    [InlineData(30, 12, true, 0.5)]
    [InlineData(30, 12, false, 0.05)]
    [InlineData(8, 40, true, 1)]
    [InlineData(8, 40, false, 3)]
    [InlineData(300, 400, true, 0.3)]
    public void TheModelIsTheRidgeFitAndNoExchangeImprovesIt(int rows, int columns, bool standardize, double share)
    {
        (Complex[,] data, Complex[,] targets) = Draw(rows, columns);
        (Complex[,] a, Complex[,] y) = standardize ? (data.Standardized(), targets.Standardized()) : (data, targets);
        SelectionResult<T> result = Features.Select(data.To<T>(), 4, null, targets.To<T>(), new SelectionOptions { Ridge = share, Standardize = standardize });

        (Complex[,] stack, Complex[,] padded) = Stack(a.Columns(result.Columns), y, share * rows);
        Complex[,] fitted = a.Columns(result.Columns).Times(stack.Solve(padded));
        Naive.AssertClose(fitted.Plus(y, -1).Norm() / y.Norm(), result.RelativeError, Tolerance);
        Assert.Equal((share, share), (result.Ridge, result.RefitRidge));

        // In the caller's units, each target's residual is the standardised one times its deviation.
        Complex[,] residual = data.Columns(result.Columns).Times(Naive.Of(result.Coefficients)).Plus(targets, -1);
        residual = Naive.Build(rows, 2, (i, t) => residual[i, t] + Complex.CreateTruncating(result.Intercepts[t]));
        Complex Deviation(int t) => (targets[0, t] - targets[1, t]) / (y[0, t] - y[1, t]);
        Naive.AssertClose(Naive.Build(rows, 2, (i, t) => (fitted[i, t] - y[i, t]) * Deviation(t)), residual, Tolerance);

        double reached = Objective(a, y, result.Columns, share);
        IEnumerable<int[]> neighbours =
            from leaving in result.Columns
            from entering in Enumerable.Range(0, columns).Except(result.Columns)
            select result.Columns.Where(column => column != leaving).Append(entering).ToArray();
        Assert.All(neighbours, neighbour => Assert.True(Objective(a, y, neighbour, share) >= reached * (1 - Tolerance)));
    }

    [Fact]
    public void ThoroughFindsTheBestSetOfExhaustiveSearch()
    {
        (Complex[,] data, Complex[,] targets) = Draw(10, 14);
        (Complex[,] a, Complex[,] y) = (data.Standardized(), targets.Standardized());
        double best = (from i in Enumerable.Range(0, 14) from j in Enumerable.Range(0, i) from k in Enumerable.Range(0, j) select Objective(a, y, [i, j, k], 0.4)).Min();
        SelectionResult found = Features.Select(data.To<T>(), 3, null, targets.To<T>(), new SelectionOptions { Ridge = 0.4, Effort = Effort.Thorough });
        Naive.AssertClose(best, Objective(a, y, found.Columns, 0.4), Tolerance);
    }

    [Fact]
    public void WithARidgeTheColumnsMayOutnumberTheSamples()
    {
        (Complex[,] data, Complex[,] targets) = Draw(6, 30);
        SelectionResult found = Features.Select(data.To<T>(), 12, null, targets.To<T>(), new SelectionOptions { Ridge = 1, CurveLimit = 15 });
        Assert.Equal((SolveStatus.Converged, 12, 15), (found.Status, found.Columns.Distinct().Count(), found.Curve.Count));
    }

    [Fact]
    public void AWeightOfTwoIsARepeatedRow()
    {
        (Complex[,] data, Complex[,] targets) = Draw(15, 20);
        static Matrix<T> Repeated(Complex[,] table) => Naive.Build(20, table.GetLength(1), (i, j) => table[i % 15, j]).To<T>();
        var options = new SelectionOptions { Ridge = 0.7 };
        double[] weights = [.. Enumerable.Range(0, 15).Select(row => row < 5 ? 2.0 : 1)];
        SelectionResult<T> weighted = Features.Select(data.To<T>(), 3, null, targets.To<T>(), options with { SampleWeights = weights });
        SelectionResult<T> repeated = Features.Select(Repeated(data), 3, null, Repeated(targets), options);
        Assert.Equal(repeated.Columns, weighted.Columns);
        Naive.AssertClose(Naive.Of(repeated.Coefficients), Naive.Of(weighted.Coefficients), Tolerance);
    }

    // Columns that share a few factors and differ in scale, so that the ridge changes the choice.
    private static (Complex[,] Data, Complex[,] Targets) Draw(int rows, int columns)
    {
        Random random = Draws.Seeded(rows + columns);
        Complex[,] Gaussian(int m, int n) => Naive.Of(random.Gaussian<T>(m, n));
        Complex[,] all = Gaussian(rows, 3).Times(Gaussian(3, columns + 2)).Plus(Gaussian(rows, columns + 2), 0.7);
        all = Naive.Build(rows, columns + 2, (i, j) => (all[i, j] * (1 + (j % 3))) + 0.5);
        return (all.Columns([.. Enumerable.Range(0, columns)]), all.Columns([columns, columns + 1]));
    }

    private static (Complex[,] Stack, Complex[,] Padded) Stack(Complex[,] a, Complex[,] y, double penalty)
    {
        (int rows, int count) = (a.GetLength(0), a.GetLength(1));
        return (
            Naive.Build(rows + count, count, (i, j) => i < rows ? a[i, j] : i - rows == j ? Math.Sqrt(penalty) : 0),
            Naive.Build(rows + count, y.GetLength(1), (i, t) => i < rows ? y[i, t] : 0));
    }

    private static double Objective(Complex[,] a, Complex[,] y, IReadOnlyList<int> columns, double share)
    {
        (Complex[,] stack, Complex[,] padded) = Stack(a.Columns(columns), y, share * a.GetLength(0));
        return stack.Misfit(padded);
    }
}
