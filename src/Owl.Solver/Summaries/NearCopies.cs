namespace Owl.Solver.Summaries;

/// <summary>
/// Finds the sampled rows that are copies but for a few cells or for rounding, as a record number or a gap makes them. Agreeing on a
/// value counts by its surprise, −log of its share of the rows, so that common values prove nothing.
/// </summary>
internal static class NearCopies
{
    private const int MostColumns = 48;

    // Two rows must agree on this share of the surprise of each.
    private const double Agreement = 0.75;

    // And on so many nats more than chance would give the luckiest pair.
    private const double Margin = 5;

    /// <summary>Sets of two or more kept rows, by the kept columns from this one on.</summary>
    public static IEnumerable<int[]> Of(NeighbourSample sample, int firstColumn, int columns)
    {
        (int rows, int used) = (sample.Rows, Math.Min(columns, MostColumns));
        (int[] levels, double[] surprises) = (new int[rows * used], new double[rows * used]);
        for (int j = 0; j < used; j++)
        {
            int[] ofRow = Levels(sample.Column(firstColumn + (j * columns / used)));
            int[] sizes = new int[rows];
            Array.ForEach(ofRow, level => sizes[level]++);
            for (int i = 0; i < rows; i++)
            {
                (levels[(i * used) + j], surprises[(i * used) + j]) = (ofRow[i], Math.Log((double)rows / sizes[ofRow[i]]));
            }
        }

        double[] totals = [.. Enumerable.Range(0, rows).Select(i => TensorPrimitives.Sum<double>(surprises.AsSpan(i * used, used)))];
        (double least, double rarest) = ((2 * Math.Log(rows)) + Margin, Math.Log(rows));
        bool AreAlike(int first, int second)
        {
            double spare = totals[first] - Math.Max(least, Agreement * Math.Max(totals[first], totals[second]));

            // Most pairs agree in too few columns, even if each were as surprising as can be.
            if ((used - TensorPrimitives.HammingDistance<int>(levels.AsSpan(first * used, used), levels.AsSpan(second * used, used))) * rarest < totals[first] - spare)
            {
                return false;
            }

            for (int j = 0; j < used && spare >= 0; j++)
            {
                spare -= levels[(first * used) + j] == levels[(second * used) + j] ? 0 : surprises[(first * used) + j];
            }

            return spare >= 0;
        }

        // A value that no other row has cannot be agreed on.
        bool HasRepeats(int row) => totals[row] - (rarest * surprises.AsSpan(row * used, used).Count(rarest)) >= Math.Max(least, Agreement * totals[row]) * (1 - 1e-9);

        List<List<int>> sets = [];
        for (int row = 0; row < rows; row++)
        {
            if (HasRepeats(row) && sets.Find(set => AreAlike(row, set[0])) is { } alike)
            {
                alike.Add(row);
            }
            else if (HasRepeats(row))
            {
                sets.Add([row]);
            }
        }

        return sets.Where(set => set.Count > 1).Select(set => set.ToArray());
    }

    // Values share a level if they are much closer than neighbouring values of the column usually are.
    private static int[] Levels(double[] values)
    {
        int[] order = [.. Enumerable.Range(0, values.Length)], levels = new int[values.Length];
        Array.Sort(values, order);
        double tolerance = values.Length == 0 ? 0 : 0.1 * (values[3 * values.Length / 4] - values[values.Length / 4]) / values.Length;
        for (int i = 1; i < values.Length; i++)
        {
            levels[order[i]] = levels[order[i - 1]] + (values[i] - values[i - 1] > tolerance ? 1 : 0);
        }

        return levels;
    }
}
