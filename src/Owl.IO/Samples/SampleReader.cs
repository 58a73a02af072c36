using Owl.Solver.Summaries;

namespace Owl.IO.Samples;

/// <summary>Rows that are ready to be summarised.</summary>
/// <param name="Rows">Their numbers.</param>
/// <param name="Weights">Empty if there are none.</param>
/// <param name="Keys">What decides each row's fold. Empty if they are all alike.</param>
internal sealed record SampleChunk<T>(Matrix<T> Rows, double[] Weights, FoldKey[] Keys)
    where T : unmanaged
{
    /// <summary>Beside sparse features: where each row stands among all, those that were dropped included.</summary>
    public int[] Places { get; init; } = [];
}

/// <summary>Streams a user's files as finite numbers: labels become indicators, and missing values are dealt with as asked.</summary>
internal sealed class SampleReader : IDisposable
{
    private const int MostClasses = 1000;

    private readonly SampleRequest _request;
    private readonly SamplePlan _plan;
    private readonly RawRows _raw;

    // Places in a raw row, or −1.
    private readonly int _weightColumn;
    private readonly int _classColumn;
    private readonly int _groupColumn;

    private List<string> _ofColumns = [];
    private Complex[] _means = [];

    // The raw columns that have a marker.
    private int[] _marked = [];
    private long _mended;

    public SampleReader(SampleRequest request, Inputs inputs)
    {
        // A part with no rows cannot tell numbers from text, so it never sets the columns.
        string[] files = request.Files;
        Table first = inputs.OpenPart(files[0], request.Transpose);
        for (int tried = 1; first.RowCount == 0 && tried < files.Length; tried++)
        {
            first.Dispose();
            files = [.. files[1..], files[0]];
            first = inputs.OpenPart(files[0], request.Transpose);
        }

        request = request with { Files = files };
        try
        {
            (_request, _plan) = (request, first.Width > 0 ? new SamplePlan(first, request, inputs) : throw first.Fault("it has no rows of data"));
            _raw = request.Share.Parts > 1 && _plan.SideFiles.Count > 0
                ? throw new ArgumentException("With --mpi, targets and weights must be columns of the data, not files of their own.")
                : new RawRows(_plan, request, inputs, first);
            _weightColumn = Array.FindIndex(_plan.Raw, column => column.Kind == RawKind.Weight);
            _classColumn = Array.FindIndex(_plan.Raw, column => column.HasClasses);
            _groupColumn = Array.FindIndex(_plan.Raw, column => column.Kind == RawKind.Group);

            // Only labels and means take a pass of their own.
            if (request.Missing != MissingValues.Mean && Array.TrueForAll(_plan.Raw, column => column.Labels is null))
            {
                inputs.ExpectOnePass();
            }
        }
        catch
        {
            first.Dispose();
            throw;
        }
    }

    public bool IsComplex => _plan.IsComplex;

    public long ExpectedRows => _raw.ExpectedRows;

    public IEnumerable<string> Notices => _mended == 0 ? _raw.Notices.Concat(_ofColumns)
        : _raw.Notices.Concat(_ofColumns).Append(_request.Missing == MissingValues.Mean ? ColumnMeans.Notice(_mended) : $"{_mended} row(s) with missing values were dropped.");

    /// <summary>The features, if they stay sparse. The header and the chunks then have only the other columns.</summary>
    public SparseFeatures? Sparse => _plan.Sparse;

    public bool HasClasses => _classColumn >= 0;

    /// <summary>After <see cref="ReadHeader"/>, if rows are grouped: what each group holds.</summary>
    public GroupCensus? Groups { get; private set; }

    /// <summary>After <see cref="ReadHeader"/>: the columns that have a marker.</summary>
    public Gap[] Gaps { get; private set; } = [];

