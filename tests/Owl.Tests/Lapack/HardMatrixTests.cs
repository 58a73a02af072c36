namespace Owl.Tests.Lapack;

public sealed class SingleHardMatrixTests : HardMatrixTests<float>;

public sealed class DoubleHardMatrixTests : HardMatrixTests<double>;

public sealed class ComplexHardMatrixTests : HardMatrixTests<Complex>;

/// <summary>
/// The managed factorisations, tested as LAPACK tests its own: each residual and each loss of
/// orthogonality is divided by order × ε × norm, and that ratio must stay small.
/// </summary>
public abstract class HardMatrixTests<T> : IDisposable
    where T : unmanaged, INumberBase<T>
{
    private const double LargestRatio = 20;

    private static readonly double Epsilon = Scalar.Epsilon<T>();
    private static readonly int[] Orders = [1, 2, 3, 5, 10, 21, 50];

    // Powers of two, so that taking a scale off again is exact. Squares at the two ends overflow and vanish.
    private static readonly double[] Scales = Scalar.IsSingle<T>()
        ? [1, Math.ScaleB(1, -100), Math.ScaleB(1, 110)]
        : [1, Math.ScaleB(1, -965), Math.ScaleB(1, 1000)];

    private readonly LinearAlgebra<T> _algebra = new(Backend.Managed, 1 << 24, 0);

    private Workspace Workspace => _algebra.Workspace;

    public void Dispose()
    {
        _algebra.Dispose();
        GC.SuppressFinalize(this);
    }

    [Theory]
    [MemberData(nameof(HardMatrices.Kinds), MemberType = typeof(HardMatrices))]
    public void Eigen(MatrixKind kind) => ForEachHermitian(kind, (matrix, scale) =>
    {
        int n = matrix.GetLength(0);
        Block<T> vectors = Place(matrix, scale);
        double[] values = new double[n];
        _algebra.Eigen(vectors, values);

        Complex[,] v = Naive.Of(vectors);
        AssertRebuilds(matrix, v.H().Times(Naive.Build(n, n, (i, j) => values[i] / scale * v[i, j])));
        AssertOrthonormal(v);
        Assert.Equal(values.OrderDescending(), values);
    });

    [Theory]
    [MemberData(nameof(HardMatrices.Kinds), MemberType = typeof(HardMatrices))]
    public void Tridiagonal(MatrixKind kind) => ForEachHermitian(kind, (matrix, scale) =>
    {
        int n = matrix.GetLength(0);
        Block<T> vectors = Place(matrix, scale);
        (double[] diagonal, double[] links) = (new double[n], new double[n]);
        _algebra.Tridiagonalize(vectors, diagonal, links);

        Complex[,] q = Naive.Of(vectors);
        Complex[,] t = Naive.Build(n, n, (i, j) => (i == j ? diagonal[i] : Math.Abs(i - j) == 1 ? links[Math.Min(i, j)] : 0) / scale);
        AssertRebuilds(matrix, q.H().Times(t).Times(q));
        AssertOrthonormal(q);
    });

    [Theory]
    [MemberData(nameof(HardMatrices.Kinds), MemberType = typeof(HardMatrices))]
    public void CholeskyAndItsSolves(MatrixKind kind) => ForEachHermitian(kind, (indefinite, scale) =>
    {
        // The square is semidefinite, and this shift makes it just definite enough for rounding.
        int n = indefinite.GetLength(0);
        Complex[,] square = indefinite.Times(indefinite);
        Complex[,] matrix = square.Times(1 / Math.Max(square.Norm(), 1)).Plus(Naive.Identity(n), 20 * n * Epsilon);
        Block<T> factor = Place(matrix, scale);
        Assert.True(_algebra.Cholesky(factor));
        Complex[,] u = Naive.Of(factor).Times(1 / Math.Sqrt(scale));
        AssertRebuilds(matrix, u.H().Times(u));

        Block<T> inverse = Workspace.Matrix<T>(n, n);
        _algebra.Invert(factor, inverse);
        Complex[,] inverted = Naive.Of(inverse).Times(Math.Sqrt(scale));
        AssertRatio(u.Times(inverted).Plus(Naive.Identity(n), -1), u.Norm() * inverted.Norm());

        Complex[,] sides = Naive.Of(new Random(n).Gaussian<T>(n, 9));
        Block<T> solution = Place(sides, Math.Sqrt(scale));
        _algebra.Solve(factor, solution, adjoint: true);
        AssertRatio(u.H().Times(Naive.Of(solution)).Plus(sides, -1), u.Norm() * Naive.Of(solution).Norm());
    });

    [Theory]
    [MemberData(nameof(HardMatrices.Kinds), MemberType = typeof(HardMatrices))]
    public void Lq(MatrixKind kind) => ForEachRectangle(kind, (matrix, scale) =>
    {
        matrix = matrix.GetLength(0) > matrix.GetLength(1) ? matrix.H() : matrix;
        Block<T> q = Place(matrix, scale), lower = Workspace.Matrix<T>(q.Rows, q.Rows);
        _algebra.FactorLq(q, lower, formQ: true);
        AssertRebuilds(matrix, Naive.Of(lower).Times(1 / scale).Times(Naive.Of(q)));
        AssertOrthonormal(Naive.Of(q));
    });

    [Theory]
    [MemberData(nameof(HardMatrices.Kinds), MemberType = typeof(HardMatrices))]
    public void Svd(MatrixKind kind) => ForEachRectangle(kind, (matrix, scale) =>
    {
        Block<T> x = Place(matrix, scale);
        int order = Math.Min(x.Rows, x.Columns);
        Block<T> left = Workspace.Matrix<T>(x.Rows, order), right = Workspace.Matrix<T>(order, x.Columns);
        double[] values = new double[order];
        int rank = _algebra.Svd(x, values, left, right, tolerance: 0);

        Complex[,] scaledLeft = Naive.Of(left.Left(rank)).Times(1 / scale);
        AssertRebuilds(matrix, scaledLeft.Times(Naive.Of(right.Top(rank))));
        AssertOrthonormal(Naive.Of(right.Top(rank)));
        AssertOrthonormal(Naive.Build(rank, x.Rows, (i, j) => scaledLeft[j, i] / (values[i] / scale)));
        Assert.Equal(values[..rank].OrderDescending(), values[..rank]);
    });

    [Theory]
    [MemberData(nameof(HardMatrices.Kinds), MemberType = typeof(HardMatrices))]
    public void Pivoted(MatrixKind kind) => ForEachRectangle(kind, (matrix, scale) =>
    {
        Block<T> x = Place(matrix, scale);
        Block<T> coordinates = Workspace.Matrix<T>(x.Rows, x.Columns), basis = Workspace.Matrix<T>(x.Columns, x.Columns);
        int rank = PivotedQr.Factor(x, coordinates, basis, tolerance: 0, Workspace);
        AssertRebuilds(matrix, Naive.Of(coordinates.Left(rank)).Times(1 / scale).Times(Naive.Of(basis.Top(rank))));
        AssertOrthonormal(Naive.Of(basis.Top(rank)));
    });

    [Theory]
    [MemberData(nameof(Backends.Pinned), MemberType = typeof(Backends))]
    public void NoBackendIteratesOnNaN(string backend)
    {
        using var algebra = new LinearAlgebra<T>(Backends.Get(backend), 1 << 20, 0);
        Block<T> g = new Random(1).Gaussian<T>(algebra.Workspace, 6, 6);
        g[1, 4] = Scalar.From<T>(double.NaN);
        Assert.Contains("overflowed", Assert.Throws<ArithmeticException>(() => algebra.Eigen(g, new double[6])).Message);
        Assert.Contains("overflowed", Assert.Throws<ArithmeticException>(() => algebra.Svd(g, new double[6], g, g, 0)).Message);
    }

    private static void AssertRatio(Complex[,] error, double norm)
    {
        int order = Math.Max(error.GetLength(0), error.GetLength(1));
        double allowed = LargestRatio * order * Epsilon * norm;
        Assert.True(error.Norm() <= allowed, $"The ratio is {LargestRatio * error.Norm() / allowed} at order {order}.");
    }

    private static void AssertRebuilds(Complex[,] matrix, Complex[,] rebuilt) => AssertRatio(matrix.Plus(rebuilt, -1), matrix.Norm());

    private static void AssertOrthonormal(Complex[,] rows) => AssertRatio(rows.Times(rows.H()).Plus(Naive.Identity(rows.GetLength(0)), -1), 1);

    private Block<T> Place(Complex[,] matrix, double scale) => Workspace.Place(matrix.Times(scale).To<T>(), gap: 1);

    private void ForEachHermitian(MatrixKind kind, Action<Complex[,], double> check) =>
        ForEach(Orders.Select(n => HardMatrices.Hermitian<T>(kind, n)), check);

    private void ForEachRectangle(MatrixKind kind, Action<Complex[,], double> check) =>
        ForEach(Orders.SelectMany(n => (Complex[][,])[HardMatrices.Rectangle<T>(kind, n, n + 3), HardMatrices.Rectangle<T>(kind, n + (n % 7), n)]), check);

    private void ForEach(IEnumerable<Complex[,]> matrices, Action<Complex[,], double> check)
    {
        foreach (Complex[,] matrix in matrices)
        {
            using Workspace.Scope scope = Workspace.Open();
            Assert.All(Scales, scale => check(matrix, scale));
        }
    }
}
