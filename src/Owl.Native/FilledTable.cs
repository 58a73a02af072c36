using Owl.IO.Samples;
using Owl.Solver.Execution;
using Owl.Solver.Prediction;
using Owl.Solver.Summaries;

namespace Owl.Native;

/// <summary>A copy of X and Y side by side, in which each NaN has become its column's weighted mean.</summary>
/// <param name="Rows">X, Y, and then a marker for each gap.</param>
/// <param name="Gaps">The columns that were filled in, if they are marked so that each fold can use a mean of its own.</param>
internal sealed record FilledTable<T>(Matrix<T> Rows, Gap[] Gaps)
    where T : unmanaged, INumberBase<T>
{
    public static FilledTable<T> Of(ReadOnlyMatrixSpan<T> x, ReadOnlyMatrixSpan<T> y, RowPlan plan, bool marksGaps, Alarm alarm)
    {
        int width = x.Columns + y.Columns;
        var means = new ColumnMeans(width, weightColumn: -1);
        var joined = new T[width];
        for (int row = 0; row < x.Rows; row++)
        {
            alarm.CheckAfter((long)row * width);
            Join(x, y, row, joined);
            means.Add<T>(joined, plan.Weight(row));
        }

        Gap[] gaps = [.. means.ToArray().Select((mean, column) => new Gap(column, mean)).Where(gap => means.HasGaps(gap.Column))];
        int columns = width + (marksGaps ? gaps.Length : 0);
        Sizes.EnsureFits(Sizes.Bytes<T>((long)x.Rows * columns), "A copy of this table with its gaps filled");
        var rows = new Matrix<T>(x.Rows, columns);
        for (int row = 0; row < x.Rows; row++)
        {
            alarm.CheckAfter((long)row * width);
            Join(x, y, row, rows.Row(row));
            Fill(rows.Row(row), gaps, markers: rows.Row(row)[width..]);
        }

        return new(rows, marksGaps ? gaps : []);
    }

    private static void Join(ReadOnlyMatrixSpan<T> x, ReadOnlyMatrixSpan<T> y, int row, Span<T> joined)
    {
        x.Row(row).CopyTo(joined);
        if (y.Columns > 0)
        {
            y.Row(row).CopyTo(joined[x.Columns..]);
        }
    }

    private static void Fill(Span<T> row, Gap[] gaps, Span<T> markers)
    {
        for (int g = 0; g < gaps.Length; g++)
        {
            (int column, Complex mean) = gaps[g];
            if (!T.IsNaN(row[column]))
            {
                continue;
            }

            row[column] = Scalar.From<T>(mean.Real, mean.Imaginary);
            if (!markers.IsEmpty)
            {
                markers[g] = T.One;
            }
        }
    }
}
