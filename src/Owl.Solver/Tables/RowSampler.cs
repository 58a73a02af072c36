namespace Owl.Solver.Tables;

/// <summary>Gathers the <see cref="RowSample"/> of a table that streams by.</summary>
/// <param name="features">The columns of a row that are features.</param>
/// <param name="targets">Those that are targets.</param>
internal sealed class RowSampler(int[] features, int[] targets)
{
    private readonly Reservoir _reservoir = new();
    private readonly List<double[]> _rows = [];
    private int[] _kept = [];

    /// <summary>Whether the first row has shown that no rule applies.</summary>
    public bool IsIdle => _rows.Count > 0 && !_kept.Intersect(features).Any();

    /// <summary>A column that no rule can need reads as zeros.</summary>
    public RowSample Sample
    {
        get
        {
            Dictionary<int, int> placeOf = _kept.Index().ToDictionary(column => column.Item, column => column.Index);
            return new(_rows.Count, _reservoir.Seen, column => placeOf.TryGetValue(column, out int place) ? _rows.Select((row, i) => (i, row[place])) : []);
        }
    }

    public void Add<T>(ReadOnlySpan<T> row)
        where T : unmanaged, INumberBase<T>
    {
        if (_reservoir.Next() is not { } place)
        {
            return;
        }

        _kept = _rows.Count == 0 ? Needed(row.ToArray()) : _kept;
        if (place == _rows.Count)
        {
            _rows.Add(new double[_kept.Length]);
        }

        for (int j = 0; j < _kept.Length; j++)
        {
            _rows[place][j] = RowSample.Real(row[_kept[j]]);
        }
    }

    // Codes are judged by every feature. Without those, only whole numbers matter.
    private int[] Needed<T>(T[] firstRow)
        where T : unmanaged, INumberBase<T>
    {
        bool MayBeWhole(int column) => Codes.MayBeOne(RowSample.Real(firstRow[column]));
        bool mayHaveCodes = targets is [int lone] && MayBeWhole(lone);
        return [.. features.Where(column => mayHaveCodes || MayBeWhole(column)).Union(targets)];
    }
}
