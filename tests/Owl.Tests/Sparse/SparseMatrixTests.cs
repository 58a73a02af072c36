namespace Owl.Tests.Sparse;

public sealed class SparseMatrixTests
{
    [Theory]
    [InlineData(SparseLayout.ByColumns, SparseLayout.ByColumns)]
    [InlineData(SparseLayout.ByColumns, SparseLayout.ByRows)]
    [InlineData(SparseLayout.ByRows, SparseLayout.ByColumns)]
    public void UnsortedRepeatedAndZeroEntriesAreTidiedInACopy(SparseLayout given, SparseLayout wanted)
    {
        (int[] starts, int[] indices, double[] values) = ([0, 4, 4, 7], [2, 0, 2, 1, 1, 0, 1], [1, 2, 3, 0, 5, 6, -5]);
        var matrix = new SparseMatrix<double>(given, 3, 3, starts, indices, values);
        SparseLines<double> tidy = SparseLines<double>.Copy(matrix, wanted);

        double[] expected = given == SparseLayout.ByRows ? [2, 0, 4, 0, 0, 0, 6, 0, 0] : [2, 0, 6, 0, 0, 0, 4, 0, 0];
        Assert.Equal(expected, tidy.AsMatrix().ToDense().Values.ToArray());
        Assert.Equal((3, wanted), (tidy.Entries, tidy.Layout));
        Assert.Equal([2, 0, 2, 1, 1, 0, 1], indices);
        Assert.Equal([1, 2, 3, 0, 5, 6, -5], values);
    }

    [Theory]
    [InlineData(new[] { 0, 1 }, new[] { 0, 1 }, "needs 3 starts, not 2")]
    [InlineData(new[] { 1, 1, 2 }, new[] { 0, 1 }, "must run from 0")]
    [InlineData(new[] { 0, 1, 3 }, new[] { 0, 1 }, "number of indices (2)")]
    [InlineData(new[] { 0, 5, 2 }, new[] { 0, 1 }, "must not fall")]
    [InlineData(new[] { 0, 1, 2 }, new[] { 0, 3 }, "row 3, column 1")]
    [InlineData(new[] { 0, 0, 2 }, new[] { -1, 0 }, "row -1, column 1")]
    public void ArraysThatAreNoMatrixAreRefusedWithTheCause(int[] starts, int[] indices, string cause)
    {
        SparseMatrix<double> Make() => new(SparseLayout.ByColumns, 3, 2, starts, indices, new double[] { 1, 2 });
        Assert.Contains(cause, Assert.Throws<ArgumentException>(() => Features.Select(Make(), count: 1)).Message);
        Assert.Contains(cause, Assert.Throws<ArgumentException>(() => JointSparse.Recover(Make(), new Matrix<double>(3, 1))).Message);
    }

    [Fact]
    public void ANaNAnEmptyMatrixAndAStrayEntryAreNamed()
    {
        SparseMatrix<double> broken = SparseMatrix.FromEntries<double>(4, 3, [0, 2], [0, 1], [1, double.NaN]);
        Assert.Contains("NaN at row 2, column 1", Assert.Throws<ArgumentException>(() => Features.Select(broken, count: 1)).Message);
        Assert.Contains("empty", Assert.Throws<ArgumentException>(() => PreparedMatrix.FromSparse((SparseMatrix<double>)null!)).Message);
        Assert.Contains("row 0, column 3", Assert.Throws<ArgumentException>(() => SparseMatrix.FromEntries<double>(4, 3, [0], [3], [1])).Message);
    }

    [Fact]
    public void AProductIsRightAtEveryWidth()
    {
        CheckProducts<double>(1e-13);
        CheckProducts<float>(1e-5);
        CheckProducts<Complex>(1e-13);
    }

    [Fact]
    public void ThreadsGiveTheSameBits()
    {
        Random random = Draws.Seeded(2);
        SparseLines<double> lines = SparseLines<double>.Copy(random.Sparse<double>(300, 3000, 20), SparseLayout.ByColumns);
        Matrix<double> dense = random.Gaussian<double>(300, 9);
        double[] Product(int threads)
        {
            using var algebra = new LinearAlgebra<double>(Backend.Managed, 1 << 20, 300, threads);
            Block<double> result = algebra.Workspace.Matrix<double>(2990, 9);
            algebra.Multiply(lines, 7, algebra.Workspace.Place(dense), result);
            return Matrix.Copy(result.View).Values.ToArray();
        }

        Assert.Equal(Product(1), Product(3));
    }

    private static void CheckProducts<T>(double tolerance)
        where T : unmanaged, INumberBase<T>
    {
        Random random = Draws.Seeded(1);
        SparseMatrix<T> matrix = random.Sparse<T>(40, 12, 10);
        SparseLines<T> lines = SparseLines<T>.Copy(matrix, SparseLayout.ByColumns);
        Complex[,] whole = Naive.Of(matrix.ToDense()), asRows = Naive.Build(9, 40, (line, row) => whole[row, line + 2]);
        using var algebra = new LinearAlgebra<T>(Backend.Managed, 1 << 20, 40);
        for (int width = 1; width <= 70; width++)
        {
            using Workspace.Scope scope = algebra.Workspace.Open();
            Block<T> dense = random.Gaussian<T>(algebra.Workspace, 40, width, gap: 3), result = random.Gaussian<T>(algebra.Workspace, 9, width, gap: 1);
            algebra.Multiply(lines, 2, dense, result);
            Naive.AssertClose(asRows.Times(Naive.Of(dense)), Naive.Of(result), tolerance);
        }
    }
}
