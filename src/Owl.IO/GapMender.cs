using Owl.IO.Samples;

namespace Owl.IO;

/// <summary>What to do about a missing value in new data.</summary>
internal enum GapRule
{
    Refuse,
    Keep,
    DropRows,
    Mean,
}

/// <summary>Deals with the missing values, which are NaN, in the rows that a selection is applied to.</summary>
/// <param name="rule">What to do.</param>
/// <param name="means">For <see cref="GapRule.Mean"/>, one for each column.</param>
/// <param name="origin">Where those come from, in words.</param>
internal sealed class GapMender(GapRule rule, Complex[] means, string origin)
{
    private long _rowsWithGaps;

    public IEnumerable<string> Notices => _rowsWithGaps == 0 ? [] : rule switch
    {
        GapRule.DropRows => [$"{_rowsWithGaps} row(s) with missing values were dropped."],
        GapRule.Mean => [$"The missing values of {_rowsWithGaps} row(s) were filled with their column's mean {origin}."],
        _ => [$"{_rowsWithGaps} row(s) have missing values, and give NaN."],
    };

    public static bool HasGap<T>(ReadOnlySpan<T> row)
        where T : unmanaged, INumberBase<T> => System.Numerics.Tensors.TensorPrimitives.IsNaNAny(row);

    /// <summary>The means of these columns. This uses the table up.</summary>
    public static Complex[] MeansOf(Table table, int[] columns, CancellationToken token)
    {
        var means = new ColumnMeans(columns.Length, weightColumn: -1);
        var values = new Complex[Table.ChunkRows(columns.Length) * columns.Length];
        bool[] hasValue = new bool[columns.Length];
        for (int rows; (rows = table.Read<Complex>(columns, values)) > 0;)
        {
            token.ThrowIfCancellationRequested();
            for (int at = 0; at < rows * columns.Length; at++)
            {
                hasValue[at % columns.Length] |= !Complex.IsNaN(values[at]);
            }

            for (int row = 0; row < rows; row++)
            {
                means.Add<Complex>(values.AsSpan(row * columns.Length, columns.Length));
            }
        }

        int empty = Enumerable.Range(0, columns.Length).FirstOrDefault(j => means.HasGaps(j) && !hasValue[j], -1);
        return empty < 0
            ? means.ToArray()
            : throw table.Fault($"column '{table.Name(columns[empty])}' has no value to take a mean of, and the selection stores none");
    }

    /// <summary>Mends the rows in place, and returns those that stay.</summary>
    public Matrix<T> Mend<T>(Matrix<T> rows)
        where T : unmanaged, INumberBase<T>
    {
        if (rule == GapRule.Refuse)
        {
            return rows;
        }

        int kept = 0;
        for (int row = 0; row < rows.Rows; row++)
        {
            bool hasGap = HasGap<T>(rows.Row(row));
            _rowsWithGaps += hasGap ? 1 : 0;
            if (hasGap && rule == GapRule.Mean)
            {
                Fill(rows.Row(row));
            }

            if (!hasGap || rule != GapRule.DropRows)
            {
                rows.Row(row).CopyTo(rows.Row(kept++));
            }
        }

        return new Matrix<T>(rows.Values, kept, rows.Columns);
    }

    private void Fill<T>(Span<T> row)
        where T : unmanaged, INumberBase<T>
    {
        for (int j = 0; j < row.Length; j++)
        {
            row[j] = T.IsNaN(row[j]) ? Scalar.From<T>(means[j].Real, means[j].Imaginary) : row[j];
        }
    }
}
