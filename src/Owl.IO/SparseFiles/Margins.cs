namespace Owl.IO.SparseFiles;

/// <summary>What a file says around its matrix. The table's columns are the leading ones, the matrix, the ids and then the trailing ones.</summary>
internal sealed record Margins
{
    public static Margins None { get; } = new();

    /// <summary>Of the matrix's columns. An empty one stands for the column's place in the table.</summary>
    public string[]? Names { get; init; }

    public Annotation[] Leading { get; init; } = [];

    public Annotation? Ids { get; init; }

    public Annotation[] Trailing { get; init; } = [];

    /// <summary>Whether the matrix's ones and zeros stand for true and false.</summary>
    public bool AreOfBooleans { get; init; }

    /// <summary>Whether they name the cells and genes of 10x Genomics, whose matrix has been turned already.</summary>
    public bool AreOfTenX { get; init; }

    /// <summary>What the annotations are read from. The table closes it.</summary>
    public IDisposable? File { get; init; }
}

/// <summary>A column beside a matrix, such as a label, which is never a feature. It is read when it is first wanted.</summary>
internal sealed class Annotation(string name, bool isText, Func<AnnotationCells> read)
{
    private readonly Lazy<AnnotationCells> _cells = new(read);

    public string Name => name;

    public bool IsText => isText;

    public AnnotationCells Cells => _cells.Value;

    public static Annotation OfNumbers(string name, double[] values) => new(name, isText: false, () => new(values));
}

/// <summary>A value for each row, and NaN for one that is missing. If there are levels, a value is a place among them.</summary>
internal sealed record AnnotationCells(double[] Values, string[]? Levels = null)
{
    /// <summary>An empty word is a missing one.</summary>
    public static AnnotationCells OfWords(string[] words) => new([.. words.Select((word, row) => word.Length > 0 ? row : double.NaN)], words);

    /// <summary>Each cell as text, and empty if it is missing.</summary>
    public string[] ToWords() =>
        Array.ConvertAll(Values, value => double.IsNaN(value) ? "" : Levels?[(int)value] ?? value.ToString(CultureInfo.InvariantCulture));
}
