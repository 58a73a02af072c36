namespace Owl.IO.Text;

/// <summary>The rows of a series matrix from the Gene Expression Omnibus: probes by samples, between two marks.</summary>
internal sealed class GeoSeries(SplitRecords rows) : Records
{
    private const string Begin = "!series_matrix_table_begin";
    private const string End = "!series_matrix_table_end";

    private bool _hasEnded;

    public override ReadOnlySpan<char> this[int cell] => rows[cell];

    public static bool Matches(ReadOnlySpan<char> text) => text.TrimStart().TrimStart('"') is var start
        && (start.StartsWith("!Series_", StringComparison.OrdinalIgnoreCase) || start.StartsWith("!Sample_", StringComparison.OrdinalIgnoreCase));

    public static Table Open(string source, TextReader reader, ReadOptions options)
    {
        // The descriptions are passed over as bare lines, since their quotes need not pair up.
        long line = 1;
        while (!IsMark(reader.ReadLine() ?? throw Faults.In(source, $"it has no line {Begin}, so it is cut short or no series matrix"), Begin))
        {
            line++;
        }

        ReadOptions declared = options with { HasHeader = true, HeaderRows = 1, RowNames = RowNames.Yes, DropsTotals = false };
        var table = TextTable.Learn(source, new GeoSeries(new SplitRecords(reader, new Dialect(options.Separator ?? '\t', null), line + 1)), declared);
        if (table.RowCount == 0)
        {
            throw table.Fault("its series matrix describes the samples, but holds no values. Look for them in the series' supplementary files");
        }

        if (!options.IsTransposed)
        {
            table.Notices.Add($"{source}: a series matrix has its samples in columns. To choose among its probes, use --transpose.");
        }

        return table;
    }

    public override bool MoveNext()
    {
        _hasEnded = _hasEnded || (rows.MoveNext() ? IsAt(End) : throw new FormatException($"it is cut short: it has no line {End}"));
        (Line, Count) = (rows.Line, rows.Count);
        while (_hasEnded && rows.MoveNext())
        {
            if (IsAt(Begin) || (rows.Count > 0 && Matches(rows[0])))
            {
                throw new FormatException($"line {rows.Line} begins a second table. Give each series matrix as a file of its own");
            }
        }

        return !_hasEnded;
    }

    public override void Dispose() => rows.Dispose();

    private static bool IsMark(ReadOnlySpan<char> text, string mark) => text.TrimStart('"').StartsWith(mark, StringComparison.OrdinalIgnoreCase);

    private bool IsAt(string mark) => rows.Count > 0 && IsMark(rows[0], mark);
}
