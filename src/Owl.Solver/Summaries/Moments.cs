namespace Owl.Solver.Summaries;

/// <summary>
/// The weighted means of a table's columns, and a factor F with FFᴴ equal to their centred scatter.
/// Each table column is a row here, conjugated. New samples wait beside F until a batch is centred, and
/// F is cut back by an LQ factorisation when its storage is full. Every value is first measured from the
/// first sample, so a large mean costs no digits and a constant column is exactly zero.
/// </summary>
internal sealed class Moments<T> : IDisposable
    where T : unmanaged, INumberBase<T>
{
    // Rows are taken in bands of about so many entries, and at least enough rows to fill cache lines when they are transposed.
    private const int BandEntries = 1 << 20;
    private const int ShortestBand = 32;
    private const int LongestBand = 1024;

    private readonly FactorStorage<T> _storage;
    private readonly List<double> _waitingWeights = [];
    private int _settled;

    public Moments(int columns, long expectedRows, Backend backend, int threads)
    {
        _storage = new FactorStorage<T>(columns, expectedRows, backend, threads);
        (Origin, Offset) = (new T[columns], new T[columns]);
    }

    public long Samples { get; private set; }

    /// <summary>The total weight of the settled samples.</summary>
    public double Weight { get; private set; }

    /// <summary>The first sample. The mean is this plus <see cref="Offset"/>.</summary>
    public T[] Origin { get; }

    public T[] Offset { get; }

    /// <summary>F, after <see cref="Settle"/>.</summary>
    public Block<T> Factor => _storage.Values.Left(_settled);

    /// <summary>It may abandon a compression. The summary is of no use after that.</summary>
    public IAlarm? Alarm
    {
        get => _storage.Algebra.Workspace.Alarm;
        set => _storage.Algebra.Watch(value);
    }

    // The last place is kept for the step between two means.
    private int Room => _storage.Values.Columns - _settled - _waitingWeights.Count - 1;

    /// <summary>Adds the rows of two matrices side by side, which may be of a narrower type.</summary>
    public void Add<TRow>(ReadOnlyMatrixSpan<TRow> left, ReadOnlyMatrixSpan<TRow> right, ReadOnlySpan<double> weights)
        where TRow : unmanaged, INumberBase<TRow>
    {
        (T[] buffer, int band) = ([], Math.Clamp(BandEntries / Origin.Length, ShortestBand, LongestBand));
        for (int row = 0; row < left.Rows;)
        {
            if (!weights.IsEmpty && weights[row] == 0)
            {
                row++;
                continue;
            }

            ((long)row * Origin.Length > BandEntries ? Alarm : null)?.Check();
            MakeRoom();
            int count = Math.Min(Math.Min(Room, band), left.Rows - row), at = _settled + _waitingWeights.Count;
            count = !weights.IsEmpty && weights.Slice(row, count).IndexOf(0) is > 0 and int zero ? zero : count;
            Block<T> place = _storage.Values.ColumnRange(at, count);
            Transposition.Copy(Widening.Of(left.Slice(row, count, 0, left.Columns), ref buffer), place.Top(left.Columns).Span, conjugate: true, _storage.Algebra.Team);
            Transposition.Copy(Widening.Of(right.Slice(row, count, 0, right.Columns), ref buffer), place.RowRange(left.Columns, right.Columns).Span, conjugate: true);
            for (int j = 0; Samples == 0 && j < Origin.Length; j++)
            {
                Origin[j] = place[j, 0];
            }

            for (int end = row + count; row < end; row++, Samples++)
            {
                _waitingWeights.Add(weights.IsEmpty ? 1 : weights[row]);
            }
        }
    }

    /// <summary>Adds the other's samples. Our column j is its column map[j], or zeros for −1.</summary>
    public void Merge(Moments<T> other, int[]? map)
    {
        other.Settle();
        Merge(other.Samples, other.Weight, Mapped(other.Origin), Mapped(other.Offset), other.Factor.View, map);
        GC.KeepAlive(other);

        T[] Mapped(T[] values) => map is null ? values : [.. map.Select(column => column < 0 ? T.Zero : values[column])];
    }

    public void Merge(long samples, double weight, ReadOnlySpan<T> origin, ReadOnlySpan<T> offset, ReadOnlyMatrixSpan<T> factor, int[]? map = null)
    {
        if (samples == 0)
        {
            return;
        }

        Settle();
        for (int done = 0; done < factor.Columns;)
        {
            MakeRoom();
            int count = Math.Min(Room, factor.Columns - done);
            Block<T> place = _storage.Values.ColumnRange(_settled, count);
            place.Clear();
            for (int j = 0; j < Origin.Length; j++)
            {
                if ((map?[j] ?? j) is >= 0 and int source)
                {
                    factor.Row(source).Slice(done, count).CopyTo(place.Row(j));
                }
            }

            (done, _settled) = (done + count, _settled + count);
        }

        if (Samples == 0)
        {
            origin.CopyTo(Origin);
        }

        for (int j = 0; j < Origin.Length; j++)
        {
            Combine(j, origin[j] - Origin[j] + offset[j], weight, _settled);
        }

        (_settled, Weight, Samples) = (_settled + (Weight > 0 ? 1 : 0), Weight + weight, Samples + samples);
    }

    /// <summary>Centres the waiting samples and makes them part of F.</summary>
    public void Settle()
    {
        int count = _waitingWeights.Count;
        if (count == 0)
        {
            return;
        }

        double total = _waitingWeights.Sum();
        bool isWeighted = _waitingWeights.Exists(weight => weight != 1);
        using Workspace.Scope scope = _storage.Algebra.Workspace.Open();
        Block<T> factors = _storage.Algebra.Workspace.Matrix<T>(3, count);
        for (int i = 0; i < count; i++)
        {
            factors[0, i] = T.One;
            factors[1, i] = Scalar.From<T>(_waitingWeights[i] / total);
            factors[2, i] = Scalar.From<T>(Math.Sqrt(_waitingWeights[i]));
        }

        _storage.Algebra.Team.ForEach(Origin.Length, count, j =>
        {
            ReadOnlySpan<T> ones = factors.Row(0), shares = factors.Row(1), roots = factors.Row(2);
            Span<T> values = _storage.Values.Row(j).Slice(_settled, count);
            Vectors.Add(values, -Origin[j], ones);
            T mean = Vectors.Dot<T>(values, shares);
            Vectors.Add(values, -mean, ones);
            if (isWeighted)
            {
                TensorPrimitives.Multiply(values, roots, values);
            }

            Combine(j, mean, total, _settled + count);
        });

        (_settled, Weight) = (_settled + count + (Weight > 0 ? 1 : 0), Weight + total);
        _waitingWeights.Clear();
    }

    /// <summary>After <see cref="Settle"/>: the length of a column less a value, which is conjugated as the means are.</summary>
    public double LengthAbout(int column, T centre) =>
        double.Hypot(Vectors.Norm<T>(Factor.Row(column)), Scalar.Abs(Origin[column] - centre + Offset[column]) * Math.Sqrt(Weight));

    /// <summary>Settles, and cuts F to no more columns than rows.</summary>
    public void Compact()
    {
        Settle();
        while (_settled > Origin.Length)
        {
            _settled = _storage.Compress(_settled);
        }
    }

    /// <summary>Makes F the factor of the scatter about zero. The means are then zero.</summary>
    public void Uncentre()
    {
        Settle();
        if (_settled == _storage.Values.Columns)
        {
            MakeRoom();
        }

        for (int j = 0; j < Origin.Length; j++)
        {
            _storage.Values[j, _settled] = Scalar.Times(Origin[j] + Offset[j], Math.Sqrt(Weight));
            Origin[j] = Offset[j] = T.Zero;
        }

        _settled++;
    }

    /// <summary>As if every sample had had a multiple of one column added to another.</summary>
    public void AddToColumn(int column, T factor, int source)
    {
        Settle();
        factor = Scalar.Conjugate(factor);
        double before = Vectors.Norm<T>(Factor.Row(column));
        Vectors.Add(Factor.Row(column), factor, Factor.Row(source));
        Offset[column] += factor * (Origin[source] + Offset[source]);

        // What is left when the two cancel is rounding, which must not be standardised into a column.
        if (Vectors.Norm<T>(Factor.Row(column)) <= Scalar.RankTolerance<T>() * before)
        {
            Factor.Row(column).Clear();
        }
    }

    public void Dispose() => _storage.Dispose();

    // The scatter of two groups is the sum of theirs and that of their two means.
    private void Combine(int j, T mean, double weight, int place)
    {
        T step = mean - Offset[j];
        double share = weight / (Weight + weight);
        Offset[j] += Scalar.Times(step, share);
        _storage.Values[j, place] = Scalar.Times(step, Math.Sqrt(Weight * share));
    }

    private void MakeRoom()
    {
        if (Room <= 0 && !_storage.TryGrow(_settled + _waitingWeights.Count))
        {
            Settle();
            _settled = _storage.Compress(_settled);
        }
    }
}
