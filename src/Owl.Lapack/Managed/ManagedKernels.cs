using System.Numerics;
using Owl.Spans;

namespace Owl.Lapack.Managed;

/// <summary>The backend that needs no native code.</summary>
internal sealed class ManagedKernels<T>(Workspace workspace, int vectorBits) : IKernels<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly Product<T> _product = new(workspace, vectorBits);

    public void Multiply(Block<T> a, Block<T> b, Block<T> c, Adjoint adjoint, double alpha, double beta) => _product.Run(a, b, c, adjoint, alpha, beta);

    public void MultiplyByUpper(Block<T> a, Block<T> upper, Block<T> c) => _product.Run(a, upper, c, Adjoint.None, structure: Structure.UpperRight);

    public void Gram(Block<T> a, Block<T> c, Adjoint adjoint, double alpha, double beta) => _product.Run(a, a, c, adjoint, alpha, beta, Structure.UpperResult);

    public void Solve(Block<T> upper, Block<T> b, bool adjoint) => Triangular<T>.Solve(upper, b, adjoint, _product);

    public void Invert(Block<T> upper, Block<T> inverse) => Triangular<T>.Invert(upper, inverse, _product);

    public bool Cholesky(Block<T> g) => Triangular<T>.Cholesky(g, _product);

    public void FactorLq(Block<T> x, Block<T> lower, bool formQ) => Householder<T>.FactorLq(x, lower, formQ, _product);

    public bool Eigen(Block<T> g, Span<double> values) => Hermitian<T>.Eigen(g, values, _product.Workspace);

    public int Svd(Block<T> x, Span<double> values, Block<T> scaledLeft, Block<T> right, double tolerance) =>
        JacobiSvd<T>.Factor(x, values, scaledLeft, right, tolerance, _product);
}