    /// <summary>Reads the files once beforehand only if levels, classes, groups or means must be known first.</summary>
    /// <param name="marksGaps">Whether a column that is filled with its mean gets a marker, so that each fold can use a mean of its own.</param>
    /// <param name="token">Stops the reading.</param>
    public SampleHeader ReadHeader<T>(bool marksGaps, CancellationToken token)
        where T : unmanaged, INumberBase<T>
    {
        RawColumn[] raw = _plan.Raw;
        if (Array.Exists(raw, column => column.IsCategory))
        {
            _ofColumns = Categories.Settle(raw, _raw.Read<T>(wholeTable: true, token).Sum(chunk => (long)chunk.Rows));
        }

        bool needsMeans = _request.Missing == MissingValues.Mean;
        var means = new ColumnMeans(needsMeans ? raw.Length : 0, _weightColumn);
        Groups = _groupColumn < 0 ? null : new GroupCensus();
        bool needsAllRows = needsMeans || Groups is not null;
        foreach (Matrix<T> chunk in needsAllRows || HasClasses ? _raw.Read<T>(wholeTable: needsAllRows, token) : [])
        {
            if (Array.Find(raw, column => column.HasClasses && column.Labels!.Labels.Count > MostClasses) is { } crowded)
            {
                throw new ArgumentException($"The target '{crowded.Name}' has more than {MostClasses} classes, so it looks like an identifier.");
            }

            for (int row = 0; needsAllRows && row < chunk.Rows; row++)
            {
                if (needsMeans)
                {
                    means.Add<T>(chunk.Row(row));
                }

                if (Groups is not null && Counts<T>(chunk.Row(row)) && (needsMeans || !HasGap<T>(chunk.Row(row))))
                {
                    Groups.Add(KeyOf<T>(chunk.Row(row)));
                }
            }
        }

        _means = needsMeans ? means.ToArray() : [];
        _marked = needsMeans && marksGaps ? [.. Enumerable.Range(0, raw.Length).Where(j => raw[j] is { IsData: true, Labels: null } && means.HasGaps(j))] : [];
        SampleColumn[][] columns = [.. raw.Select(ColumnsOf)];
        int[] places = new int[raw.Length];
        for (int j = 1; j < places.Length; j++)
        {
            places[j] = places[j - 1] + columns[j - 1].Length;
        }

        Gaps = [.. _marked.Select(j => new Gap(places[j], _means[j]))];
        IEnumerable<SampleColumn> markers = _marked.Select(j => new SampleColumn($"missing {raw[j].Name}", -1, ColumnKind.Marker));
        return new SampleHeader(_request.Files[0], [.. columns.SelectMany(some => some), .. markers]);
    }

    /// <summary>Call <see cref="ReadHeader"/> first. Each chunk is valid until the next.</summary>
    public IEnumerable<SampleChunk<T>> Read<T>(SampleHeader header, CancellationToken token)
        where T : unmanaged, INumberBase<T>
    {
        int width = header.Columns.Length;
        bool isReady = Sparse is null && _weightColumn < 0 && _request.Missing == MissingValues.Refuse && _plan.Raw.All(column => column.Labels is null);
        T[] values = [];
        _mended = 0;
        long passed = 0;
        foreach (Matrix<T> chunk in _raw.Read<T>(wholeTable: false, token))
        {
            if (isReady)
            {
                yield return new(chunk, [], []);
                continue;
            }

            values = values.Length < chunk.Rows * width ? new T[chunk.Rows * width] : values;
            List<double> weights = [];
            List<FoldKey> keys = [];
            List<int> places = [];
            for (int row = 0; row < chunk.Rows; row++, passed++)
            {
                if (Counts<T>(chunk.Row(row)) && TryConvert(chunk.Row(row), values.AsSpan(weights.Count * width, width)))
                {
                    weights.Add(_weightColumn < 0 ? 1 : Scalar.Real(chunk[row, _weightColumn]));
                    keys.Add(KeyOf<T>(chunk.Row(row)));
                    places.AddRange(Sparse is null ? [] : [checked((int)passed)]);
                }
            }

            yield return weights.Exists(value => value < 0)
                ? throw new ArgumentException($"--weights: a weight is {weights.Min().ToString(CultureInfo.InvariantCulture)}, but none may be negative.")
                : new(new Matrix<T>(values, weights.Count, width), [.. weights], [.. keys]) { Places = [.. places] };
        }
    }

