using Owl.Solver.Model;

namespace Owl.Solver.Criteria;

/// <summary>How the energy of an answer is shared among its groups. Rows that only fit a flaw of the model are weak beside the true ones.</summary>
internal static class Strengths
{
    // The mean row has this many times the energy of the median one. For Gaussian rows it is at most 2.2.
    private const double HeavyTail = 3;

    public static bool HaveHeavyTail<T>(Answer<T> answer, RowRules rules, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        using Workspace.Scope scope = workspace.Open();
        Span<double> energies = Ascending(answer, rules.Groups, workspace);
        return !energies.IsEmpty && TensorPrimitives.Average<double>(energies) > HeavyTail * energies[(energies.Length - 1) / 2];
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
