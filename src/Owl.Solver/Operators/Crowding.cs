namespace Owl.Solver.Operators;

/// <summary>How evenly the columns of A fill their space. Random unit columns in d dimensions have a mean squared overlap of 1/d.</summary>
internal static class Crowding
{
    // The pairs among this many columns give that mean to about 5%.
    private const int Sample = 48;

    public static long ScratchElements(long dimension) => Sample * (dimension + Sample + 1);

    /// <summary>Whether a column rests on just a few of many sensors. A few others can then stand in for it, as on the far side of a cycle in a graph.</summary>
    public static bool IsLocal<T>(IColumns<T> a, int column, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        // The sum of a unit column's fourth powers is one over the number of its entries, and 3/M for a random one.
        const double FewEntries = 0.1, TimesRandom = 3;
        using Workspace.Scope scope = workspace.Open();
        double sum = 0;
        foreach (T entry in a.Atoms([column], workspace).Row(0))
        {
            sum += Scalar.AbsSquared(entry) * Scalar.AbsSquared(entry);
        }

        return sum > Math.Max(FewEntries, TimesRandom * 3 / a.Dimension);
    }

    public static double EffectiveDimension<T>(IColumns<T> a, LinearAlgebra<T> algebra)
        where T : unmanaged, INumberBase<T>
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        Span<int> columns = a.EvenSample(Sample, algebra.Workspace);
        Block<T> overlaps = algebra.Gram(a.Atoms(columns, algebra.Workspace), Adjoint.Right);
        double sum = 0;
        for (int i = 0; i < columns.Length; i++)
        {
            sum += Vectors.SquaredNorm<T>(overlaps.Row(i)[(i + 1)..]);
        }

        return sum > 0 ? columns.Length * (columns.Length - 1) / (2 * sum) : a.Dimension;
    }
}
