namespace Owl.Tests.Sparse;

/// <summary>The lasso with many active rows of a very sparse A, which is solved on the entries.</summary>
public sealed class SparseLassoTests
{
    [Theory]
    [InlineData(1, false)]
    [InlineData(1, true)]
    [InlineData(3, false)]
    public void RealRowsAreStationary(int signals, bool isSigned) => AssertStationary<double>(signals, isSigned);

    [Fact]
    public void ComplexRowsAreStationary() => AssertStationary<Complex>(2, isSigned: false);

    private static void AssertStationary<T>(int signals, bool isSigned)
        where T : unmanaged, INumberBase<T>
    {
        const double Alpha = 1;
        Random random = Draws.Seeded(signals);
        Matrix<T> values = random.Gaussian<T>(400, 700), y = random.Gaussian<T>(400, signals);
        Matrix<T> a = Field.Build(400, 700, (i, j) => random.NextDouble() < 0.02 ? values[i, j] : T.Zero);
        var options = new RecoveryOptions { Method = SolverMethod.L21, Tolerance = 1e-12, NonNegative = isSigned };
        RecoveryResult<T> found = JointSparse.Recover(a.ToSparse(), y, new SolveRequest { Alpha = Alpha }, options);
        Assert.Equal(SolveStatus.Converged, found.Report.Status);
        Assert.InRange(found.Support.Count, 100, 700);

        Complex[,] z = Naive.Of(found.Z), slopes = Naive.Of(a).H().Times(Naive.Of(y).Plus(Naive.Of(a).Times(z), -1));
        for (int row = 0; row < 700; row++)
        {
            double excess = z.RowNorm(row) > 0
                ? Enumerable.Range(0, signals).Max(k => Complex.Abs(slopes[row, k] - (Alpha * z[row, k] / z.RowNorm(row))))
                : (isSigned ? slopes[row, 0].Real : slopes.RowNorm(row)) - Alpha;
            Assert.True(excess < 1e-4, $"Row {row} misses its condition by {excess}.");
        }
    }
}
