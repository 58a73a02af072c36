using System.Numerics.Tensors;
using Owl.Solver.Execution;
using Owl.Solver.Penalties;

namespace Owl.Tests.Support;

/// <summary>The penalty as the solver's own weight gives it.</summary>
internal static class Penalty
{
    /// <summary>Ψ_γ(Z) = Σ √(z W zᴴ) over the rows z, where W = (γI + (1−γ)ZᴴZ)⁻¹.</summary>
    public static double Value<T>(ReadOnlyMatrixSpan<T> z, double gamma = 0)
        where T : unmanaged, INumberBase<T>
    {
        double scale = Scalar.ExactScale<T>(Checks.Finite(z, nameof(z)));
        using var algebra = new LinearAlgebra<T>(Backend.Managed, Sizes.Bytes<T>(8L * z.Rows * z.Columns), 0);
        Block<T> scaled = algebra.Workspace.Matrix<T>(z.Rows, z.Columns);
        z.CopyTo(scaled.Span);
        scaled.Scale(scale);

        var units = PenaltyUnits.FromCallers(gamma, 1 / scale);
        var weight = new Weight<T>(algebra, z.Rows);
        using Workspace.Scope storage = weight.Open(z.Columns, z.Columns, WeightForm.LowRank);
        Assert.True(weight.Update(scaled, units.ScaledGamma));
        return units.Factor * TensorPrimitives.Sum(weight.Norms);
    }
}
