namespace Owl.Tests.Lapack;

/// <summary>Products large enough to be streamed, cut into parts, or abandoned.</summary>
public sealed class LongProductTests
{
    [Fact]
    public void AStreamedProductMatchesPlainLoops()
    {
        CheckStreamed<float>(1e-5);
        CheckStreamed<double>(1e-13);
        CheckStreamed<Complex>(1e-13);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(2)]
    public void ALongCallIsCutWithoutChangingItsResult(int adjointIndex)
    {
        Adjoint adjoint = ((Adjoint[])[Adjoint.None, Adjoint.Left, Adjoint.Right])[adjointIndex];
        using var algebra = new LinearAlgebra<float>(Backend.Managed, 1 << 26, 0);
        var random = new Random(1);
        Block<float> a = random.Gaussian<float>(algebra.Workspace, 1400, 1400), b = random.Gaussian<float>(algebra.Workspace, 1400, 1400);
        Complex[,] x = Naive.Of(random.Gaussian<float>(1400, 1)), left = Naive.Of(a), right = Naive.Of(b);
        Complex[,] expected = (adjoint == Adjoint.Left ? left.H() : left).Times((adjoint == Adjoint.Right ? right.H() : right).Times(x));
        Naive.AssertClose(expected, Naive.Of(algebra.Product(a, b, adjoint)).Times(x), 1e-5);
        if (adjoint != Adjoint.None)
        {
            Block<float> gram = algebra.Gram(a, adjoint);
            gram.MirrorUpper();
            Naive.AssertClose(adjoint == Adjoint.Left ? left.H().Times(left.Times(x)) : left.Times(left.H().Times(x)), Naive.Of(gram).Times(x), 1e-5);
            gram.AddToDiagonal(1400);
            Assert.True(algebra.Cholesky(gram));
            algebra.Solve(gram, b, adjoint: false);
            Naive.AssertClose(right.Times(x), Naive.Of(gram).Times(Naive.Of(b).Times(x)), 1e-4);
        }
    }

    [Fact]
    public void AnAlarmAbandonsLongCallsAndSparesBriefOnes()
    {
        using var algebra = new LinearAlgebra<double>(Backend.Managed, 1 << 24, 0, threads: 2);
        Block<double> a = new Random(1).Gaussian<double>(algebra.Workspace, 500, 500), small = a.Slice(0, 50, 0, 50);
        algebra.Watch(new Ringing());
        algebra.Product(small, small);
        Assert.Throws<OperationCanceledException>(() => algebra.Product(a, a));
        Assert.Throws<OperationCanceledException>(() => algebra.Eigen(a, new double[500]));
    }

    private static void CheckStreamed<T>(double tolerance)
        where T : unmanaged, INumberBase<T>
    {
        using var algebra = new LinearAlgebra<T>(Backend.Managed, 1 << 24, 0);
        var random = new Random(1);
        foreach ((int rows, int depth, int columns) in ((int, int, int)[])[(1, 301, 1003), (7, 16, 20_001), (14, 123, 2500)])
        {
            using Workspace.Scope scope = algebra.Workspace.Open();
            Block<T> a = random.Gaussian<T>(algebra.Workspace, rows, depth, gap: 1), b = random.Gaussian<T>(algebra.Workspace, depth, columns, gap: 3);
            Block<T> c = random.Gaussian<T>(algebra.Workspace, rows, columns, gap: 2);
            Complex[,] product = Naive.Of(a).Times(Naive.Of(b)), before = Naive.Of(c);
            algebra.Multiply(a, b, c, Adjoint.None, -2, 0.5);
            Naive.AssertClose(product.Times(-2).Plus(before, 0.5), Naive.Of(c), tolerance);
        }
    }

    private sealed class Ringing : IAlarm
    {
        public void Check() => throw new OperationCanceledException();
    }
}
