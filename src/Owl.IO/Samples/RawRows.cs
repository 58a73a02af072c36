namespace Owl.IO.Samples;

/// <summary>One pass over several files as one table, with the side files joined on. Each chunk is valid until the next.</summary>
internal sealed class RawRows(SamplePlan plan, SampleRequest request, Inputs inputs, Table first) : IDisposable
{
    private Table? _unread = first;
    private object? _kept;

    /// <summary>What the files had to say, as of the last pass.</summary>
    public List<string> Notices { get; } = [];

    /// <summary>As of the last pass, if the targets are a file.</summary>
    public RepeatedTargets? Repeats { get; private set; }

    /// <summary>The rows to expect, if that is known without reading.</summary>
    public long ExpectedRows { get; } = request is { Files.Length: 1, Share.Parts: 1 } ? first.RowCount ?? 0 : 0;

    /// <summary>Sparse files are read only once. The few columns beside their features are kept for later passes.</summary>
    public IEnumerable<Matrix<T>> Read<T>(bool wholeTable, CancellationToken token)
        where T : unmanaged, INumberBase<T> => plan.Sparse is null
            ? ReadFiles<T>(wholeTable, token)
            : (Matrix<T>[])(_kept ??= ReadFiles<T>(wholeTable, token).Select(chunk => Matrix.Copy<T>(chunk)).ToArray());

    /// <summary>From now on this column's numbers are read as labels.</summary>
    public void ReadAsLabels<T>(int column)
        where T : unmanaged, INumberBase<T>
    {
        var book = new LabelBook();
        plan.Raw[column] = plan.Raw[column] with { Labels = book };
        foreach (Matrix<T> chunk in _kept as Matrix<T>[] ?? [])
        {
            for (int row = 0; row < chunk.Rows; row++)
            {
                chunk[row, column] = Scalar.From<T>(book.NumberOf(Scalar.Real(chunk[row, column])));
            }
        }
    }

    public void Dispose() => _unread?.Dispose();

    private IEnumerable<Matrix<T>> ReadFiles<T>(bool wholeTable, CancellationToken token)
        where T : unmanaged, INumberBase<T>
    {
        Notices.Clear();
        Notices.AddRange(plan.Notices);
        Repeats = plan.TargetsFile is null ? null : new(plan);
        using Table reference = _unread ?? inputs.Open(request.Files[0], request.Transpose);
        _unread = null;
        List<SideTable<T>> sides = [];
        try
        {
            foreach ((string file, int? id) in plan.SideFiles)
            {
                sides.Add(new SideTable<T>(inputs.Open(file), id, column => file != plan.TargetsFile ? null
                    : Array.Find(plan.Raw, raw => raw is { FileColumn: < 0, Kind: RawKind.Target } && raw.SourceColumn == column)?.Labels));
            }

            // With a file for every process, whole files are shared out. With fewer, rows are too, where the format allows.
            (int part, int parts) = wholeTable ? (0, 1) : request.Share;
            for (int file = 0; file < request.Files.Length; file++)
            {
                bool isMine = file % parts == part, splits = request.Files.Length < 2 * parts;
                using Table? opened = file > 0 && (isMine || splits) ? inputs.OpenPart(request.Files[file], request.Transpose) : null;
                Table table = opened ?? reference;
                foreach (Matrix<T> chunk in (splits && table.TryRestrict(part, parts)) || isMine ? ReadFile(table, sides, token) : [])
                {
                    Repeats?.Add(chunk);
                    yield return chunk;
                }
            }

            sides.ForEach(side => side.CheckEnd());
            Notices.AddRange(sides.SelectMany(side => side.Notices));
            Notices.AddRange(Repeats?.Describe() ?? []);
        }
        finally
        {
            sides.ForEach(side => side.Dispose());
        }
    }

    private IEnumerable<Matrix<T>> ReadFile<T>(Table table, List<SideTable<T>> sides, CancellationToken token)
        where T : unmanaged, INumberBase<T>
    {
        if (table.Width == 0)
        {
            Notices.Add($"{table.Source}: it is empty.");
            yield break;
        }

        if (table.Width != plan.FileNames.Length)
        {
            throw table.Fault($"it has {table.Width} columns, but {request.Files[0]} has {plan.FileNames.Length}");
        }

        int[] places = Parts.Locate(table.Source, plan.FileNames, [.. Enumerable.Range(0, table.Width).Select(table.Name)]);
        int[] idPlace = plan.IdColumn is { } id ? [id < places.Length ? places[id] : id] : [];
        int[] columns = [.. plan.DataColumns.Select(column => places[column]), .. idPlace];
        plan.Sparse?.Add(table, places);
        table.KeepsEmptyRows = sides.Count > 0 && plan.IdColumn is null;
        table.IgnoredColumns.UnionWith(plan.Ignored.Select(column => places[column]));
        foreach (RawColumn raw in plan.Raw.Where(raw => raw is { FileColumn: >= 0, Labels: not null }))
        {
            table.ReadAsLabels(places[raw.FileColumn], raw.Labels);
        }

        // The ids may also be the groups of the folds, and a column has one book.
        LabelBook? groupIds = Array.Find(plan.Raw, raw => raw.Kind is RawKind.Group or RawKind.By && raw.FileColumn == plan.IdColumn)?.Labels;
        LabelBook? ids = plan.IdColumn is null ? null : table.ReadAsLabels(columns[^1], groupIds);
        int step = Table.ChunkRows(plan.Raw.Length);
        T[] data = new T[step * columns.Length], joined = sides.Count == 0 ? data : new T[step * plan.Raw.Length];
        for (int rows; (rows = table.Read<T>(columns, data)) > 0;)
        {
            token.ThrowIfCancellationRequested();
            for (int row = 0; sides.Count > 0 && row < rows; row++)
            {
                Join(data.AsSpan(row * columns.Length, columns.Length), ids, sides, joined.AsSpan(row * plan.Raw.Length, plan.Raw.Length));
            }

            yield return new Matrix<T>(joined, rows, plan.Raw.Length);
        }

        // Which columns are ids is for the review of the rows to say.
        table.IgnoredColumns.UnionWith(table.Identifiers);
        Notices.AddRange(table.DescribeUnused(request.Categories ? "" : " With --categories, text takes part."));
    }

    private void Join<T>(ReadOnlySpan<T> data, LabelBook? ids, List<SideTable<T>> sides, Span<T> row)
        where T : unmanaged, INumberBase<T>
    {
        int at = plan.DataColumns.Length;
        data[..at].CopyTo(row);
        foreach (SideTable<T> side in sides)
        {
            side.ReadRow(side.Ids is not null && Scalar.Real(data[^1]) is >= 0 and var id ? side.Ids.NumberOf(ids!.Labels[(int)id]) : double.NaN, row.Slice(at, side.Columns.Length));
            at += side.Columns.Length;
        }
    }
}
