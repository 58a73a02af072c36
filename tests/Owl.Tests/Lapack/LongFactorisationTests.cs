namespace Owl.Tests.Lapack;

public sealed class SingleLongFactorisationTests : LongFactorisationTests<float>;

public sealed class DoubleLongFactorisationTests : LongFactorisationTests<double>;

public sealed class ComplexLongFactorisationTests : LongFactorisationTests<Complex>;

/// <summary>Factorisations large enough to go in steps. Each is checked by its product with a random vector.</summary>
public abstract class LongFactorisationTests<T>
    where T : unmanaged, INumberBase<T>
{
    private static readonly double Tolerance = 2000 * Scalar.Epsilon<T>();

    private readonly Random _random = Draws.Seeded(1);

    [Theory]
    [InlineData("mkl")]
    [InlineData("openblas")]
    public void ALongLqRebuildsItsMatrixAndCanBeAbandoned(string library)
    {
        using var algebra = new LinearAlgebra<T>(Backends.Get(library), 0, 0);
        Block<T> x = _random.Gaussian<T>(algebra.Workspace, 1601, 1750, gap: 3), lower = algebra.Workspace.Matrix<T>(1601, 1601);
        Complex[,] probe = Probe(x.Columns), expected = Naive.Of(x).Times(probe), other = Probe(x.Rows);
        algebra.FactorLq(x, lower, formQ: true);
        Complex[,] q = Naive.Of(x);
        Naive.AssertClose(expected, Naive.Of(lower).Times(q.Times(probe)), Tolerance);
        Naive.AssertClose(other, q.Times(q.H().Times(other)), Tolerance);

        algebra.Watch(new Ringing());
        Assert.Throws<OperationCanceledException>(() => algebra.FactorLq(x, lower, formQ: false));
    }

    [Theory]
    [InlineData("mkl")]
    [InlineData("openblas")]
    public void LongEigenvectorsRebuildTheirMatrixAndCanBeAbandoned(string library)
    {
        const int Order = 1051;
        using var algebra = new LinearAlgebra<T>(Backends.Get(library), 0, 0);
        Block<T> x = _random.Gaussian<T>(algebra.Workspace, Order, 900), g = algebra.Gram(x, Adjoint.Right);
        double[] values = new double[Order];
        algebra.Eigen(g, values);
        Complex[,] probe = Probe(Order), v = Naive.Of(g), along = v.Times(probe);
        Naive.AssertClose(Naive.Of(x).Times(Naive.Of(x).H().Times(probe)), v.H().Times(Naive.Build(Order, 1, (i, _) => values[i] * along[i, 0])), Tolerance);
        Naive.AssertClose(probe, v.H().Times(along), Tolerance);
        Assert.Equal(values.OrderDescending(), values);

        algebra.Watch(new Ringing());
        Assert.Throws<OperationCanceledException>(() => algebra.Eigen(g, values));
    }

    [Fact]
    public void ALongCholeskyFactorAndItsInverseGoByHalves()
    {
        const int Order = 1900;
        using var algebra = new LinearAlgebra<T>(Backend.Auto, 0, Order);
        Block<T> x = _random.Gaussian<T>(algebra.Workspace, Order, 40), g = algebra.Gram(x, Adjoint.Right), inverse = algebra.Workspace.Matrix<T>(Order, Order);
        g.AddToDiagonal(Order);
        Assert.True(algebra.Cholesky(g));
        algebra.Invert(g, inverse);
        Complex[,] probe = Probe(Order), u = Naive.Of(g);
        Naive.AssertClose(Naive.Of(x).Times(Naive.Of(x).H().Times(probe)).Plus(probe, Order), u.H().Times(u.Times(probe)), Tolerance);
        Naive.AssertClose(probe, Naive.Of(inverse).Times(u.Times(probe)), Tolerance);

        g.SetIdentity();
        g[Order - 1, Order - 1] = -T.One;
        Assert.False(algebra.Cholesky(g));
    }

    private Complex[,] Probe(int length) => Naive.Of(_random.Gaussian<T>(length, 1));

    private sealed class Ringing : IAlarm
    {
        public void Check() => throw new OperationCanceledException();
    }
}
