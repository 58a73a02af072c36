namespace Owl.IO.Text;

/// <summary>How the rows of a text table are to be read. A format may declare this; otherwise <see cref="LayoutSurvey"/> learns it.</summary>
/// <param name="Width">Its columns.</param>
/// <param name="Names">Null when there is no header.</param>
internal sealed record TableLayout(int Width, string[]? Names)
{
    public long FirstDataLine { get; init; }

    public char DecimalMark { get; init; } = '.';

    public bool IsComplex { get; init; }

    /// <summary>Whether the format leaves nothing to guess: every row is a sample, and the records say which cells are missing.</summary>
    public bool IsDeclared { get; init; }

    /// <summary>Whether numbers stand bare, so that quotes mark text. R writes a missing value as NA, and the label as "NA".</summary>
    public bool QuotesOnlyText { get; init; }

    public HashSet<int> TextColumns { get; init; } = [];

    /// <summary>The text columns in which a number would show that their first rows misled.</summary>
    public int[] NumberlessColumns { get; init; } = [];

    /// <summary>The text columns that have shown no value at all.</summary>
    public int[] EmptyColumns { get; init; } = [];

    /// <summary>The columns that are known to group their digits.</summary>
    public HashSet<int> GroupedColumns { get; init; } = [];

    public Dictionary<int, Notation> Notations { get; init; } = [];

    public int[] Identifiers { get; init; } = [];

    public List<string> Notices { get; init; } = [];

    /// <summary>Reads a trimmed cell as its column writes numbers.</summary>
    public bool TryParse(ReadOnlySpan<char> cell, int column, out Complex value) => Notations.Count > 0 && Notations.TryGetValue(column, out Notation? notation)
        ? notation.TryParse(cell, DecimalMark, out value)
        : Cells.TryParse(cell, DecimalMark, out value);
}