    /// <summary>After <see cref="Read"/>: deals with the missing values of the sparse features. A row that is dropped loses its weight.</summary>
    public void MendSparse<T>(SparseLines<T> features, double[] weights)
        where T : unmanaged, INumberBase<T>
    {
        for (int entry = 0; _request.Missing != MissingValues.Refuse && entry < features.Entries; entry++)
        {
            int row = features.Indices[entry];
            if (T.IsNaN(features.Values[entry]) && weights[row] > 0)
            {
                _mended++;
                weights[row] = _request.Missing == MissingValues.DropRows ? 0 : weights[row];
            }
        }

        if (_plan.TargetsFile is { } file)
        {
            _ofColumns.AddRange(RepeatedTargets.AmongSparse(_plan, _raw.Read<T>(wholeTable: true, default), features, file));
        }
    }

    public void Dispose() => _raw.Dispose();

    private static SampleColumn[] ColumnsOf(RawColumn raw) =>
        !raw.IsData ? []
        : raw.IsCategory ? [.. raw.Labels!.Labels.Select(level => SampleColumn.OfLevel(raw.Name, level, raw.FileColumn))]
        : raw.Labels is { } book ? [.. book.Labels.Select(label => SampleColumn.OfClass(raw.Name, label, raw.FileColumn))]
        : [new SampleColumn(raw.Name, raw.FileColumn, raw.Kind == RawKind.Feature ? ColumnKind.Feature : ColumnKind.Target)];

    private bool Counts<T>(ReadOnlySpan<T> raw)
        where T : unmanaged, INumberBase<T> => _weightColumn < 0 || !T.IsZero(raw[_weightColumn]);

    private bool HasGap<T>(ReadOnlySpan<T> raw)
        where T : unmanaged, INumberBase<T>
    {
        for (int j = 0; j < raw.Length; j++)
        {
            if (T.IsNaN(raw[j]) && _plan.Raw[j].Kind != RawKind.LeftOut)
            {
                return true;
            }
        }

        return false;
    }

    private FoldKey KeyOf<T>(ReadOnlySpan<T> raw)
        where T : unmanaged, INumberBase<T> =>
        new(_classColumn < 0 ? null : (int)Scalar.Real(raw[_classColumn]), _groupColumn < 0 ? 0 : (int)Scalar.Real(raw[_groupColumn]));

    // False if the row is to be dropped.
    private bool TryConvert<T>(Span<T> raw, Span<T> row)
        where T : unmanaged, INumberBase<T>
    {
        Span<T> markers = row[^_marked.Length..];
        for (int gap = 0; gap < markers.Length; gap++)
        {
            markers[gap] = T.IsNaN(raw[_marked[gap]]) ? T.One : T.Zero;
        }

        if (!Mend(raw))
        {
            return false;
        }

        Expand<T>(raw, row);
        return true;
    }

    private bool Mend<T>(Span<T> row)
        where T : unmanaged, INumberBase<T>
    {
        for (int j = 0; j < row.Length; j++)
        {
            if (T.IsNaN(row[j]) && _plan.Raw[j].Kind != RawKind.LeftOut)
            {
                _mended++;
                if (_request.Missing == MissingValues.DropRows)
                {
                    return false;
                }

                row[j] = _plan.Raw[j].Labels is null
                    ? Scalar.From<T>(_means[j].Real, _means[j].Imaginary)
                    : throw new ArgumentException($"A label of '{_plan.Raw[j].Name}' is missing, and labels have no mean. Use --missing drop-rows.");
            }
        }

        return true;
    }

    private void Expand<T>(ReadOnlySpan<T> raw, Span<T> row)
        where T : unmanaged, INumberBase<T>
    {
        for (int j = 0, at = 0; j < raw.Length; j++)
        {
            if (_plan.Raw[j] is { IsData: true, Labels: { } book })
            {
                row.Slice(at, book.Labels.Count).Clear();
                row[at + (int)Scalar.Real(raw[j])] = T.One;
                at += book.Labels.Count;
            }
            else if (_plan.Raw[j].IsData)
            {
                row[at++] = raw[j];
            }
        }
    }
}
