namespace Owl.Solver.Penalties;

/// <summary>Extrapolates from the last few sweeps of a descent.</summary>
internal static class Anderson
{
    public const int Memory = 5;

    /// <summary>The blend of the states, with shares that add up to 1, whose own step would be shortest. It is in new scratch, or null.</summary>
    /// <param name="history">A row for each of one more than <see cref="Memory"/> sweeps: the unknowns, and then what is linear in them.</param>
    /// <param name="unknowns">How many of those there are.</param>
    /// <param name="algebra">The scratch.</param>
    public static Block<T>? Blend<T>(Block<T> history, int unknowns, LinearAlgebra<T> algebra)
        where T : unmanaged, INumberBase<T>
    {
        Workspace workspace = algebra.Workspace;
        Block<T> steps = workspace.Matrix<T>(Memory, unknowns);
        steps.SetSum(history.Slice(1, Memory, 0, unknowns), -1, history.Slice(0, Memory, 0, unknowns));
        Block<T> overlaps = workspace.Matrix<T>(Memory, Memory), shares = workspace.Matrix<T>(Memory, 1);
        for (int i = 0; i < Memory; i++)
        {
            shares[i, 0] = T.One;
            for (int j = i; j < Memory; j++)
            {
                overlaps[i, j] = Scalar.From<T>(Vectors.RealDot<T>(steps.Row(i), steps.Row(j)));
            }
        }

        overlaps.AddToDiagonal(16 * Scalar.Epsilon<T>() * Scalar.Real(overlaps[0, 0]));
        if (!algebra.Cholesky(overlaps))
        {
            return null;
        }

        algebra.SolveCholesky(overlaps, shares);
        double total = Scalar.Real(TensorPrimitives.Sum<T>(shares.Reshape(1, Memory).Row(0)));
        Block<T> blend = workspace.Matrix<T>(1, history.Columns);
        blend.Clear();
        for (int i = 0; i < Memory; i++)
        {
            Vectors.Sum(blend.Row(0), Scalar.Real(shares[i, 0]) / total, history.Row(i + 1), blend.Row(0));
        }

        return blend;
    }
}
