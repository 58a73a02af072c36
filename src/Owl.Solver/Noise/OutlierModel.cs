using Owl.Solver.Criteria;

namespace Owl.Solver.Noise;

/// <summary>A few entries of Y are wild. They stand far out from their sensor, from their signal and from the whole.</summary>
internal sealed class OutlierModel<T>(Workspace workspace) : INoiseModel<T>
    where T : unmanaged, INumberBase<T>
{
    // With fewer signals an outlier cannot be told from a bad sensor.
    private const int FewestSignals = 5;

    // A median of this many entries is within about a quarter of the true one.
    private const int Sample = 63;

    public bool IsEvident(in Residuals<T> residuals)
    {
        Block<T> residual = residuals.Values;
        (int sensors, int signals) = Audit<T>.CountLive(residuals.Y.Whole, workspace);
        double bound = residual.SquaredNorm() / Math.Max(1, sensors - residuals.Fitted.Rows) / signals * Limit(residual, residuals.Y.Parts);
        for (int i = 0; i < residual.Rows; i++)
        {
            if (residuals.Freedom[i] > 0 && Math.Pow(Vectors.Largest<T>(residual.Row(i)), 2) > bound * residuals.Freedom[i])
            {
                return true;
            }
        }

        return false;
    }

    public void SetAside(in Residuals<T> residuals, Span<bool> marks)
    {
        (Block<T> residual, int parts) = (residuals.Values, residuals.Y.Parts);
        if (residual.Columns < FewestSignals)
        {
            return;
        }

        using Workspace.Scope scope = workspace.Open();
        Span<double> bySensor = workspace.Span<double>(residual.Rows), bySignal = workspace.Span<double>(residual.Columns);
        for (int i = 0; i < residual.Rows; i++)
        {
            bySensor[i] = MedianSquare(residual.RowRange(i, 1));
        }

        double typical = Ordering.Median(bySensor, workspace);
        double factor = new VarianceTest(parts, 1).FromMedian(Limit(residual, parts));

        // Few signals hold an entry that passes the other bounds, so only their medians are taken.
        bySignal.Fill(-1);
        for (int i = 0; i < residual.Rows; i++)
        {
            ReadOnlySpan<T> row = residual.Row(i);
            double bound = Math.Max(residuals.RoundedSquared, factor * Math.Max(typical, bySensor[i]));
            for (int k = 0; k < row.Length; k++)
            {
                double square = Scalar.AbsSquared(row[k]);
                if (square > bound)
                {
                    bySignal[k] = bySignal[k] < 0 ? MedianSquare(residual.ColumnRange(k, 1)) : bySignal[k];
                    marks[(i * row.Length) + k] |= square > factor * bySignal[k];
                }
            }
        }
    }

    // The largest squared entry that white noise of unit variance is likely to have.
    private static double Limit(Block<T> residual, int parts)
    {
        double entries = (double)residual.Rows * residual.Columns;
        return new VarianceTest(parts, entries).Limit(entries);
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
