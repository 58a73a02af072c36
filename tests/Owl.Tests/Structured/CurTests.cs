using Owl.IO;

namespace Owl.Tests.Structured;

public sealed class CurTests : IDisposable
{
    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData(30, 20, 4, 7, true)]
    [InlineData(15, 40, 6, 3, false)]
    public void TheFactorsAreTheDataAndTheMiddleIsTheBest(int m, int n, int columns, int rows, bool standardize)
    {
        void Check<T>(double tolerance)
            where T : unmanaged, INumberBase<T>
        {
            Random random = Draws.Seeded(m);
            Complex[,] data = Naive.Of(random.Gaussian<T>(m, 5)).Times(Naive.Of(random.Gaussian<T>(5, n))).Plus(Naive.Of(random.Gaussian<T>(m, n)), 0.3).Times(40);
            CurResult<T> cur = Cur.Decompose(data.To<T>(), columns, rows, new CurOptions { Standardize = standardize });
            Complex[,] a = standardize ? data.Standardized() : data, c = a.Columns(cur.Columns), r = a.H().Columns(cur.Rows).H();
            Assert.Equal((SolveStatus.Converged, columns, rows), (cur.Status, cur.Columns.Distinct().Count(), cur.Rows.Distinct().Count()));
            Naive.AssertClose(c, Naive.Of(cur.C), tolerance);
            Naive.AssertClose(r, Naive.Of(cur.R), tolerance);
            Naive.AssertClose(r.H().Solve(c.Solve(a).H()).H(), Naive.Of(cur.U), tolerance);
            Naive.AssertClose(c.Times(Naive.Of(cur.U)).Times(r).Plus(a, -1).Norm() / a.Norm(), cur.RelativeError, tolerance);
            Naive.AssertClose(Features.Select(a.To<T>(), Math.Min(columns, rows), options: new() { Standardize = false }).LowerBounds[^1], cur.LowerBound, tolerance);

            // Columns and rows that are chosen apart do no better.
            var apart = new SelectionOptions { Standardize = false, Method = SolverMethod.Qr };
            (c, r) = (a.Columns(Features.Select(a.To<T>(), columns, options: apart).Columns), a.H().Columns(Features.Select(a.H().To<T>(), rows, options: apart).Columns));
            Assert.InRange(cur.Residual, cur.LowerBound * a.Norm(), r.Times(r.Solve(c.Times(c.Solve(a)).H())).Plus(a.H(), -1).Norm());
        }

        Check<double>(1e-8);
        Check<Complex>(1e-8);
        Check<float>(2e-3);
    }

    [Fact]
    public void ATableOfLowRankIsRebuiltExactly()
    {
        Random random = Draws.Seeded(1);
        Matrix<double> data = Naive.Of(random.Gaussian<double>(25, 3)).Times(Naive.Of(random.Gaussian<double>(3, 12))).To<double>();
        CurResult<double> cur = Cur.Decompose(data, 5, 6);
        Assert.Equal((SolveStatus.RankReached, 3, 3), (cur.Status, cur.Columns.Count, cur.Rows.Count));
        Assert.InRange(cur.RelativeError, 0, 1e-10);
        Assert.Equal(0, Cur.Decompose(new double[3, 4], 2, 2).RelativeError);
        Assert.Equal(SolveStatus.OutOfTime, Cur.Decompose(data, 2, 2, new CurOptions { Budget = TimeSpan.Zero }).Status);
    }

    [Fact]
    public void TheToolWritesTheThreeFactors()
    {
        Run run = Run.Ok("cur", Run.Wisconsin, "--columns", "5", "--rows", "8", "--out", _folder["f.npy"], "--report", _folder["r.html"]);
        Complex[,] Factor(string name) => Naive.Of(MatrixFile.Read<double>(_folder[$"f-{name}.npy"]));
        Complex[,] a = Naive.Of(MatrixFile.Read<double>(Run.Wisconsin)).Standardized();
        Naive.AssertClose(a.Columns(run.Indices), Factor("C"), 1e-12);
        Naive.AssertClose(Factor("C").Times(Factor("U")).Times(Factor("R")).Plus(a, -1).Norm() / a.Norm(), run.Number("relativeError"), 1e-9);
        Run.Owl("cur", Run.Wisconsin, "--columns", "5", "--rows", "570").AssertRefused("570", "569 rows");
        Run.Owl("cur", Run.Wisconsin, "--columns", "5").AssertRefused("--rows");
    }
}
