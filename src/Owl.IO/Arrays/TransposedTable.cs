namespace Owl.IO.Arrays;

/// <summary>A table turned on its side, in memory. Its row labels become names, and its names a last column of sample ids.</summary>
internal sealed class TransposedTable : Table
{
    private readonly Matrix<Complex>? _complex;
    private readonly Matrix<double>? _real;
    private readonly string[]? _ids;
    private int _next;

    public TransposedTable(Table table, ReadOptions options)
        : base(table.Source, options)
    {
        int[] numbers = table.NumberColumns;
        LabelBook? rowNames = table.IdColumn is { } id && !numbers.Contains(id) ? table.ReadAsLabels(id) : null;
        int[] columns = rowNames is null || numbers.Length == 0 ? numbers : [.. numbers, table.IdColumn!.Value];
        (_complex, _real, IsComplex) = table.IsComplex ? (table.ReadAll<Complex>(columns), null, true) : ((Matrix<Complex>?)null, table.ReadAll<double>(columns), false);
        int features = _real?.Rows ?? _complex!.Rows;
        _ids = table.Names is null ? null : [.. numbers.Select(table.Name)];
        (Width, RowCount, IdColumn) = (features + (_ids is null ? 0 : 1), numbers.Length, _ids is null ? null : features);
        TextColumns = _ids is null ? [] : new HashSet<int> { features };
        Names = rowNames is null ? null : [.. Enumerable.Range(0, Width).Select(row => row < features && At(row, numbers.Length).Real is >= 0 and var label ? rowNames.Labels[(int)label] : "")];
        IgnoredColumns.UnionWith(TextColumns);
        Notices.AddRange(table.DescribeUnused());
    }

    public override void Dispose()
    {
    }

    protected override int ReadRows(ReadOnlySpan<int> columns, Span<double> values, int maxRows, int parts)
    {
        int rows = (int)Math.Min(maxRows, RowCount!.Value - _next);
        for (int at = 0, end = _next + rows; _next < end; _next++)
        {
            foreach (int column in columns)
            {
                LabelBook? labels = LabelsOf(column);
                Complex value = column == IdColumn ? labels!.NumberOf(_ids![_next]) : labels?.NumberOf(At(column, _next).Real) ?? At(column, _next);
                (values[at + parts - 1], values[at]) = (value.Imaginary, value.Real);
                at += parts;
            }
        }

        return rows;
    }

    private Complex At(int row, int column) => _real?[row, column] ?? _complex![row, column];
}
