using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Noise;

/// <summary>A search that is cut short holds rows that it has not yet weeded. This keeps those that pass the test.</summary>
internal sealed class UnfinishedRows<T>(Context<T> context)
    where T : unmanaged, INumberBase<T>
{
    private readonly Sources _rows = new();

    private Workspace Workspace => context.Workspace;

    public void KeepNeeded(in Instance<T> instance, in Goal goal, Answer<T> answer)
    {
        RowRules rules = instance.Rules;
        if (answer.Support.Length <= rules.Required.Length)
        {
            return;
        }

        using Workspace.Scope scope = Workspace.Open();
        var judge = new Judge<T>(context, instance, instance.Y.Whole, instance.Y.Count, goal.NoiseLevel, rules.Choices);
        _rows.Open(context.Shape, rules.Grid, Workspace);
        _rows.Set(rules.Groups.GroupsOf(rules.RequiredFirst(Strongest(answer, judge.Sensors - 1 - rules.Required.Length), Workspace), Workspace));
        judge.KeepNeeded(_rows);

        // The best few of many columns can each seem needed beside the others, and fit no better together than chance would.
        Likelihood<T> required = judge.Fit(rules.RequiredGroups, default, out _), all = judge.Fit(_rows.Groups, default, out _);
        int added = _rows.Groups.Length - rules.RequiredGroups.Length, dimensions = (int)(required.Test.Spare - all.Test.Spare);
        bool areNeeded = added > 0 && dimensions > 0 && all.Test.Margin(all.LossOf(required.Residual, all.Residual, dimensions), judge.Level(added)) > 1;
        Span<int> rows = rules.WithRequired(areNeeded ? rules.Groups.ColumnsOf(_rows.Groups, Workspace) : [], Workspace);
        if (rows.IsEmpty)
        {
            answer.Set([]);
        }
        else if (rows.Length != answer.Support.Length)
        {
            answer.Refit(instance, rows);
        }
    }

    // Up to so many of the answer's rows, in new scratch.
    private static Span<int> Strongest(Answer<T> answer, int most)
    {
        Span<int> order = answer.StrongestFirst();
        foreach (ref int place in order)
        {
            place = answer.Support[place];
        }

        return order[..Math.Clamp(most, 0, order.Length)];
    }
}
