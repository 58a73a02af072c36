using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Recovery;

/// <summary>Searches without the signals that are zero or repeat another. They add nothing, and would make the noise look uneven.</summary>
internal sealed class DistinctSignals<T>(Context<T> context, IMethod<T> search) : IMethod<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly Answer<T> _trial = new(context);

    public long ScratchElements => search.ScratchElements + Answer<T>.ScratchElements(context.Shape) + (2L * (context.Shape.Sensors + 4) * context.Shape.Signals);

    private Workspace Workspace => context.Workspace;

    public SolveReport Solve(in Instance<T> instance, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> y = instance.Y.Whole;
        Span<int> kept = Workspace.Span<int>(y.Columns), places = Workspace.Span<int>(y.Columns);

        // One row shows most signals to be distinct. On the simplex, even a zero signal has values.
        bool keepsZero = instance.Rules.Signs == Signs.Simplex;
        int count = goal.Tolerance is not null || Number(y.Top(1), keepsZero, kept, places) == y.Columns ? y.Columns : Number(y, keepsZero, kept, places);
        if (count == y.Columns || count == 0)
        {
            return search.Solve(instance, goal, start, answer);
        }

        _ = _trial.Open(count);
        Instance<T> distinct = instance with { Y = instance.Y.Only(kept[..count], Workspace) };
        double share = Math.Sqrt((double)count / y.Columns);
        try
        {
            SolveReport report = search.Solve(distinct, goal.Scaled(share), new Start<T>(start.Support, default), _trial);
            Repeat(places, answer);
            return report.WithLevelsTimes(1 / share);
        }
        catch (OperationCanceledException)
        {
            _trial.Restore();
            Repeat(places, answer);
            answer.Save();
            throw;
        }
    }

    private static bool AreEqual(Block<T> y, int first, int second)
    {
        int row = 0;
        while (row < y.Rows && y[row, first] == (second < 0 ? T.Zero : y[row, second]))
        {
            row++;
        }

        return row == y.Rows;
    }

    // Lists the distinct columns, and gives each column its place among them, or −1 for a zero one. Returns how many they are.
    private int Number(Block<T> y, bool keepsZero, Span<int> kept, Span<int> places)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<double> keys = Workspace.Span<double>(y.Columns);
        Span<int> order = Workspace.Span<int>(y.Columns);
        keys.Clear();
        for (int row = 0; row < y.Rows; row++)
        {
            // Irregular weights, so that no symmetry gives different columns one key.
            double weight = 1 + Math.Sin(row + 1.0);
            ReadOnlySpan<T> values = y.Row(row);
            for (int k = 0; k < keys.Length; k++)
            {
                (keys[k], order[k]) = (keys[k] + (weight * (Scalar.Real(values[k]) + (Math.E * Scalar.Imaginary(values[k])))), k);
            }
        }

        Ordering.Sort(keys, order);
        for (int i = 0, first = 0; i < order.Length; i++)
        {
            first = keys[i] == keys[first] && AreEqual(y, order[i], order[first]) ? first : i;
            places[order[i]] = keys[i] == 0 && !keepsZero && AreEqual(y, order[i], -1) ? -1 : order[first];
        }

        int count = 0;
        for (int k = 0; k < places.Length; k++)
        {
            (kept[count], order[k]) = (k, count);
            count += places[k] == k ? 1 : 0;
        }

        foreach (ref int place in places)
        {
            place = place < 0 ? -1 : order[place];
        }

        return count;
    }

    private void Repeat(ReadOnlySpan<int> places, Answer<T> answer)
    {
        Block<T> values = answer.Set(_trial.Support);
        for (int i = 0; i < values.Rows; i++)
        {
            for (int k = 0; k < places.Length; k++)
            {
                values[i, k] = places[k] < 0 ? T.Zero : _trial.Values[i, places[k]];
            }
        }

        answer.Findings.CopyFrom(_trial.Findings);
    }
}
