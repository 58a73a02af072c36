using Owl.Solver.Model;

namespace Owl.Solver.Criteria;

/// <summary>How the energy of an answer is shared among its groups. Rows that only fit a flaw of the model are weak beside the true ones.</summary>
internal static class Strengths
{
    /// <summary>Rows this many times weaker than the others, that add no direction to Y, are an error in the others' columns.</summary>
    public const double CoreGap = 10;

    // The mean row has this many times the energy of the median one. For Gaussian rows it is at most 2.2.
    private const double HeavyTail = 3;

    public static bool HaveHeavyTail<T>(Answer<T> answer, RowRules rules, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        using Workspace.Scope scope = workspace.Open();
        Span<double> energies = Ascending(answer, rules.Groups, workspace);
        return !energies.IsEmpty && TensorPrimitives.Average<double>(energies) > HeavyTail * energies[(energies.Length - 1) / 2];
    }

    /// <summary>Whether as many rows as the rank stand far above the others.</summary>
    public static bool HaveACore<T>(Answer<T> answer, RowRules rules, int rank, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        using Workspace.Scope scope = workspace.Open();
        Span<double> energies = Ascending(answer, rules.Groups, workspace);
        return rank > 0 && rank < Math.Min(energies.Length, answer.Values.Columns) && energies[^rank] > CoreGap * energies[^(rank + 1)];
    }

    // For each row, the mean energy of its group's rows.
    private static Span<double> Ascending<T>(Answer<T> answer, GroupMap groups, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        Span<double> energies = workspace.Span<double>(answer.Support.Length);
        RowKernels.SumSquares(answer.Values.View, energies);
        groups.Average(answer.Support, energies, workspace);
        Ordering.Sort(energies);
        return energies;
    }
}
