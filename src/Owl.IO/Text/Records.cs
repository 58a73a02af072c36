namespace Owl.IO.Text;

/// <summary>Rows of text cells, from any source.</summary>
internal abstract class Records : IDisposable
{
    /// <summary>The line on which the current row starts, from 1.</summary>
    public long Line { get; protected set; }

    public int Count { get; protected set; }

    /// <summary>Null unless the source is delimited text.</summary>
    public virtual char? Separator => null;

    public abstract ReadOnlySpan<char> this[int cell] { get; }

    public virtual bool IsQuoted(int cell) => false;

    /// <summary>Null unless the format has a mark of its own for a missing value.</summary>
    public virtual bool? IsMissing(int cell) => null;

    public abstract bool MoveNext();

    /// <summary>Parses these cells if every one is a plain finite number. The usual row takes this path alone.</summary>
    public virtual bool TryParsePlain(ReadOnlySpan<int> cells, Span<double> values, char decimalMark)
    {
        for (int j = 0; j < cells.Length; j++)
        {
            if (!Cells.TryParsePlain(this[cells[j]], decimalMark, out values[j]))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Copies the next rows that are not blank, up to a number of rows and of cells.</summary>
    public List<Record> Take(int maxRows, int maxCells)
    {
        const int FewestRows = 8;
        List<Record> rows = [];
        for (int cells = 0; rows.Count < maxRows && (cells < maxCells || rows.Count < FewestRows) && MoveNext(); cells += Count)
        {
            IEnumerable<int> places = Enumerable.Range(0, Count);
            var row = new Record(Line, [.. places.Select(cell => this[cell].Trim().ToString())]) { Quoted = [.. places.Select(IsQuoted)] };
            if (row.Filled > 0 || rows.Count > 0)
            {
                rows.Add(row);
            }
        }

        return rows;
    }

    public abstract void Dispose();
}

/// <summary>A row that was read ahead to learn the file's layout.</summary>
internal sealed record Record(long Line, string[] Cells)
{
    public int Filled { get; } = Cells.Count(cell => cell.Length > 0);

    /// <summary>For each cell, whether it stood in quotes. Empty if the source has no such thing.</summary>
    public bool[] Quoted { get; init; } = [];

    public bool IsAllQuoted => Quoted.Length > 0 && !Quoted.Contains(false);

    public bool IsComment => Cells.Length > 0 && Text.Cells.IsComment(Cells[0]);

    public bool HasContent => Filled > 0 && !IsComment;

    public bool IsQuoted(int cell) => cell < Quoted.Length && Quoted[cell];
}

/// <summary>Rows that are already strings.</summary>
internal sealed class ListedRecords(IEnumerable<Record> rows, IDisposable? owner = null) : Records
{
    private readonly IEnumerator<Record> _rows = rows.GetEnumerator();

    public override ReadOnlySpan<char> this[int cell] => _rows.Current.Cells[cell];

    public override bool IsQuoted(int cell) => _rows.Current.IsQuoted(cell);

    public override bool MoveNext()
    {
        bool moved = _rows.MoveNext();
        (Line, Count) = moved ? (_rows.Current.Line, _rows.Current.Cells.Length) : (Line, 0);
        return moved;
    }

    public override void Dispose()
    {
        _rows.Dispose();
        owner?.Dispose();
    }
}
