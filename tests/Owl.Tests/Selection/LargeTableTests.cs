namespace Owl.Tests.Selection;

/// <summary>Tables large enough for the searches on inner products and in float, against plain least squares.</summary>
public sealed class LargeTableTests
{
    private static readonly SelectionOptions Fast = new() { Ridge = 0, Effort = Effort.Fast, Standardize = false, Threads = 1 };

    [Theory]
    [InlineData(280, 260, 0)]
    [InlineData(200, 400, 3)]
    [InlineData(30, 36_000, 4)]
    public void NoExchangeImprovesARealSelection(int rows, int columns, int targets) => AssertNoExchangeHelps<double>(rows, columns, targets);

    [Theory]
    [InlineData(260, 260, 0)]
    [InlineData(200, 400, 3)]
    public void NoExchangeImprovesAComplexSelection(int rows, int columns, int targets) => AssertNoExchangeHelps<Complex>(rows, columns, targets);

    [Theory]
    [InlineData(300, 300)]
    [InlineData(40, 27_000)]
    public void ATableThatNeedsAllTheDigitsGetsThem(int rows, int columns)
    {
        var random = new Random(5);
        Complex[,] left = Naive.Of(random.Gaussian<double>(rows, 4)), right = Naive.Of(random.Gaussian<double>(4, columns));
        Complex[,] graded = Naive.Build(rows, 4, (i, j) => left[i, j] * Math.Pow(0.02, j)).Times(right);
        SelectionResult found = Features.Select(graded.To<double>(), 4, options: Fast);
        Assert.Equal(4, found.Columns.Count);
        Assert.InRange(found.RelativeError, 0, 1e-9);
    }

    [Theory]
    [InlineData(0.5)]
    [InlineData(0.97)]
    [InlineData(1.0)]
    public void EigenvalueBoundsAreTrueAndCloseWhereTheSpectrumFalls(double decay)
    {
        const int Order = 200, Count = 8;
        using var algebra = new LinearAlgebra<double>(Backend.Managed, 1 << 22, Order);
        Block<double> basis = new Random(3).Gaussian<double>(algebra.Workspace, Order, Order);
        algebra.FactorLq(basis, algebra.Workspace.Matrix<double>(Order, Order), formQ: true);
        RowKernels.Scale(basis.Span, [.. Enumerable.Range(0, Order).Select(i => Math.Pow(decay, i / 2.0))]);
        double[] bounds = Solver.Selection.LargestEigenvalues<double>.Bound(algebra.Product(basis, basis, Adjoint.Left), Count, algebra);
        Assert.All(bounds.Index(), bound => Assert.InRange(bound.Item / Math.Pow(decay, bound.Index), 1 - 1e-9, decay < 0.9 ? 1.001 : 1.4));
    }

    private static void AssertNoExchangeHelps<T>(int rows, int columns, int targets)
        where T : unmanaged, INumberBase<T>
    {
        const int Count = 3;
        var random = new Random(rows + columns);
        Complex[,] Gaussian(int m, int n) => Naive.Of(random.Gaussian<T>(m, n));
        Complex[,] factors = Gaussian(rows, 6);
        Complex[,] data = factors.Times(Gaussian(6, columns)).Plus(Gaussian(rows, columns), 2);
        Complex[,] y = targets == 0 ? data : factors.Times(Gaussian(6, targets)).Plus(Gaussian(rows, targets), 2);
        SelectionResult found = Features.Select(data.To<T>(), Count, targets: targets == 0 ? null : y.To<T>(), options: Fast);
        double Error(int[] set) => data.Columns(set).Misfit(y) / y.Norm();
        Naive.AssertClose(Error([.. found.Columns]), found.RelativeError, 1e-9);
        Assert.InRange(found.LowerBounds[^1], 0, found.RelativeError);

        // Without targets each trial is costly, so a spread of rivals stands for all.
        foreach (int rival in Enumerable.Range(0, columns).Where(column => targets > 0 || column % 8 == 0).Except(found.Columns))
        {
            int leaving = found.Columns[rival % Count];
            Assert.InRange(Error([.. found.Columns.Except([leaving]), rival]), found.RelativeError * (1 - 1e-4), 1);
        }
    }
}
