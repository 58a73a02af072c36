namespace Owl.Solver;

/// <summary>What ranks the columns that were not chosen.</summary>
/// <param name="Groups">The units. The columns of one share a rank.</param>
/// <param name="Targets">Columns that have no rank.</param>
/// <param name="Strengths">For each column, higher for a better one. Empty if there was no time to find them.</param>
internal sealed record Standing(GroupMap Groups, int[] Targets, double[] Strengths)
{
    /// <summary>For each column, from 1, or 0 for a target.</summary>
    public int[] Ranks(IReadOnlyList<int> chosen)
    {
        if (Strengths.Length == 0)
        {
            return [];
        }

        (double[] keys, int[] units, int[] ranks) = (new double[Groups.Count], [.. Enumerable.Range(0, Groups.Count)], new int[Strengths.Length]);
        for (int column = 0; column < ranks.Length; column++)
        {
            if (Groups.Of(column) is >= 0 and int unit)
            {
                keys[unit] -= Strengths[column] / Groups[unit].Length;
            }
        }

        Array.Sort(keys, units);
        Array.ForEach(Targets, target => ranks[target] = -1);
        int rank = 0;
        foreach (int unit in (int[])[.. chosen, .. units])
        {
            if (Groups[unit] is [int first, ..] && ranks[first] == 0)
            {
                rank++;
                foreach (int column in Groups[unit])
                {
                    ranks[column] = rank;
                }
            }
        }

        Array.ForEach(Targets, target => ranks[target] = 0);
        return ranks;
    }
}
