using Owl.Solver.Execution;

namespace Owl.Solver.Tables;

/// <summary>Draws a uniform sample of rows in one pass (Vitter's algorithm R). The first row always stays in it.</summary>
internal sealed class Reservoir
{
    public const int Capacity = 4096;

    private Shuffler _random = new(0);

    public long Seen { get; private set; }

    /// <summary>The place in the sample that the next row takes, or null.</summary>
    public int? Next()
    {
        long row = Seen++;
        long place = row < Capacity ? row : 1 + (long)(_random.NextUniform() * row);
        return place < Capacity ? (int)place : null;
    }

    /// <summary>The same sample, of a table in memory. A row with no weight is not in the table.</summary>
    public static (int[] Rows, long Seen) Draw(int rows, IReadOnlyList<double> weights)
    {
        var reservoir = new Reservoir();
        int[] drawn = new int[Math.Min(rows, Capacity)];
        for (int row = 0; row < rows; row++)
        {
            if ((row >= weights.Count || weights[row] > 0) && reservoir.Next() is { } place)
            {
                drawn[place] = row;
            }
        }

        return (drawn[..(int)Math.Min(reservoir.Seen, Capacity)], reservoir.Seen);
    }
}
