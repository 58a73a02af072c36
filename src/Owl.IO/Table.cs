using System.Runtime.InteropServices;

namespace Owl.IO;

/// <summary>A file's rows, read once from the top in chunks of any size. A fault in the file is an <see cref="InvalidDataException"/> that says where.</summary>
internal abstract class Table(string source, ReadOptions options) : IDisposable
{
    private const int ChunkCells = 1 << 17;
    private const int FewestChunkRows = 16;
    private const int CellsBetweenStops = 1 << 23;
    private const int FewestCellsToForesee = 1 << 21;

    private readonly Dictionary<int, LabelBook> _labels = [];

    /// <summary>The file, as the user named it.</summary>
    public string Source { get; } = source;

    public int Width { get; protected init; }

    /// <summary>Null when the file has no header. A name that comes again gets a number, so that each stands for one column.</summary>
    public string[]? Names
    {
        get;
        protected init => field = value is null ? null : MadeDistinct(value);
    }

    /// <summary>Columns with no numbers in them, and unnamed index columns.</summary>
    public IReadOnlySet<int> TextColumns { get; protected init; } = new HashSet<int>();

    /// <summary>Numeric columns that look like sample numbers.</summary>
    public int[] Identifiers { get; protected init; } = [];

    /// <summary>The column that seems to name the samples, if any.</summary>
    public int? IdColumn { get; protected init; }

    /// <summary>Null when only reading to the end can tell.</summary>
    public long? RowCount { get; protected set; }

    public bool IsComplex { get; protected init; }

    /// <summary>The columns that the file stores sparse, if any. They can be read like any others too.</summary>
    public SparseBlock? Sparse { get; protected init; }

    /// <summary>What was assumed or passed over in the file, in plain words.</summary>
    public List<string> Notices { get; protected init; } = [];

    /// <summary>Columns that the user has set aside, whose cells are not checked.</summary>
    public HashSet<int> IgnoredColumns { get; } = [];

    /// <summary>Numeric columns that the file declares to be categories.</summary>
    public int[] CodedColumns { get; protected init; } = [];

    /// <summary>Whether a row is known by its place. If missing values are allowed, one of empty cells is then a row of them.</summary>
    public bool KeepsEmptyRows { get; set; }

    public int[] NumberColumns => [.. Enumerable.Range(0, Width).Where(column => !TextColumns.Contains(column) && !IgnoredColumns.Contains(column))];

    protected ReadOptions Options { get; private set; } = options;

    /// <summary>A number of rows that is efficient to read at once.</summary>
    public static int ChunkRows(int columns) => Math.Max(FewestChunkRows, ChunkCells / Math.Max(columns, 1));

    public string Name(int column) => Names?[column] is { Length: > 0 } name ? name : column.ToString(CultureInfo.InvariantCulture);

    /// <summary>From now on a text column reads as the number of each cell's label in this book.</summary>
    public LabelBook ReadAsLabels(int column, LabelBook? book = null) => _labels[column] = book ?? new LabelBook();

    /// <summary>Fills as many whole rows as fit with these columns, and returns how many. T is double or Complex.</summary>
    public int Read<T>(ReadOnlySpan<int> columns, Span<T> values)
        where T : unmanaged
    {
        Options.Stop.ThrowIfCancellationRequested();
        if (IsComplex && !Scalar.IsComplex<T>())
        {
            throw Fault("it holds complex numbers, where real ones are needed");
        }

        return ReadRows(columns, MemoryMarshal.Cast<T, double>(values), values.Length / columns.Length, Scalar.Parts<T>());
    }

    public Matrix<T> ReadAll<T>(int[] columns)
        where T : unmanaged
    {
        if (columns.Length == 0)
        {
            throw Fault("it has no column of numbers");
        }

        // A matrix that is stored by columns wants long runs of each.
        int step = RowCount is null ? ChunkRows(columns.Length) : Math.Max(FewestChunkRows, CellsBetweenStops / columns.Length), rows = 0;
        T[] values = [];
        for (int read = 1; read > 0 && rows != RowCount; rows += read)
        {
            long needed = (RowCount ?? (rows + (long)step)) * columns.Length;
            if (needed > values.Length)
            {
                // Text does not state its rows. They are foreseen once enough is read that the bytes read ahead count for little.
                double share = RowCount is null && needed >= FewestCellsToForesee ? Options.ShareRead?.Invoke() ?? 1 : 1;
                Limits.CheckFits(Source, Math.Max(needed / share, 3.0 * values.Length) * Scalar.Parts<T>() * sizeof(double));
                Array.Resize(ref values, needed <= Array.MaxLength
                    ? (int)Math.Min(Array.MaxLength, Math.Max(needed, 2L * values.Length))
                    : throw Fault($"it has more than {Array.MaxLength} values, which is the most that one matrix holds"));
            }

            read = Read(columns, values.AsSpan(rows * columns.Length, Math.Min(step * columns.Length, values.Length - (rows * columns.Length))));
        }

        return rows > 0 ? new Matrix<T>(values, rows, columns.Length) : throw Fault("it has no rows of data");
    }

