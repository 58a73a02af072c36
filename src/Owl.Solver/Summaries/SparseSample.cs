using Owl.Solver.Operators;

namespace Owl.Solver.Summaries;

/// <summary>
/// Some rows of a sparse table, which it borrows. A column that is mostly zeros is centred only implicitly. One that is mostly
/// filled is centred outright: its mean may dwarf its spread, and its zeros take little room.
/// </summary>
internal sealed class SparseSample<T> : ISample<T>
    where T : unmanaged, INumberBase<T>
{
    private const int LeftOut = -1;

    private readonly SparseData<T> _table;

    // For each row of the table, its place here.
    private readonly int[] _placeOf;

    // For each place: the root of its weight, and its share of the total.
    private readonly double[] _roots;
    private readonly double[] _shares;
    private readonly bool _isEven;

    /// <summary>Takes the rows that pass and have a weight.</summary>
    public SparseSample(SparseData<T> table, Func<int, bool> takes)
    {
        int[] rows = [.. Enumerable.Range(0, table.Rows).Where(row => table.Weight(row) > 0 && takes(row))];
        (_table, _placeOf, Weight) = (table, new int[table.Rows], rows.Sum(table.Weight));
        Array.Fill(_placeOf, LeftOut);
        for (int place = 0; place < rows.Length; place++)
        {
            _placeOf[rows[place]] = place;
        }

        _roots = [.. rows.Select(row => Math.Sqrt(table.Weight(row)))];
        _shares = [.. rows.Select(row => table.Weight(row) / Weight)];
        _isEven = Array.TrueForAll(_shares, share => share == _shares[0]);
    }

    public long Rows => _roots.Length;

    public int Columns => _table.Columns;

    public bool KeepsRows => true;

    public double Weight { get; }

    public UnitTable<T> Normalize(bool centres, LinearAlgebra<T> algebra)
    {
        var levels = new Level[Columns];
        algebra.Team.ForEach(Columns, 1 + (Rows / 256), column => levels[column] = LevelOf(column, centres));
        SparseColumns<T> atoms = Build([.. Enumerable.Range(0, Columns)], levels, isOwnMean: centres, algebra.Team);
        T[] means = Array.ConvertAll(levels, level => Scalar.Conjugate(level.Fill));
        return new UnitTable<T>(Weight, means, atoms.Lengths.ToArray()) { Sparse = atoms };
    }

    /// <summary>These columns, each less its own mean.</summary>
    public SparseColumns<T> Centred(int[] columns, Team team) =>
        Build(columns, Array.ConvertAll(columns, column => LevelOf(column, centres: true)), isOwnMean: true, team);

    /// <summary>These columns as a model sees them that was made from other rows.</summary>
    /// <param name="columns">The columns.</param>
    /// <param name="training">The other rows, whose means fill the gaps.</param>
    /// <param name="means">For every column of the table, the conjugate of what to take off.</param>
    /// <param name="team">The threads.</param>
    public SparseColumns<T> SeenFrom(int[] columns, SparseSample<T> training, T[] means, Team team)
    {
        Level Seen(int column) => new(Scalar.Conjugate(means[column]), T.Zero, _table.HasGaps ? training.Mean(column) : T.Zero);
        return Build(columns, Array.ConvertAll(columns, Seen), isOwnMean: false, team);
    }

    /// <summary>The mean of a column's values that are not missing.</summary>
    public T Mean(int column) => LevelOf(column, centres: true).Fill;

    public void Dispose()
    {
    }

    // On a tall table, looking these up for each entry would miss the cache.
    private int PlaceOf(int row) => _roots.Length == _placeOf.Length ? row : _placeOf[row];

    private double Root(int place) => _roots[_isEven ? 0 : place];

    private double Share(int place) => _shares[_isEven ? 0 : place];

    private int EntriesOf(int column)
    {
        ReadOnlySpan<int> rows = _table.RowsOf(column);
        if (Rows == _table.Rows)
        {
            return rows.Length;
        }

        int entries = 0;
        foreach (int row in rows)
        {
            entries += _placeOf[row] == LeftOut ? 0 : 1;
        }

        return entries;
    }

    private bool IsMostlyFilled(int entries) => 2L * entries > Rows;

    // A filled column is measured from its first value, so that a large mean costs no digits and a constant one becomes exactly zero.
    private Level LevelOf(int column, bool centres)
    {
        ReadOnlySpan<int> rows = _table.RowsOf(column);
        ReadOnlySpan<T> values = _table.ValuesOf(column);
        int entries = EntriesOf(column);
        T? origin = IsMostlyFilled(entries) ? null : T.Zero;
        (double real, double imaginary, double present, double missing) = (0, 0, 0, 0);
        for (int entry = 0; entry < rows.Length; entry++)
        {
            if (PlaceOf(rows[entry]) is not LeftOut and int place)
            {
                if (T.IsNaN(values[entry]))
                {
                    missing += Share(place);
                    continue;
                }

                T step = values[entry] - (origin ??= values[entry]);
                real += Share(place) * Scalar.Real(step);
                imaginary += Share(place) * Scalar.Imaginary(step);
                present += Share(place);
            }
        }

        double ofZeros = entries == Rows ? 0 : Math.Max(0, 1 - present - missing);
        T start = origin ?? T.Zero, sum = Scalar.From<T>(real, imaginary) - Scalar.Times(start, ofZeros);
        T offset = present > 0 ? Scalar.Times(sum, 1 / (present + ofZeros)) : T.Zero;
        return centres ? new Level(start, offset, start + offset) : new Level(T.Zero, T.Zero, start + offset);
    }

    private SparseColumns<T> Build(int[] columns, Level[] levels, bool isOwnMean, Team team)
    {
        int[] starts = new int[columns.Length + 1];
        for (int i = 0; i < columns.Length; i++)
        {
            int entries = EntriesOf(columns[i]);
            long end = starts[i] + (IsMostlyFilled(entries) ? Rows : entries);
            starts[i + 1] = end <= Array.MaxLength
                ? (int)end
                : throw new InsufficientMemoryException($"This table needs more than {Array.MaxLength} entries once it is centred.");
        }

        var lines = new SparseLines<T>(SparseLayout.ByColumns, _roots.Length, starts, new int[starts[^1]], new T[starts[^1]]);
        (double[] lengths, T[] offsets) = (new double[columns.Length], new T[columns.Length]);
        team.ForEach(columns.Length, 1 + (starts[^1] / Math.Max(1, columns.Length)), i =>
        {
            Span<int> places = lines.Indices.AsSpan(starts[i]..starts[i + 1]);
            Span<T> values = lines.ValuesOf(i);
            bool isFull = places.Length == Rows;
            T centre = levels[i].Origin + levels[i].Offset;
            double length = isFull ? WriteFull(columns[i], levels[i], places, values) : WriteEntries(columns[i], levels[i], places, values);
            bool isConstant = UnitTable<T>.IsConstant(length, isOwnMean ? centre : T.Zero, Weight);
            double perLength = isConstant ? 0 : 1 / length;
            Vectors.Scale(values, perLength);
            Vectors.Conjugate(values);
            (lengths[i], offsets[i]) = (isConstant ? 0 : length, isFull ? T.Zero : Scalar.Times(Scalar.Conjugate(centre), perLength));
        });
        return new SparseColumns<T>(lines, lengths, offsets.ContainsAnyExcept(T.Zero) ? offsets : [], Array.ConvertAll(_roots, root => Scalar.From<T>(root)));
    }

    // Writes the weighted column less its centre, zeros and all, and returns its length.
    private double WriteFull(int column, in Level level, Span<int> places, Span<T> values)
    {
        ReadOnlySpan<int> rows = _table.RowsOf(column);
        ReadOnlySpan<T> stored = _table.ValuesOf(column);
        for (int entry = 0; entry < rows.Length; entry++)
        {
            if (PlaceOf(rows[entry]) is not LeftOut and int place)
            {
                values[place] = T.IsNaN(stored[entry]) ? level.Fill : stored[entry];
            }
        }

        for (int place = 0; place < values.Length; place++)
        {
            places[place] = place;
            values[place] = Scalar.Times(values[place] - level.Origin - level.Offset, Root(place));
        }

        return Vectors.Norm<T>(values);
    }

    // Writes the weighted entries as they are, and returns the length of the whole column less its centre.
    private double WriteEntries(int column, in Level level, Span<int> places, Span<T> values)
    {
        ReadOnlySpan<int> rows = _table.RowsOf(column);
        ReadOnlySpan<T> stored = _table.ValuesOf(column);
        T centre = level.Origin + level.Offset;
        double ofZeros = 1;
        for (int entry = 0, next = 0; entry < rows.Length; entry++)
        {
            if (PlaceOf(rows[entry]) is not LeftOut and int place)
            {
                places[next] = place;
                values[next++] = Scalar.Times((T.IsNaN(stored[entry]) ? level.Fill : stored[entry]) - centre, Root(place));
                ofZeros -= Share(place);
            }
        }

        double length = double.Hypot(Vectors.Norm<T>(values), Scalar.Abs(centre) * Math.Sqrt(Math.Max(0, ofZeros) * Weight));
        for (int i = 0; i < values.Length; i++)
        {
            values[i] += Scalar.Times(centre, Root(places[i]));
        }

        return length;
    }

    /// <summary>What is taken off a column, in two parts, and what a missing value counts as.</summary>
    private readonly record struct Level(T Origin, T Offset, T Fill);
}
