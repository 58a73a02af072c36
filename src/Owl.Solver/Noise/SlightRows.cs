using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;

namespace Owl.Solver.Noise;

/// <summary>Drops from a search's answer the rows that explain less than the caller's smallest share of Y, the slightest first.</summary>
internal sealed class SlightRows<T>(Context<T> context, IMethod<T> search, IRecoveryFit<T> fit) : IMethod<T>
    where T : unmanaged, INumberBase<T>
{
    public long ScratchElements => Math.Max(search.ScratchElements, fit.ScratchElements(context.Shape) + (4L * context.Shape.Columns) + (3L * context.Shape.Dimension * context.Shape.Signals));

    public SolveReport Solve(in Instance<T> instance, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        SolveReport report = search.Solve(instance, goal, start, answer);
        if (answer.Support.IsEmpty || report.IsFromPowers)
        {
            return report;
        }

        (Workspace workspace, RowRules rules) = (context.Workspace, instance.Rules);
        using Workspace.Scope scope = workspace.Open();
        var spectrum = new Spectrum<T>(instance.Y.Inside, context.Algebra);
        _ = fit.Open(instance, spectrum.Reduced(spectrum.Rank));
        fit.Set(rules.Groups.GroupsOf(rules.RequiredFirst(answer.Support, workspace), workspace), rules.RequiredGroups.Length);
        int before = fit.Chosen.Length, fewest = rules.Signs == Signs.Simplex ? 1 : 0;
        while (fit.Chosen.Length > fewest && fit.Weakest() is { Exists: true } weakest && weakest.Cost < Math.Pow(rules.Smallest * instance.Y.Norm, 2))
        {
            fit.RemoveAt(weakest.Index);
        }

        if (fit.Chosen.Length == before)
        {
            return report;
        }

        answer.Refit(instance, rules.WithRequired(rules.Groups.ColumnsOf(fit.Chosen, workspace), workspace));
        return report.Status == SolveStatus.Converged
            ? report with { Status = goal.Count is null ? SolveStatus.Converged : SolveStatus.RankReached, Doubt = report.Doubt == Doubt.NotTested ? report.Doubt : Doubt.InexactModel }
            : report;
    }
}