    /// <summary>The notices, and one for each kind of column that was left out or perhaps should be.</summary>
    /// <param name="advice">What to add about the columns of text.</param>
    public IEnumerable<string> DescribeUnused(string advice = "")
    {
        int[] text = [.. TextColumns.Except(IgnoredColumns).Except(_labels.Keys).Order()], identifiers = [.. Identifiers.Except(IgnoredColumns).Except(_labels.Keys)];
        return
        [
            .. Notices,
            .. text.Length == 0 ? [] : (string[])[$"{Source}: left out column {ListNames(text)}: text or an index, not measurements.{advice}"],
            .. identifiers.Length == 0 ? [] : (string[])
                [$"{Source}: column {ListNames(identifiers)} looks like an identifier, but was used as data. Set it aside with --ignore."],
        ];
    }

    /// <summary>Whether the column is text that can be read as labels.</summary>
    public virtual bool HoldsWords(int column) => TextColumns.Contains(column);

    /// <summary>Whether, as a target, the column is class labels.</summary>
    public virtual bool HoldsClasses(int column) => TextColumns.Contains(column);

    /// <summary>Whether a binary format stores the column as true and false.</summary>
    public virtual bool HoldsBooleans(int column) => false;

    /// <summary>Before any reading: those of these columns that have no value at all. In text, they are among the <see cref="TextColumns"/> instead.</summary>
    public int[] EmptyAmong(int[] columns)
    {
        if (Sparse is not null || RowCount is null or 0 || !TryRestrict(0, 1))
        {
            return [];
        }

        // Nearly always the first row settles it.
        ReadOptions given = Options;
        Options = given with { AllowMissing = true };
        for (int rows = 1; rows > 0 && columns.Length > 0; rows = rows == 0 ? 0 : ChunkRows(columns.Length))
        {
            var chunk = new Matrix<Complex>(rows, columns.Length);
            rows = Read(columns, chunk.Values.Span);
            columns = [.. columns.Where((_, j) => Enumerable.Range(0, rows).All(row => Complex.IsNaN(chunk[row, j])))];
        }

        Options = given;
        TryRestrict(0, 1);
        return columns;
    }

    public string ListNames(int[] columns) =>
        string.Join(", ", columns.Take(10).Select(column => $"'{Name(column)}'")) + (columns.Length > 10 ? $" and {columns.Length - 10} more" : "");

    public InvalidDataException Fault(string problem) => Faults.In(Source, problem);

    /// <summary>Goes to the start of this share of the rows and keeps only those, if the format can find it without reading the rest.</summary>
    public virtual bool TryRestrict(int part, int parts) => false;

    /// <summary>Before any reading: the table on its side. This one is used up.</summary>
    public virtual Table Transposed()
    {
        using (this)
        {
            return new Arrays.TransposedTable(this, Options);
        }
    }

    public abstract void Dispose();

    /// <param name="columns">The columns wanted.</param>
    /// <param name="values">Receives them, row after row.</param>
    /// <param name="maxRows">How many rows fit.</param>
    /// <param name="parts">The doubles in one value: 2 for complex output, also when the file is real.</param>
    protected abstract int ReadRows(ReadOnlySpan<int> columns, Span<double> values, int maxRows, int parts);

    protected LabelBook? LabelsOf(int column) => _labels.Count == 0 ? null : _labels.GetValueOrDefault(column);

    /// <summary>What a stored NaN or infinity reads as, if it is allowed at all.</summary>
    protected double NotFinite(double value, long row, int column)
    {
        string Place() => $"row {row}, column {column} (counting from 0)";
        return double.IsNaN(value) ? Missing(Place, "NaN or null") : throw Fault($"{Place()}: the value is infinite");
    }

    /// <summary>NaN if missing values are allowed.</summary>
    protected double Missing(Func<string> place, string what) => Options.AllowMissing
        ? double.NaN
        : throw Fault($"{place()}: a value is missing ({what}). Fill it in or, for select and apply, use --missing drop-rows or --missing mean. Targets, and the Y of recover, also take --missing skip");

    private string[] MadeDistinct(string[] names)
    {
        HashSet<string> taken = [.. names];
        if (taken.Count == names.Length)
        {
            return names;
        }

        Dictionary<string, int> lastNumbers = [];
        string[] distinct = [.. names];
        List<int> renamed = [];
        for (int column = 0; column < names.Length; column++)
        {
            string name = names[column];
            if (name.Length > 0 && !lastNumbers.TryAdd(name, 0))
            {
                do
                {
                    distinct[column] = $"{name}.{++lastNumbers[name]}";
                }
                while (!taken.Add(distinct[column]));
                renamed.Add(column);
            }
        }

        if (renamed is [int first, ..])
        {
            Notices.Add($"{Source}: {renamed.Count} column(s) repeat an earlier name, and were numbered: the second '{names[first]}' is '{distinct[first]}'.");
        }

        return distinct;
    }
}
