using System.Numerics;
using Owl.Spans;

namespace Owl.Lapack;

/// <summary>Sorting by score, with no allocation.</summary>
internal static class Ordering
{
    /// <summary>Fills <paramref name="order"/> with the indices of the scores, largest score first.</summary>
    public static void Descending(ReadOnlySpan<double> scores, Span<int> order, Workspace workspace)
    {
        using Workspace.Scope scope = workspace.Open();
        Span<double> keys = workspace.Span<double>(scores.Length);
        for (int i = 0; i < keys.Length; i++)
        {
            (keys[i], order[i]) = (-scores[i], i);
        }

        keys.Sort(order[..keys.Length]);
    }

    public static void SortRowsDescending<T>(Span<double> values, Block<T> rows, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        using Workspace.Scope scope = workspace.Open();
        Span<int> order = workspace.Span<int>(values.Length);
        Descending(values, order, workspace);
        rows.CopyFrom(workspace.RowsOf(rows, order));
        values.Sort();
        values.Reverse();
    }
}
