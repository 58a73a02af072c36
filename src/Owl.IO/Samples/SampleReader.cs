namespace Owl.IO.Samples;

/// <summary>Rows that are ready to be summarised. The weights are empty if there are none.</summary>
internal sealed record SampleChunk<T>(Matrix<T> Rows, double[] Weights)
    where T : unmanaged;

/// <summary>Streams a user's files as finite numbers: labels become indicators, and missing values are dealt with as asked.</summary>
internal sealed class SampleReader : IDisposable
{
    private const int MostClasses = 1000;

    private readonly SampleRequest _request;
    private readonly SamplePlan _plan;
    private readonly RawRows _raw;
    private Complex[] _means = [];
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
        }
        catch
        {
            first.Dispose();
            throw;
        }
    }

    public bool IsComplex => _plan.IsComplex;

    public long ExpectedRows => _raw.ExpectedRows;

    public IEnumerable<string> Notices => _mended == 0 ? _raw.Notices
        : _raw.Notices.Append(_request.Missing == MissingValues.Mean ? $"{_mended} missing value(s) were filled with their column's mean." : $"{_mended} row(s) with missing values were dropped.");

    private int WeightColumn => Array.FindIndex(_plan.Raw, column => column.Kind == RawKind.Weight);

    /// <summary>Reads the files once beforehand only if classes or means must be known first.</summary>
    public SampleHeader ReadHeader<T>(CancellationToken token)
        where T : unmanaged, INumberBase<T>
    {
        RawColumn[] raw = _plan.Raw;
        bool needsMeans = _request.Missing == MissingValues.Mean;
        var means = new ColumnMeans(needsMeans ? raw.Length : 0, WeightColumn);
        foreach (Matrix<T> chunk in needsMeans || raw.Any(column => column.Labels is not null) ? _raw.Read<T>(wholeTable: needsMeans, token) : [])
        {
            if (Array.Find(raw, column => column.Labels?.Labels.Count > MostClasses) is { } crowded)
            {
                throw new ArgumentException($"The target '{crowded.Name}' has more than {MostClasses} classes, so it looks like an identifier.");
            }

            for (int row = 0; needsMeans && row < chunk.Rows; row++)
            {
                means.Add<T>(chunk.Row(row));
            }
        }

        _means = needsMeans ? means.ToArray() : [];
        return new SampleHeader(_request.Files[0], [.. raw.Where(column => column.Kind != RawKind.Weight).SelectMany(column =>
            column.Labels?.Labels.Select(label => new SampleColumn($"{column.Name}={label}", column.FileColumn, ColumnKind.Indicator))
            ?? [new SampleColumn(column.Name, column.FileColumn, column.Kind == RawKind.Feature ? ColumnKind.Feature : ColumnKind.Target)])]);
    }

    /// <summary>Call <see cref="ReadHeader"/> first. Each chunk is valid until the next.</summary>
    public IEnumerable<SampleChunk<T>> Read<T>(SampleHeader header, CancellationToken token)
        where T : unmanaged, INumberBase<T>
    {
        RawColumn[] raw = _plan.Raw;
        int weight = WeightColumn, width = header.Columns.Length;
        bool isReady = weight < 0 && _request.Missing == MissingValues.Refuse && raw.All(column => column.Labels is null);
        T[] values = [];
        foreach (Matrix<T> chunk in _raw.Read<T>(wholeTable: false, token))
        {
            if (isReady)
            {
                yield return new(chunk, []);
                continue;
            }

            values = values.Length < chunk.Rows * width ? new T[chunk.Rows * width] : values;
            List<double> weights = [];
            for (int row = 0; row < chunk.Rows; row++)
            {
                bool counts = weight < 0 || !T.IsZero(chunk[row, weight]);
                if (counts && Mend(chunk.Row(row)))
                {
                    Expand<T>(chunk.Row(row), values.AsSpan(weights.Count * width, width));
                    weights.Add(weight < 0 ? 1 : Scalar.Real(chunk[row, weight]));
                }
            }

            yield return weights.Exists(value => value < 0)
                ? throw new ArgumentException($"--weights: a weight is {weights.Min().ToString(CultureInfo.InvariantCulture)}, but none may be negative.")
                : new(new Matrix<T>(values, weights.Count, width), [.. weights]);
        }
    }

    public void Dispose() => _raw.Dispose();

    // False if the row is to be dropped.
    private bool Mend<T>(Span<T> row)
        where T : unmanaged, INumberBase<T>
    {
        for (int j = 0; j < row.Length; j++)
        {
            if (T.IsNaN(row[j]))
            {
                _mended++;
                if (_request.Missing == MissingValues.DropRows)
                {
                    return false;
                }

                row[j] = _plan.Raw[j].Labels is null
                    ? Scalar.From<T>(_means[j].Real, _means[j].Imaginary)
                    : throw new ArgumentException($"A class label of '{_plan.Raw[j].Name}' is missing, and labels have no mean. Use --missing drop-rows.");
            }
        }

        return true;
    }

    private void Expand<T>(ReadOnlySpan<T> raw, Span<T> row)
        where T : unmanaged, INumberBase<T>
    {
        for (int j = 0, at = 0; j < raw.Length; j++)
        {
            if (_plan.Raw[j].Labels is { } book)
            {
                row.Slice(at, book.Labels.Count).Clear();
                row[at + (int)Scalar.Real(raw[j])] = T.One;
                at += book.Labels.Count;
            }
            else if (_plan.Raw[j].Kind != RawKind.Weight)
            {
                row[at++] = raw[j];
            }
        }
    }
}
