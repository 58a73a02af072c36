namespace Owl.Solver.Summaries;

/// <summary>Some rows of a dense table, which it borrows. It keeps only each column's mean and spread, and the other rows count as zeros.</summary>
internal sealed class DenseSample<TRow, T> : ISample<T>
    where TRow : unmanaged, INumberBase<TRow>
    where T : unmanaged, INumberBase<T>
{
    // Squares of lengths within this factor of 1 neither overflow nor lose digits.
    private const double SafeLength = 1e100;

    private readonly DenseRows<TRow, T> _table;
    private readonly double[] _weights;

    /// <summary>It takes one pass.</summary>
    /// <param name="table">The rows.</param>
    /// <param name="weights">One for each row, of which some are above zero.</param>
    /// <param name="threads">How many share the pass.</param>
    public DenseSample(DenseRows<TRow, T> table, double[] weights, int threads)
    {
        (_table, _weights, Weight, Rows) = (table, weights, TensorPrimitives.Sum<double>(weights), weights.Length - weights.AsSpan().Count(0));
        (Means, Spreads) = (new T[Columns], new double[Columns]);
        using var team = new Team(threads);
        int parts = Math.Min(team.PartsFor((long)table.Rows * Columns), 1 + (Columns / 64));
        team.ForEach(parts, int.MaxValue, part => Measure(Team.Share(Columns, part, parts, 8)));
    }

    public long Rows { get; }

    public int Columns => _table.Columns;

    public bool KeepsRows => true;

    public double Weight { get; }

    /// <summary>They are not conjugated.</summary>
    public T[] Means { get; }

    /// <summary>Each column's length about its mean. It is NaN if the column's values are too large, too small or not finite.</summary>
    public double[] Spreads { get; }

    public UnitTable<T> Normalize(bool centres, LinearAlgebra<T> algebra)
    {
        double[] lengths = new double[Columns];
        for (int j = 0; j < lengths.Length; j++)
        {
            double length = centres ? Spreads[j] : double.Hypot(Spreads[j], Scalar.Abs(Means[j]) * Math.Sqrt(Weight));
            lengths[j] = UnitTable<T>.IsConstant(length, centres ? Means[j] : T.Zero, Weight) ? 0 : length;
        }

        T[] centre = centres ? Means : new T[Columns];
        return new UnitTable<T>(Weight, Array.ConvertAll(Means, Scalar.Conjugate), lengths)
        {
            Borrowed = sizes => new TableColumns<TRow, T>(_table, _weights, centre, lengths, sizes),
        };
    }

    public void Dispose()
    {
    }

    // Every value is measured from the first, so that a large mean costs no digits and a constant column is exactly zero.
    private void Measure((int First, int Count) range)
    {
        (int first, int count, int firstRow) = (range.First, range.Count, _weights.AsSpan().IndexOfAnyExcept(0));
        (T[] origins, T[] sums, T[] squares) = (new T[count], new T[count], new T[count]);
        for (int j = 0; j < count; j++)
        {
            origins[j] = _table[firstRow, first + j];
        }

        using var workspace = new Workspace(0);
        _table.ForEachTile(first, count, [], workspace, (tile, row, column) =>
        {
            Range own = (column - first)..(column - first + tile.Columns);
            ColumnKernels.AddMoments(tile, _weights.AsSpan(row, tile.Rows), origins.AsSpan(own), sums.AsSpan(own), squares.AsSpan(own));
        });

        for (int j = 0; j < count; j++)
        {
            double squared = Scalar.Real(squares[j]) + Scalar.Imaginary(squares[j]);
            Means[first + j] = origins[j] + Scalar.Times(sums[j], 1 / Weight);
            double size = Math.Sqrt(squared + (Scalar.AbsSquared(origins[j]) * Weight));
            bool isSafe = size is > 1 / SafeLength and < SafeLength || (size == 0 && IsAllZero(first + j));
            Spreads[first + j] = isSafe ? Math.Sqrt(Math.Max(0, squared - (Scalar.AbsSquared(sums[j]) / Weight))) : double.NaN;
        }
    }

    private bool IsAllZero(int column) => Enumerable.Range(0, _table.Rows).All(row => _weights[row] == 0 || T.IsZero(_table[row, column]));
}
