using nietras.SeparatedValues;

namespace Owl.IO.Text;

/// <summary>Rows of text cells, from any source.</summary>
internal abstract class Records : IDisposable
{
    /// <summary>The line on which the current row starts, from 1.</summary>
    public long Line { get; protected set; }

    public int Count { get; protected set; }

    public abstract ReadOnlySpan<char> this[int cell] { get; }

    public static Records Split(TextReader reader, char separator) => separator == ' ' ? new BlankSeparated(reader) : new Delimited(reader, separator);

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
            var row = new Record(Line, [.. Enumerable.Range(0, Count).Select(cell => this[cell].Trim().ToString())]);
            if (row.Filled > 0 || rows.Count > 0)
            {
                rows.Add(row);
            }
        }

        return rows;
    }

    public abstract void Dispose();

    private sealed class Delimited(TextReader text, char separator) : Records
    {
        private readonly SepReader _reader = new SepReaderOptions(new Sep(separator))
        {
            HasHeader = false,
            DisableColCountCheck = true,
            Unescape = true,
            Trim = SepTrim.Outer,
        }.From(text);

        // Sep misnumbers the first row of a file that it was told has no header.
        private long _nextLine = 1;

        public override ReadOnlySpan<char> this[int cell] => _reader.Current[cell].Span;

        public override bool MoveNext()
        {
            try
            {
                if (!_reader.MoveNext())
                {
                    return false;
                }
            }
            catch (NotSupportedException failure)
            {
                throw new FormatException($"the row after line {Line} is over 16 million characters long, or has a quote that is never closed", failure);
            }

            SepReader.Row row = _reader.Current;
            (Line, _nextLine, Count) = (_nextLine, row.LineNumberToExcl, row.ColCount);

            // A lone quote in a comment would otherwise hide the rows after it.
            return _nextLine - Line <= 1 || (row.Span.Count('"') % 2 == 0 && !Cells.IsComment(row.Span))
                ? true
                : throw new FormatException($"line {Line} has a quote that is not closed");
        }

        public override bool TryParsePlain(ReadOnlySpan<int> cells, Span<double> values, char decimalMark)
        {
            SepReader.Row row = _reader.Current;
            for (int j = 0; j < cells.Length; j++)
            {
                if (!Cells.TryParsePlain(row[cells[j]].Span, decimalMark, out values[j]))
                {
                    return false;
                }
            }

            return true;
        }

        public override void Dispose()
        {
            _reader.Dispose();
            text.Dispose();
        }
    }

    private sealed class BlankSeparated(TextReader reader) : Records
    {
        private readonly List<Range> _cells = [];
        private string _line = "";

        public override ReadOnlySpan<char> this[int cell] => _line.AsSpan(_cells[cell]);

        public override bool MoveNext()
        {
            if (reader.ReadLine() is not { } line)
            {
                return false;
            }

            _cells.Clear();
            for (int at = 0; line.AsSpan(at).IndexOfAnyExcept(' ', '\t') is >= 0 and int blanks;)
            {
                bool isQuoted = line[at + blanks] == '"';
                int start = at + blanks + (isQuoted ? 1 : 0);
                int length = isQuoted ? line.AsSpan(start).IndexOf('"') : line.AsSpan(start).IndexOfAny(' ', '\t');
                int end = length < 0 ? line.Length : start + length;
                _cells.Add(start..end);
                at = Math.Min(end + 1, line.Length);
            }

            (_line, Line, Count) = (line, Line + 1, _cells.Count);
            return true;
        }

        public override void Dispose() => reader.Dispose();
    }
}

/// <summary>A row that was read ahead to learn the file's layout.</summary>
internal sealed record Record(long Line, string[] Cells)
{
    public int Filled { get; } = Cells.Count(cell => cell.Length > 0);

    public bool IsComment => Cells.Length > 0 && Text.Cells.IsComment(Cells[0]);

    public bool HasContent => Filled > 0 && !IsComment;
}

/// <summary>Rows that are already strings.</summary>
internal sealed class ListedRecords(IEnumerable<Record> rows, IDisposable? owner = null) : Records
{
    private readonly IEnumerator<Record> _rows = rows.GetEnumerator();

    public override ReadOnlySpan<char> this[int cell] => _rows.Current.Cells[cell];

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
