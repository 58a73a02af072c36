using Owl.Solver.Summaries;
using Owl.Solver.Tables;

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
    private readonly SampleRequest _request;
    private readonly Inputs _inputs;
    private readonly SamplePlan _plan;
    private readonly RawRows _raw;

    // Places in a raw row, or −1.
    private readonly int _weightColumn;
    private readonly int _groupColumn;
    private readonly int _byColumn;
    private int _classColumn;

    // The places of the targets, if a missing one is skipped.
    private readonly int[] _skippable;

    // A lone target of numbers that may yet prove to be classes.
    private int _openTarget;

    // The rows for the review, until that is done.
    private RawSampler? _sampler;
    private bool _isReviewed;
    private long? _rowsOfCategories;
    private List<string> _ofColumns = [];
    private RowConverter _converter = new([], new([]), [], []);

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

        (request, _inputs) = (request with { Files = files }, inputs);
        try
        {
            (_request, _plan) = (request, first.Width > 0 ? new SamplePlan(first, request, inputs) : throw first.Fault("it has no rows of data"));
            _raw = request.Share.Parts > 1 && _plan.SideFiles.Count > 0
                ? throw new ArgumentException("With --mpi, targets and weights must be columns of the data, not files of their own.")
                : new RawRows(_plan, request, inputs, first);
            _weightColumn = Array.FindIndex(_plan.Raw, column => column.Kind == RawKind.Weight);
            _classColumn = Array.FindIndex(_plan.Raw, column => column.HasClasses);
            _groupColumn = Array.FindIndex(_plan.Raw, column => column.Kind == RawKind.Group);
            _byColumn = Array.FindIndex(_plan.Raw, column => column.Kind == RawKind.By);
            _skippable = [.. Enumerable.Range(0, _plan.Raw.Length).Where(j => request.SkipsTargets && _plan.Raw[j].Kind == RawKind.Target)];
            _openTarget = request.Classes is null && _plan.Raw.Where(column => column.Kind == RawKind.Target).ToArray() is [{ Labels: null } lone]
                ? Array.IndexOf(_plan.Raw, lone)
                : -1;
            ExpectOnePassIfPlain();
        }
        catch
        {
            first.Dispose();
            throw;
        }
    }

    public SampleReview Review => field ??= new(_request.Presumption);

    public bool IsComplex => _plan.IsComplex;

    public long ExpectedRows => _raw.ExpectedRows;

    public IEnumerable<string> Notices => _raw.Notices.Concat(_ofColumns).Concat(Review.Notices).Concat(_converter.Notices);

    /// <summary>The features, if they stay sparse. The header and the chunks then have only the other columns.</summary>
    public SparseFeatures? Sparse => _plan.Sparse;

    public bool HasClasses => _classColumn >= 0;

    /// <summary>After <see cref="ReadHeader"/>, if rows are grouped: what each group holds.</summary>
    public GroupCensus? Groups { get; private set; }

    /// <summary>After <see cref="ReadHeader"/>: the columns that have a marker.</summary>
    public Gap[] Gaps { get; private set; } = [];

    /// <summary>Whether the table is to be held as its entries, and not summarised. Categories take their pass over the files first.</summary>
    public bool StaysSparse<T>(CancellationToken token)
        where T : unmanaged, INumberBase<T> =>
        Sparse is not null || (_request.KeepsSparse && SettleCategories<T>(token) is { } rows && Categories.AreSmallerSparse(_plan.Raw, rows));

    /// <summary>Reads the files once beforehand only if levels, classes, groups or means must be known first.</summary>
    /// <param name="marksGaps">Whether a column that is filled with its mean gets a marker, so that each fold can use a mean of its own.</param>
    /// <param name="token">Stops the reading.</param>
    public SampleHeader ReadHeader<T>(bool marksGaps, CancellationToken token)
        where T : unmanaged, INumberBase<T>
    {
        RawColumn[] raw = _plan.Raw;
        SettleCategories<T>(token);
        if (_request.Share.Parts > 1 && _openTarget >= 0)
        {
            ReviewWholeTable<T>(token);
        }

        bool needsMeans = _request.FillsGaps, hasMissingTargets = false;
        var means = new ColumnMeans(needsMeans ? raw.Length : 0, _weightColumn);
        Groups = _groupColumn < 0 ? null : new GroupCensus();
        bool needsAllRows = needsMeans || Groups is not null || _byColumn >= 0 || _request.SkipsTargets;
        long rows = 0;
        foreach (Matrix<T> chunk in needsAllRows || HasClasses ? _raw.Read<T>(wholeTable: needsAllRows, token) : [])
        {
            rows += chunk.Rows;
            if (Array.Find(raw, column => column.HasClasses && column.Labels!.Labels.Count > Labels.MostLevels) is { } crowded)
            {
                throw new ArgumentException($"The target '{crowded.Name}' has more than {Labels.MostLevels} classes, so it looks like an identifier.");
            }

            for (int row = 0; needsAllRows && row < chunk.Rows; row++)
            {
                hasMissingTargets |= Counts<T>(chunk.Row(row)) && MissingTargets<T>(chunk.Row(row)) > 0;
                if (needsMeans && (_skippable.Length == 0 || Counts<T>(chunk.Row(row))))
                {
                    means.Add<T>(chunk.Row(row));
                }

                if (Groups is not null && Counts<T>(chunk.Row(row)) && (_request.Missing != MissingValues.DropRows || !HasGap<T>(chunk.Row(row))))
                {
                    Groups.Add(KeyOf<T>(chunk.Row(row)));
                }
            }
        }

        // A column of empty cells has no number in it, and so reads as text.
        if (rows > 0 && _request.Share.Parts == 1 && Array.Find(raw, column => column is { HasClasses: true, Labels.Labels.Count: 0 }) is { } blank)
        {
            throw NoValues(blank);
        }

        foreach (RawColumn target in raw.Where(column => column.HasClasses && _request is { Classes: not true, Share.Parts: 1 }))
        {
            Labels.CheckClasses(target.Name, target.Labels!.Labels.Count, rows, OptionWords.Flags);
        }

        Complex[] fills = needsMeans ? means.ToArray() : [];
        int[] marked = needsMeans && marksGaps ? [.. Enumerable.Range(0, raw.Length).Where(j => raw[j] is { IsData: true, Labels: null } && means.HasGaps(j) && !_skippable.Contains(j))] : [];
        SampleColumn[][] columns = [.. raw.Select(ColumnsOf)];
        int[] places = new int[raw.Length];
        for (int j = 1; j < places.Length; j++)
        {
            places[j] = places[j - 1] + columns[j - 1].Length;
        }

        _converter = new RowConverter(raw, _request, fills, marked);
        Gaps = [.. marked.Select(j => new Gap(places[j], fills[j]))];
        IEnumerable<SampleColumn> markers = marked.Select(j => new SampleColumn($"missing {raw[j].Name}", -1, ColumnKind.Marker));
        return new SampleHeader(_request.Files[0], [.. columns.SelectMany(some => some), .. markers])
        {
            By = _byColumn < 0 ? null : (raw[_byColumn].Name, [.. raw[_byColumn].Labels!.Labels]),
            HasMissingTargets = hasMissingTargets,
        };
    }

    /// <summary>Call <see cref="ReadHeader"/> first. Each chunk is valid until the next.</summary>
    public IEnumerable<SampleChunk<T>> Read<T>(SampleHeader header, CancellationToken token)
        where T : unmanaged, INumberBase<T>
    {
        int width = header.Columns.Length;
        bool isReady = Sparse is null && _weightColumn < 0 && _request.Missing == MissingValues.Refuse && _plan.Raw.All(column => column.Labels is null);
        T[] values = [];
        (_converter.Mended, _converter.Skipped) = (0, 0);
        _sampler = _isReviewed || Sparse is not null ? null : new RawSampler(_plan.Raw);
        long passed = 0;
        List<int> empty = [.. Enumerable.Range(0, _request.Share.Parts == 1 ? _plan.Raw.Length : 0).Where(j => _plan.Raw[j].Kind is not (RawKind.Feature or RawKind.LeftOut))];
        foreach (Matrix<T> chunk in _raw.Read<T>(wholeTable: false, token).SelectMany(chunk => isReady ? [chunk] : InBands(chunk, Table.ChunkRows(width))))
        {
            token.ThrowIfCancellationRequested();
            Sample(chunk);
            empty.RemoveAll(j => Enumerable.Range(0, chunk.Rows).Any(row => !T.IsNaN(chunk[row, j])));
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
                _converter.Skipped += MissingTargets<T>(chunk.Row(row)) == _skippable.Length ? _skippable.Length : 0;
                if (Counts<T>(chunk.Row(row)) && _converter.TryConvert(chunk.Row(row), values.AsSpan(weights.Count * width, width)))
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

        if (passed > 0 && empty is [int column, ..])
        {
            throw NoValues(_plan.Raw[column]);
        }
    }

    /// <summary>After the first <see cref="Read"/>: whether the target has proved to be classes, so that the header and the rows must be read again.</summary>
    /// <param name="header">What the rows were read by, with any sparse features.</param>
    /// <param name="ofSparse">With sparse features: rows in the header's columns.</param>
    public bool MustReadAgain<T>(SampleHeader header, RowSample? ofSparse = null)
        where T : unmanaged, INumberBase<T>
    {
        bool hasClasses = !_isReviewed && Review.Review(ofSparse ?? _sampler!.Expanded(), header, judgesTarget: _openTarget >= 0);
        if (hasClasses)
        {
            _raw.ReadAsLabels<T>(_openTarget);
            _classColumn = _openTarget;
        }

        (_isReviewed, _sampler, _openTarget) = (true, null, -1);
        return hasClasses;
    }

    /// <summary>After <see cref="Read"/>: deals with the missing values of the sparse features. A row that is dropped loses its weight.</summary>
    public void MendSparse<T>(SparseLines<T> features, double[] weights)
        where T : unmanaged, INumberBase<T>
    {
        string ColumnOf(int entry) => Sparse!.Header.ElementAt(Array.FindLastIndex(features.Starts, start => start <= entry)).Name;
        for (int entry = 0; _request.Missing != MissingValues.Refuse && entry < features.Entries; entry++)
        {
            int row = features.Indices[entry];
            if (T.IsNaN(features.Values[entry]) && weights[row] > 0)
            {
                _converter.Mended += _request.Missing != MissingValues.Skip ? 1 : throw RowConverter.UnskippedGap(ColumnOf(entry));
                weights[row] = _request.Missing == MissingValues.DropRows ? 0 : weights[row];
            }
        }

        _ofColumns.AddRange(Sparse is null ? [] : _raw.Repeats?.Describe(features) ?? []);
    }

    public void Dispose() => _raw.Dispose();

    private static ArgumentException NoValues(RawColumn column) => new($"Column '{column.Name}' has no values, so no row can be used.");

    private static SampleColumn[] ColumnsOf(RawColumn raw) =>
        !raw.IsData ? []
        : raw.IsCategory ? [.. raw.Labels!.Labels.Select(level => SampleColumn.OfLevel(raw.Name, level, raw.FileColumn))]
        : raw.Labels is { } book ? [.. book.Labels.Select(label => SampleColumn.OfClass(raw.Name, label, raw.FileColumn))]
        : [new SampleColumn(raw.Name, raw.FileColumn, raw.Kind == RawKind.Feature ? ColumnKind.Feature : ColumnKind.Target)];

    // A raw row of a few categories may become thousands of indicators. Rows beside sparse features are kept, so they are mended in a copy.
    private IEnumerable<Matrix<T>> InBands<T>(Matrix<T> chunk, int rows)
        where T : unmanaged, INumberBase<T>
    {
        for (int first = 0; first < chunk.Rows; first += rows)
        {
            yield return rows >= chunk.Rows && Sparse is null ? chunk : Matrix.Copy<T>(chunk.Span.Slice(first, Math.Min(rows, chunk.Rows - first), 0, chunk.Columns));
        }
    }

    // Only labels, means and folds take a pass of their own.
    private void ExpectOnePassIfPlain()
    {
        if (_request is { MayReadAgain: false, FillsGaps: false, SkipsTargets: false } && _openTarget < 0 && Array.TrueForAll(_plan.Raw, column => column.Labels is null))
        {
            _inputs.ExpectOnePass();
        }
    }

    // The number of rows, or null if there were no categories.
    private long? SettleCategories<T>(CancellationToken token)
        where T : unmanaged, INumberBase<T>
    {
        if (_rowsOfCategories is null && Array.Exists(_plan.Raw, column => column.IsCategory))
        {
            _rowsOfCategories = _raw.Read<T>(wholeTable: true, token).Sum(chunk => (long)chunk.Rows);
            _ofColumns = Categories.Settle(_plan.Raw, _rowsOfCategories.Value);
        }

        return _rowsOfCategories;
    }

    // All ranks must read the target alike, and a share of sorted rows may hold a single class.
    private void ReviewWholeTable<T>(CancellationToken token)
        where T : unmanaged, INumberBase<T>
    {
        _sampler = new RawSampler(_plan.Raw);
        foreach (Matrix<T> chunk in _raw.Read<T>(wholeTable: true, token))
        {
            Sample(chunk);
            if (_openTarget < 0)
            {
                return;
            }
        }

        MustReadAgain<T>(new SampleHeader(_request.Files[0], [.. _plan.Raw.SelectMany(ColumnsOf)]));
    }

    private void Sample<T>(Matrix<T> chunk)
        where T : unmanaged, INumberBase<T>
    {
        for (int row = 0; _sampler is not null && row < chunk.Rows; row++)
        {
            if (!Counts<T>(chunk.Row(row)) || (_request.Missing == MissingValues.DropRows && HasGap<T>(chunk.Row(row))))
            {
                continue;
            }

            _sampler.Add<T>(chunk.Row(row));
            if (_openTarget >= 0 && !Codes.MayBeOne(RowSample.Real(chunk[row, _openTarget])))
            {
                _openTarget = -1;
                ExpectOnePassIfPlain();
            }
        }
    }

    // A row counts if it has a weight and, where targets are skipped, a target.
    private bool Counts<T>(ReadOnlySpan<T> raw)
        where T : unmanaged, INumberBase<T> => (_weightColumn < 0 || !T.IsZero(raw[_weightColumn])) && (_skippable.Length == 0 || MissingTargets(raw) < _skippable.Length);

    private int MissingTargets<T>(ReadOnlySpan<T> raw)
        where T : unmanaged, INumberBase<T>
    {
        int missing = 0;
        foreach (int column in _skippable)
        {
            missing += T.IsNaN(raw[column]) ? 1 : 0;
        }

        return missing;
    }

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
        new(_classColumn < 0 ? null : (int)Scalar.Real(raw[_classColumn]), _groupColumn < 0 ? 0 : (int)Scalar.Real(raw[_groupColumn]))
        {
            Value = _byColumn < 0 ? null : (int)Scalar.Real(raw[_byColumn]),
        };
}
