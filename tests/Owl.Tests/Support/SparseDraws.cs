namespace Owl.Tests.Support;

/// <summary>Seeded sparse matrices, and their dense twins.</summary>
internal static class SparseDraws
{
    /// <summary>Columns with about so many entries, some fuller than others. The values have a mean, so centring matters.</summary>
    public static SparseMatrix<T> Sparse<T>(this Random random, int rows, int columns, int perColumn)
        where T : unmanaged, INumberBase<T>
    {
        int[] ofColumn = [.. Enumerable.Range(0, columns).SelectMany(column => Enumerable.Repeat(column, 2 + random.Next(2 * perColumn)))];
        int[] ofRow = Array.ConvertAll(ofColumn, _ => random.Next(rows));
        T[] values = Array.ConvertAll(ofColumn, _ => Scalar.From<T>(1 + random.Normal(), random.Normal()));
        return SparseMatrix.FromEntries<T>(rows, columns, ofRow, ofColumn, values);
    }

    public static Matrix<T> ToDense<T>(this SparseMatrix<T> matrix)
        where T : unmanaged, INumberBase<T>
    {
        ReadOnlySparseSpan<T> view = matrix.Span;
        var dense = new Matrix<T>(view.Rows, view.Columns);
        for (int line = 0; line + 1 < view.Starts.Length; line++)
        {
            for (int entry = view.Starts[line]; entry < view.Starts[line + 1]; entry++)
            {
                (int row, int column) = view.Layout == SparseLayout.ByRows ? (line, view.Indices[entry]) : (view.Indices[entry], line);
                dense[row, column] += view.Values[entry];
            }
        }

        return dense;
    }

    public static SparseMatrix<T> ToSparse<T>(this Matrix<T> matrix)
        where T : unmanaged, INumberBase<T> => SparseLines<T>.FromDense(matrix).AsMatrix();

    /// <summary>These columns of a matrix that is stored by columns, times Gaussian coefficients, plus noise.</summary>
    public static Matrix<T> Mix<T>(this Random random, SparseMatrix<T> matrix, int[] columns, int signals, double noise)
        where T : unmanaged, INumberBase<T>
    {
        ReadOnlySparseSpan<T> view = matrix.Span;
        Matrix<T> mixed = random.Gaussian<T>(view.Rows, signals, noise), coefficients = random.Gaussian<T>(columns.Length, signals);
        foreach ((int i, int column) in columns.Index())
        {
            for (int entry = view.Starts[column]; entry < view.Starts[column + 1]; entry++)
            {
                Vectors.Add(mixed.Row(view.Indices[entry]), view.Values[entry], coefficients.Row(i));
            }
        }

        return mixed;
    }

    /// <summary>So many different numbers below a bound, ascending.</summary>
    public static int[] Subset(this Random random, int bound, int count) => [.. Enumerable.Range(0, bound).OrderBy(_ => random.Next()).Take(count).Order()];
}
