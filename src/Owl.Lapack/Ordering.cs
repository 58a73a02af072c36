using System.Numerics;
using System.Runtime.CompilerServices;
using Owl.Spans;

namespace Owl.Lapack;

/// <summary>Sorting by score, with no allocation.</summary>
internal static class Ordering
{
    // Ciura's gaps, carried on by a factor of 2.25.
    private static readonly int[] Gaps = [5_243_258, 2_330_337, 1_035_705, 460_313, 204_583, 90_926, 40_412, 17_961, 7983, 3548, 1577, 701, 301, 132, 57, 23, 10, 4, 1];

    /// <summary>Sorts the keys upward, and the items, if any, with them. The runtime's own sort allocates on every call under Native AOT.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Sort<TKey>(Span<TKey> keys, Span<int> items = default)
        where TKey : struct, IComparisonOperators<TKey, TKey, bool>
    {
        bool hasItems = !items.IsEmpty;
        foreach (int gap in Gaps)
        {
            for (int next = gap; next < keys.Length; next++)
            {
                (TKey key, int item, int place) = (keys[next], hasItems ? items[next] : 0, next);
                for (; place >= gap && keys[place - gap] > key; place -= gap)
                {
                    keys[place] = keys[place - gap];
                    if (hasItems)
                    {
                        items[place] = items[place - gap];
                    }
                }

                keys[place] = key;
                if (hasItems)
                {
                    items[place] = item;
                }
            }
        }
    }

    /// <summary>The middle value, or the higher of the middle two.</summary>
    public static double Median(ReadOnlySpan<double> values, Workspace workspace)
    {
        using Workspace.Scope scope = workspace.Open();
        Span<double> copy = workspace.Span<double>(values.Length);
        values.CopyTo(copy);
        return ValueAtRank(copy, copy.Length / 2);
    }

    /// <summary>What sorting would put at this index, found by Hoare's selection. The values are left in another order.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double ValueAtRank(Span<double> values, int rank)
    {
        // Past this many rounds the pivots have been poor, and to sort is quicker.
        const int MostRounds = 64;
        for (int round = 0; round < MostRounds && values.Length > 1; round++)
        {
            double pivot = values[rank];
            (int left, int right) = (0, values.Length - 1);
            while (left <= right)
            {
                while (values[left] < pivot)
                {
                    left++;
                }

                while (values[right] > pivot)
                {
                    right--;
                }

                if (left <= right)
                {
                    (values[left], values[right]) = (values[right], values[left]);
                    (left, right) = (left + 1, right - 1);
                }
            }

            if (rank <= right)
            {
                values = values[..(right + 1)];
            }
            else if (rank >= left)
            {
                values = values[left..];
                rank -= left;
            }
            else
            {
                return values[rank];
            }
        }

        Sort(values);
        return values[rank];
    }

    /// <summary>Fills <paramref name="order"/> with the indices of the scores, largest score first.</summary>
    public static void Descending(ReadOnlySpan<double> scores, Span<int> order, Workspace workspace)
    {
        using Workspace.Scope scope = workspace.Open();
        Span<double> keys = workspace.Span<double>(scores.Length);
        for (int i = 0; i < keys.Length; i++)
        {
            (keys[i], order[i]) = (-scores[i], i);
        }

        Sort(keys, order);
    }

    /// <summary>How many of these falling values are above the edge.</summary>
    public static int CountAbove(ReadOnlySpan<double> values, double edge)
    {
        int count = 0;
        while (count < values.Length && values[count] > edge)
        {
            count++;
        }

        return count;
    }

    public static void SortRowsDescending<T>(Span<double> values, Block<T> rows, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        using Workspace.Scope scope = workspace.Open();
        Span<int> order = workspace.Span<int>(values.Length);
        Descending(values, order, workspace);
        rows.CopyFrom(workspace.RowsOf(rows, order));
        Sort(values);
        values.Reverse();
    }
}
