namespace Owl.Solver.Operators;

/// <summary>How evenly the columns of A fill their space. Random unit columns in d dimensions have a mean squared overlap of 1/d.</summary>
internal static class Crowding
{
    // The pairs among this many columns give that mean to about 5%.
    private const int Sample = 48;

    public static long ScratchElements(long dimension) => Sample * (dimension + Sample + 1);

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
