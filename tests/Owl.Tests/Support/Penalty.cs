using Owl.Solver.Execution;
using Owl.Solver.Penalized;

namespace Owl.Solver;

/// <summary>The orthogonally weighted ℓ2,1 penalty.</summary>
public static class Penalty
{
    /// <summary>Ψ_γ(Z) = Σ √(z W zᴴ) over the rows z, where W = (γI + (1−γ)ZᴴZ)⁻¹.</summary>
    /// <param name="z">N×K.</param>
    /// <param name="gamma">1 gives the ℓ2,1 norm. 0 gives owl, with W a pseudo-inverse.</param>
    public static double Value<T>(ReadOnlyMatrixSpan<T> z, double gamma = 0)
        where T : unmanaged, INumberBase<T>
    {
        Scalar.EnsureSupported<T>();
        Checks.InRange(gamma, 0, 1, nameof(gamma));
        double scale = Scalar.ExactScale<T>(Checks.Finite(z, nameof(z)));
        using var algebra = new LinearAlgebra<T>(Backend.Managed, Sizes.Bytes<T>(8L * z.Rows * z.Columns), 0);
        Block<T> scaled = algebra.Workspace.Matrix<T>(z.Rows, z.Columns);
        z.CopyTo(scaled.Span);
        scaled.Scale(scale);

        var units = PenaltyUnits.FromCallers(gamma, 1 / scale);
        var weight = new Weight<T>(algebra, z.Rows);
        using Workspace.Scope storage = weight.Open(z.Columns, z.Columns, WeightForm.LowRank);
        return weight.Update(scaled, units.ScaledGamma)
            ? units.Factor * TensorPrimitives.Sum(weight.Norms)
            : throw new ArithmeticException("The weight of Z could not be factored.");
    }

    /// <inheritdoc cref="Value{T}(ReadOnlyMatrixSpan{T}, double)"/>
    public static double Value<T>(T[,] z, double gamma = 0)
        where T : unmanaged, INumberBase<T> => Value(new ReadOnlyMatrixSpan<T>(z), gamma);

    /// <inheritdoc cref="Value{T}(ReadOnlyMatrixSpan{T}, double)"/>
    public static double Value<T>(Matrix<T> z, double gamma = 0)
        where T : unmanaged, INumberBase<T> => Value((ReadOnlyMatrixSpan<T>)z, gamma);
}
