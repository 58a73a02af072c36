using Owl.Solver.Criteria;

namespace Owl.Solver.Noise;

/// <summary>Finds the entries of a residual that stand far out from their sensor, from their signal and from the whole.</summary>
internal static class Outliers<T>
    where T : unmanaged, INumberBase<T>
{
    // With fewer signals an outlier cannot be told from a bad sensor.
    private const int FewestSignals = 5;

    // A median of this many entries is within about a quarter of the true one.
    private const int Sample = 63;

    /// <summary>The largest squared entry that white noise of unit variance is likely to have.</summary>
    public static double Limit(int sensors, int signals, int parts) => new NoiseSpread(parts, (double)sensors * signals).Limit((double)sensors * signals);

    /// <summary>Marks them, row by row, and returns how many there are. Nothing under the floor counts.</summary>
    public static int Mark(Block<T> residual, int parts, double floor, Span<bool> marks, Workspace workspace)
    {
        marks.Clear();
        if (residual.Columns < FewestSignals)
        {
            return 0;
        }

        using Workspace.Scope scope = workspace.Open();
        Span<double> bySensor = workspace.Span<double>(residual.Rows), bySignal = workspace.Span<double>(residual.Columns);
        for (int i = 0; i < residual.Rows; i++)
        {
            bySensor[i] = MedianSquare(residual.RowRange(i, 1));
        }

        double typical = Ordering.Median(bySensor, workspace);
        double factor = new NoiseSpread(parts, 1).FromMedian(Limit(residual.Rows, residual.Columns, parts));

        // Few signals hold an entry that passes the other bounds, so only their medians are taken.
        bySignal.Fill(-1);
        int count = 0;
        for (int i = 0; i < residual.Rows; i++)
        {
            ReadOnlySpan<T> row = residual.Row(i);
            double bound = Math.Max(floor, factor * Math.Max(typical, bySensor[i]));
            for (int k = 0; k < row.Length; k++)
            {
                double square = Scalar.AbsSquared(row[k]);
                if (square > bound)
                {
                    bySignal[k] = bySignal[k] < 0 ? MedianSquare(residual.ColumnRange(k, 1)) : bySignal[k];
                    marks[(i * row.Length) + k] = square > factor * bySignal[k];
                    count += square > factor * bySignal[k] ? 1 : 0;
                }
            }
        }

        return count;
    }

    // Of one row or one column.
    private static double MedianSquare(Block<T> line)
    {
        int length = line.Rows * line.Columns;
        Span<double> squares = stackalloc double[Math.Min(length, Sample)];
        for (int i = 0; i < squares.Length; i++)
        {
            int at = (int)((long)i * length / squares.Length);
            squares[i] = Scalar.AbsSquared(line.Rows == 1 ? line[0, at] : line[at, 0]);
        }

        Ordering.Sort(squares);
        return (squares[(squares.Length - 1) / 2] + squares[squares.Length / 2]) / 2;
    }
}
