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
/// <param name="means">For <see cref="GapRule.Mean"/>, one for each of the first columns. Any other stays missing.</param>
internal sealed class GapMender(GapRule rule, Complex[] means)
{
    private long _rowsWithGaps;

    public IEnumerable<string> Notices => _rowsWithGaps == 0 ? [] : rule switch
    {
        GapRule.DropRows => [$"{_rowsWithGaps} row(s) with missing values were dropped."],
        GapRule.Mean => [$"The missing values of {_rowsWithGaps} row(s) were filled with their column's mean in the data that it was chosen on."],
        _ => [$"{_rowsWithGaps} row(s) have missing values, and give NaN."],
    };

    public static bool HasGap<T>(ReadOnlySpan<T> row)
        where T : unmanaged, INumberBase<T> => System.Numerics.Tensors.TensorPrimitives.IsNaNAny(row);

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
            for (int j = 0; hasGap && rule == GapRule.Mean && j < means.Length; j++)
            {
                rows[row, j] = T.IsNaN(rows[row, j]) ? Scalar.From<T>(means[j].Real, means[j].Imaginary) : rows[row, j];
            }

            if (!hasGap || rule != GapRule.DropRows)
            {
                rows.Row(row).CopyTo(rows.Row(kept++));
            }
        }

        return new Matrix<T>(rows.Values, kept, rows.Columns);
    }
}
