namespace Owl.IO.SparseFiles;

/// <summary>A matrix whose rows can be reached in any order, with the columns of its <see cref="Margins"/> on either side.</summary>
internal abstract class AnnotatedTable : Table
{
    private readonly Margins _margins;
    private readonly Annotation[] _annotations;
    private readonly int _matrixColumns;
    private readonly long _allRows;
    private long _next;
    private long _end;

    protected AnnotatedTable(string source, long rows, int columns, Margins margins, ReadOptions options)
        : base(source, options)
    {
        (_margins, _matrixColumns, _allRows, _end) = (margins, columns, rows, rows);
        _annotations = [.. margins.Leading, .. margins.Ids is null ? [] : (Annotation[])[margins.Ids], .. margins.Trailing];
        (Width, RowCount) = (columns + _annotations.Length, rows);
        IdColumn = margins.Ids is null ? null : FirstMatrixColumn + columns;
        if (margins.Names is not null || _annotations.Length > 0)
        {
            string[] others = Array.ConvertAll(_annotations, annotation => annotation.Name);
            Names = [.. others[..FirstMatrixColumn], .. margins.Names ?? Enumerable.Repeat("", columns), .. others[FirstMatrixColumn..]];
        }

        // Set aside, so that they are never features. Those that are text too are class labels when they are targets.
        IgnoredColumns.UnionWith(Enumerable.Range(0, _annotations.Length).Select(place => place < FirstMatrixColumn ? place : place + columns));
        TextColumns = IgnoredColumns.Where(column => AnnotationAt(column)!.IsText).ToHashSet();
    }

    /// <summary>The name of a column that the format itself calls the target, if it has one.</summary>
    public string? UsualTarget => _margins.Leading.FirstOrDefault()?.Name;

    protected int FirstMatrixColumn => _margins.Leading.Length;

    /// <summary>The first row of the file that the table keeps.</summary>
    protected long FirstRow { get; private set; }

    public override bool HoldsBooleans(int column) => _margins.AreOfBooleans && IsInMatrix(column);

    public override bool TryRestrict(int part, int parts)
    {
        (FirstRow, _end) = (_allRows * part / parts, _allRows * (part + 1) / parts);
        (_next, RowCount) = (FirstRow, _end - FirstRow);
        return true;
    }

    public sealed override Table Transposed()
    {
        if (_margins.AreOfTenX)
        {
            Notices.Add($"{Source}: a 10x matrix is read with cells in rows and genes in columns, with or without --transpose.");
            return this;
        }

        Limits.MatrixShape(Source, [_matrixColumns, _allRows]);
        AnnotationCells NamesAsIds() => AnnotationCells.OfWords([.. Enumerable.Range(FirstMatrixColumn, _matrixColumns).Select(Name)]);
        Table turned = Transposed(new Margins
        {
            Names = _margins.Ids is { } ids ? CellsOf(ids).ToWords() : null,
            Ids = _margins.Names is null ? null : new Annotation("", isText: true, NamesAsIds),
            AreOfBooleans = _margins.AreOfBooleans,
            File = _margins.File,
        });
        turned.Notices.AddRange(Notices);
        return turned;
    }

    public override void Dispose() => _margins.File?.Dispose();

    protected abstract Table Transposed(Margins margins);

    /// <summary>Fills the cells of those columns that are the matrix's, in rows that hold zeros.</summary>
    protected abstract void ReadMatrix(long firstRow, int rows, ReadOnlySpan<int> columns, Span<double> values, int parts);

    protected bool IsInMatrix(int column) => (uint)(column - FirstMatrixColumn) < _matrixColumns;

    protected sealed override int ReadRows(ReadOnlySpan<int> columns, Span<double> values, int maxRows, int parts)
    {
        int rows = (int)Math.Min(maxRows, _end - _next), stride = columns.Length * parts;
        if (rows == 0)
        {
            return 0;
        }

        values = values[..(rows * stride)];
        values.Clear();
        if (columns.ContainsAnyInRange(FirstMatrixColumn, FirstMatrixColumn + _matrixColumns - 1))
        {
            ReadMatrix(_next, rows, columns, values, parts);
        }

        for (int j = 0; j < columns.Length; j++)
        {
            LabelBook? labels = LabelsOf(columns[j]);
            AnnotationCells? cells = AnnotationAt(columns[j]) is { } annotation ? CellsOf(annotation) : null;
            for (int row = 0, at = j * parts; (cells is not null || labels is not null) && row < rows; row++, at += stride)
            {
                values[at] = cells is not null ? ValueOf(cells, _next + row, columns[j], labels)
                    : _margins.AreOfBooleans ? labels!.NumberOf((values[at] != 0).ToString()) : labels!.NumberOf(values[at]);
            }
        }

        _next += rows;
        return rows;
    }

    private Annotation? AnnotationAt(int column) => IsInMatrix(column) ? null : _annotations[column < FirstMatrixColumn ? column : column - _matrixColumns];

    private AnnotationCells CellsOf(Annotation annotation)
    {
        AnnotationCells cells = Faults.Guard(Source, () => annotation.Cells);
        return cells.Values.Length == _allRows
            ? cells
            : throw Fault($"column {Faults.Quote(annotation.Name)} has {cells.Values.Length} values, but the matrix has {_allRows} rows");
    }

    private double ValueOf(AnnotationCells cells, long row, int column, LabelBook? labels)
    {
        double value = cells.Values[row];
        if (!double.IsFinite(value))
        {
            return double.IsNaN(value) ? labels?.NumberOfMissing() ?? MissingAt(row, column) : throw Fault($"{Place(row, column)}: the value is infinite");
        }

        if (cells.Levels?[(int)value] is not { } level)
        {
            return labels?.NumberOf(value) ?? value;
        }

        // The levels of a category may be numbers, such as doses.
        return labels is not null ? labels.NumberOf(level)
            : double.TryParse(level, NumberStyles.Float, CultureInfo.InvariantCulture, out double number) && double.IsFinite(number) ? number
            : throw Fault($"{Place(row, column)}: {Faults.Quote(level)} is not a number");
    }

    private double MissingAt(long row, int column) => Missing(() => Place(row, column), "NaN or null");

    private string Place(long row, int column) => $"row {row} (counting from 0), column {Faults.Quote(Name(column))}";
}
