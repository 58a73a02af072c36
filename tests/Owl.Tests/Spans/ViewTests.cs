using System.Numerics.Tensors;

namespace Owl.Tests.Spans;

public sealed class ViewTests
{
    [Fact]
    public void ViewsShareTheirStorage()
    {
        double[,] rectangle = { { 1, 2, 3 }, { 4, 5, 6 } };
        MatrixSpan<double> view = rectangle;
        view.Slice(1, 1, 1, 2)[0, 1] = 9;
        Assert.Equal(9, rectangle[1, 2]);

        double[] flat = [1, 2, 3, 4, 5, 6];
        var tensor = new TensorSpan<double>(flat, [2, 2], [3, 1]);
        new MatrixSpan<double>(tensor)[1, 1] = 7;
        Assert.Equal([1, 2, 3, 4, 7, 6], flat);
        Assert.Equal(4, new ReadOnlyMatrixSpan<double>(tensor.AsReadOnlyTensorSpan())[1, 0]);
    }

    [Fact]
    public void ColumnMajorValuesAreTransposedIn() =>
        Assert.Equal([1, 3, 5, 2, 4, 6], Matrix.FromColumnMajor<double>([1, 2, 3, 4, 5, 6], 2, 3).Values.ToArray());

    [Fact]
    public void AShapeThatDoesNotFitIsRefused()
    {
        Assert.Contains("needs 7", Assert.Throws<ArgumentException>(() => new MatrixSpan<double>(new double[6], 2, 3, 4).Rows).Message);
        Assert.Throws<ArgumentOutOfRangeException>(() => new MatrixSpan<double>(new double[6], 2, 3, 2).Rows);
        Assert.Throws<ArgumentOutOfRangeException>(() => new MatrixSpan<double>(new double[6], 2, 3).Row(2).Length);
        Assert.Throws<ArgumentException>(() => new MatrixSpan<double>(new TensorSpan<double>(new double[6], [3, 2], [1, 3])).Rows);
        Assert.Contains("at most", Assert.Throws<ArgumentException>(() => new Matrix<float>(100_000, 100_000)).Message);
        Assert.Throws<NotSupportedException>(() => RowKernels.Norms<int>(new int[1, 1], new double[1]));
    }

    [Fact]
    public void OverlapMeansASharedElement()
    {
        var random = new Random(2);
        double[] storage = new double[60];
        for (int trial = 0; trial < 2000; trial++)
        {
            int[] first = Shape(), second = Shape();
            Assert.Equal(Cells(first).Intersect(Cells(second)).Any(), View(first).Overlaps(View(second)));
        }

        int[] Shape() => [random.Next(20), random.Next(5), random.Next(4), 3 + random.Next(5)];
        ReadOnlyMatrixSpan<double> View(int[] s) => new(storage.AsSpan(s[0]), s[1], s[2], s[3]);
        static IEnumerable<int> Cells(int[] s) => Enumerable.Range(0, s[1]).SelectMany(row => Enumerable.Range(s[0] + (row * s[3]), s[2]));
    }
}
