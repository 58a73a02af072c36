using Owl.Solver.Criteria;

namespace Owl.Solver.Noise;

/// <summary>How the energy of a Z for unit columns is shared among its rows. Rows that only mend a flaw are weak beside the true ones.</summary>
internal static class Strengths
{
    // The mean row has this many times the energy of the median one. For Gaussian rows it is at most 2.2.
    private const double HeavyTail = 3;

    public static bool HaveHeavyTail<T>(Block<T> z, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        using Workspace.Scope scope = workspace.Open();
        Span<double> energies = Ascending(z, workspace);
        return !energies.IsEmpty && TensorPrimitives.Average<double>(energies) > HeavyTail * energies[(energies.Length - 1) / 2];
    }

    /// <summary>Whether as many rows as the rank stand far above the others.</summary>
    public static bool HaveACore<T>(Block<T> z, int rank, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        using Workspace.Scope scope = workspace.Open();
        Span<double> energies = Ascending(z, workspace);
        return rank > 0 && rank < Math.Min(z.Rows, z.Columns) && energies[^rank] > ModelVerdict.CoreGap * energies[^(rank + 1)];
    }

    private static Span<double> Ascending<T>(Block<T> z, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        Span<double> energies = workspace.Span<double>(z.Rows);
        RowKernels.SumSquares(z.View, energies);
        Ordering.Sort(energies);
        return energies;
    }
}
