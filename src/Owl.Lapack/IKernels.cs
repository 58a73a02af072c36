using System.Numerics;
using Owl.Spans;

namespace Owl.Lapack;

/// <summary>Which operand of a product is conjugated and transposed.</summary>
internal enum Adjoint
{
    None,
    Left,
    Right,
}

/// <summary>What a backend computes. <see cref="LinearAlgebra{T}"/> checks the shapes and documents each routine.</summary>
internal interface IKernels<T>
    where T : unmanaged, INumberBase<T>
{
    void Multiply(Block<T> a, Block<T> b, Block<T> c, Adjoint adjoint, double alpha, double beta);

    void MultiplyByUpper(Block<T> a, Block<T> upper, Block<T> c);

    void Gram(Block<T> a, Block<T> c, Adjoint adjoint, double alpha, double beta);

    void Solve(Block<T> upper, Block<T> b, bool adjoint);

    void Invert(Block<T> upper, Block<T> inverse);

    bool Cholesky(Block<T> g);

    void FactorLq(Block<T> x, Block<T> lower, bool formQ);

    bool Eigen(Block<T> g, Span<double> values);

    int Svd(Block<T> x, Span<double> values, Block<T> scaledLeft, Block<T> right, double tolerance);
}
