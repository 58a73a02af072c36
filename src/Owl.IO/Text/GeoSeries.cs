namespace Owl.IO.Text;

/// <summary>The rows of a series matrix from the Gene Expression Omnibus: probes by samples, between two marks.</summary>
internal sealed class GeoSeries(Lines lines) : Records
{
    private const string Begin = "!series_matrix_table_begin";
    private const string End = "!series_matrix_table_end";

    private readonly DelimitedRecords _rows = new(lines, obeysQuotes: null);
    private bool _hasBegun;
    private bool _hasEnded;

    public override ReadOnlySpan<char> this[int cell] => _rows[cell];

    public static bool Matches(ReadOnlySpan<char> text) => text.TrimStart().TrimStart('"') is var start
        && (start.StartsWith("!Series_", StringComparison.OrdinalIgnoreCase) || start.StartsWith("!Sample_", StringComparison.OrdinalIgnoreCase));

    public static Table Open(string source, TextReader reader, ReadOptions options)
    {
        ReadOptions declared = options with { HasHeader = true, HeaderRows = 1, RowNames = RowNames.Yes, DropsTotals = false };
        var table = TextTable.Learn(source, new GeoSeries(new Lines(reader, options.Separator ?? '\t')), declared);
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
        // The descriptions are passed over as bare lines, since their quotes need not pair up.
        while (!_hasBegun)
        {
            _hasBegun = lines.MoveNext() ? IsMark(Begin) : throw new FormatException($"it has no line {Begin}, so it is cut short or no series matrix");
        }

        _hasEnded = _hasEnded || (_rows.MoveNext() ? IsMark(End) : throw new FormatException($"it is cut short: it has no line {End}"));
        (Line, Count) = (_rows.Line, _rows.Count);
        while (_hasEnded && lines.MoveNext())
        {
            if (IsMark(Begin))
            {
                throw new FormatException($"line {lines.Number} begins a second table. Give each series matrix as a file of its own");
            }
        }

        return !_hasEnded;
    }

    public override bool TryParsePlain(ReadOnlySpan<int> cells, Span<double> values, char decimalMark) => _rows.TryParsePlain(cells, values, decimalMark);

    public override void Dispose() => _rows.Dispose();

    private bool IsMark(string mark) => lines.Text.TrimStart('"').StartsWith(mark, StringComparison.OrdinalIgnoreCase);
}
