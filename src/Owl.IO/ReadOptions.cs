namespace Owl.IO;

/// <summary>What the user says about a file. Whatever is null is worked out from the file.</summary>
internal sealed record ReadOptions
{
    public Encoding? Encoding { get; init; }

    /// <summary>A space means any run of blanks.</summary>
    public char? Separator { get; init; }

    public char? DecimalMark { get; init; }

    public bool? HasHeader { get; init; }

    /// <summary>How many rows the header takes, titles aside.</summary>
    public int? HeaderRows { get; init; }

    public RowNames? RowNames { get; init; }

    /// <summary>Whether a quote at the start of a cell encloses it.</summary>
    public bool? ObeysQuotes { get; init; }

    /// <summary>Whether rows that look like totals are left out.</summary>
    public bool? DropsTotals { get; init; }

    /// <summary>Whether a missing value is read as NaN rather than refused.</summary>
    public bool AllowMissing { get; init; }

    /// <summary>Names that the caller will look for. A row that has them all is the header, even if they are numbers.</summary>
    public IReadOnlyList<string>? ExpectedNames { get; init; }

    /// <summary>The column that the caller will take as weights.</summary>
    public string? WeightsName { get; init; }

    /// <summary>Whether the caller will hold every dense matrix in memory, so that one which cannot fit need not be unpacked first.</summary>
    public bool IsReadWhole { get; init; }

    /// <summary>Ends the reading. <see cref="Inputs"/> sets it.</summary>
    public CancellationToken Stop { get; init; }

    /// <summary>How much of a text file has been read, from 0 to 1. <see cref="Inputs"/> sets it.</summary>
    public Func<double>? ShareRead { get; init; }

    /// <summary>Whether the table is about to be turned on its side. <see cref="Inputs"/> sets it.</summary>
    public bool IsTransposed { get; init; }

    /// <summary>The first values of the columns that begin empty, from an earlier pass. <see cref="Inputs"/> sets it.</summary>
    public Dictionary<int, List<string>>? LateCells { get; init; }
}

/// <summary>Whether the first column of a text table names its rows.</summary>
internal enum RowNames
{
    No,
    Yes,

    /// <summary>It does, and the header has no cell for it, as R writes.</summary>
    Unnamed,
}
