namespace Owl.Solver.Tables;

/// <summary>The rows of a table that a <see cref="Reservoir"/> drew, which is all that the rules of this folder read.</summary>
/// <param name="Rows">How many it holds.</param>
/// <param name="AllRows">How many the table has.</param>
/// <param name="Entries">A column's values, but for zeros that are not stored. NaN is a missing value.</param>
internal sealed record RowSample(int Rows, long AllRows, Func<int, IEnumerable<(int Row, double Value)>> Entries)
{
    /// <summary>If set, it may end the reading.</summary>
    public IAlarm? Alarm { get; init; }

    /// <summary>If set, a quick look that is false only for a column with a value that is no whole number.</summary>
    public Func<int, bool>? MayBeWhole { get; init; }

    /// <summary>Of dense features, with the targets as further columns.</summary>
    public static RowSample Of<T>(Block<T> features, Block<T> targets, IReadOnlyList<double> weights)
        where T : unmanaged, INumberBase<T>
    {
        (int[] rows, long all) = Reservoir.Draw(features.Rows, weights);
        T At(int row, int column) => column < features.Columns ? features[row, column] : targets[row, column - features.Columns];
        bool IsWhole(int column)
        {
            int place = 0;
            while (place < rows.Length && double.IsInteger(Real(At(rows[place], column))))
            {
                place++;
            }

            return place == rows.Length;
        }

        return new(rows.Length, all, column => rows.Select((row, place) => (place, Real(At(row, column))))) { MayBeWhole = IsWhole };
    }

    /// <summary>Of sparse features, with the targets as further columns. Both are stored by columns.</summary>
    public static RowSample Of<T>(SparseLines<T> features, SparseLines<T> targets, IReadOnlyList<double> weights)
        where T : unmanaged, INumberBase<T>
    {
        (int[] rows, long all) = Reservoir.Draw(features.Rows, weights);
        int[] placeOf = [.. Enumerable.Repeat(-1, features.Rows)];
        foreach ((int place, int row) in rows.Index())
        {
            placeOf[row] = place;
        }

        IEnumerable<(int, double)> Stored(SparseLines<T> matrix, int column) =>
            from entry in Enumerable.Range(matrix.Starts[column], matrix.Starts[column + 1] - matrix.Starts[column])
            where placeOf[matrix.Indices[entry]] >= 0
            select (placeOf[matrix.Indices[entry]], Real(matrix.Values[entry]));
        return new(rows.Length, all, column => column < features.Count ? Stored(features, column) : Stored(targets, column - features.Count));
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
}
