namespace Owl.Solver.Tables;

/// <summary>The rows of a table that a <see cref="Reservoir"/> drew, which is all that the rules of this folder read.</summary>
/// <param name="Rows">How many it holds.</param>
/// <param name="AllRows">How many the table has.</param>
/// <param name="Entries">A column's values, but for zeros that are not stored. NaN is a missing value.</param>
internal sealed record RowSample(int Rows, long AllRows, Func<int, IEnumerable<(int Row, double Value)>> Entries)
{
    /// <summary>If set, it may end the reading.</summary>
    public IAlarm? Alarm { get; init; }

    /// <summary>Of dense features, with the targets as further columns.</summary>
    public static RowSample Of<T>(Block<T> features, Block<T> targets, IReadOnlyList<double> weights)
        where T : unmanaged, INumberBase<T>
    {
        (int[] rows, long all) = Reservoir.Draw(features.Rows, weights);
        return new(rows.Length, all, column => column < features.Columns ? Dense(features, column, rows) : Dense(targets, column - features.Columns, rows));
    }

    /// <summary>Of sparse features, with the targets as further columns. Both are stored by columns.</summary>
    public static RowSample Of<T>(SparseLines<T> features, SparseLines<T> targets, IReadOnlyList<double> weights)
        where T : unmanaged, INumberBase<T>
    {
        (int[] rows, long all) = Reservoir.Draw(features.Rows, weights);
        int[] placeOf = new int[features.Rows];
        Array.Fill(placeOf, -1);
        foreach ((int place, int row) in rows.Index())
        {
            placeOf[row] = place;
        }

        return new(rows.Length, all, column => column < features.Count ? Stored(features, column, placeOf) : Stored(targets, column - features.Count, placeOf));
    }

    /// <summary>The rules are for real numbers, so they take any other as missing.</summary>
    public static double Real<T>(T value)
        where T : unmanaged, INumberBase<T> => T.IsFinite(value) && Scalar.Imaginary(value) == 0 ? Scalar.Real(value) : double.NaN;

    public double[] Column(int column)
    {
        double[] values = new double[Rows];
        foreach ((int row, double value) in Entries(column))
        {
            values[row] = value;
        }

        return values;
    }

    private static IEnumerable<(int, double)> Dense<T>(Block<T> matrix, int column, int[] rows)
        where T : unmanaged, INumberBase<T>
    {
        for (int place = 0; place < rows.Length; place++)
        {
            yield return (place, Real(matrix[rows[place], column]));
        }
    }

    private static IEnumerable<(int, double)> Stored<T>(SparseLines<T> matrix, int column, int[] placeOf)
        where T : unmanaged, INumberBase<T>
    {
        for (int entry = matrix.Starts[column]; entry < matrix.Starts[column + 1]; entry++)
        {
            if (placeOf[matrix.Indices[entry]] is >= 0 and int place)
            {
                yield return (place, Real(matrix.Values[entry]));
            }
        }
    }
}
