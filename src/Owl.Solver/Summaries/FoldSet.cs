namespace Owl.Solver.Summaries;

/// <summary>The summaries of a table's folds, which it borrows, and the training and held-out sets that they make.</summary>
internal sealed class FoldSet<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly IReadOnlyList<DataSummary<T>> _folds;
    private readonly SelectionOptions _options;

    /// <param name="folds">A summary of each fold.</param>
    /// <param name="gaps">The columns with missing values. Their markers are the summaries' last columns, in this order.</param>
    /// <param name="options">The threads and the backend.</param>
    public FoldSet(IReadOnlyList<DataSummary<T>> folds, Gap[] gaps, SelectionOptions options)
    {
        (_folds, Gaps, _options) = (folds, gaps, options);
        if (folds.Count > 1 && folds.Any(fold => fold.Rows == 0))
        {
            throw new ArgumentException($"There are {folds.Count} folds, but only {folds.Sum(fold => fold.Rows)} rows to share among them.");
        }

        // Each fold is merged many times, so it pays to shorten it once.
        foreach (DataSummary<T> fold in folds.Count > 1 ? folds : [])
        {
            fold.Moments.Compact();
        }
    }

    public int Count => _folds.Count;

    public Gap[] Gaps { get; }

    /// <summary>The table's columns, without the markers.</summary>
    public int Columns => _folds[0].Columns - Gaps.Length;

    public int[] All => [.. Enumerable.Range(0, Count)];

    public long Rows(IEnumerable<int> folds) => folds.Sum(fold => _folds[fold].Rows);

    /// <summary>For each gap, the mean of the values that these folds have, less the fill.</summary>
    public T[] Shifts(int[] folds) => [.. Gaps.Select((gap, g) =>
    {
        T fill = Scalar.Conjugate(Scalar.From<T>(gap.Fill.Real, gap.Fill.Imaginary));
        (T excess, double present, double all) = (T.Zero, 0, 0);
        foreach (Moments<T> moments in folds.Select(fold => _folds[fold].Moments))
        {
            excess += Scalar.Times(moments.Origin[gap.Column] - fill + moments.Offset[gap.Column], moments.Weight);
            present += moments.Weight * (1 - Scalar.Real(moments.Origin[Columns + g] + moments.Offset[Columns + g]));
            all += moments.Weight;
        }

        return present > Scalar.RankTolerance<T>() * all ? Scalar.Conjugate(Scalar.Times(excess, 1 / present)) : T.Zero;
    })];

    /// <summary>A new summary of these folds, whose missing values are moved by these <see cref="Shifts"/>.</summary>
    public DataSummary<T> Merge(int[] folds, T[] shifts)
    {
        DataSummary<T> marked = MergeColumns(folds, null);
        if (Gaps.Length == 0)
        {
            return marked;
        }

        using (marked)
        {
            for (int g = 0; g < Gaps.Length; g++)
            {
                marked.Moments.AddToColumn(Gaps[g].Column, shifts[g], Columns + g);
            }

            return marked.Copy([.. Enumerable.Range(0, Columns)]);
        }
    }

    /// <summary>A new summary of these folds with only these columns, or with all and the markers.</summary>
    public DataSummary<T> MergeColumns(int[] folds, int[]? columns)
    {
        long depth = folds.Sum(fold => _folds[fold].Moments.Factor.Columns + 2L);
        var whole = new DataSummary<T>(columns?.Length ?? _folds[0].Columns, depth, _options.Threads, _options.Backend);
        foreach (int fold in folds)
        {
            whole.Moments.Merge(_folds[fold].Moments, columns);
        }

        return whole;
    }
}
