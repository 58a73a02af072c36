namespace Owl.IO.Samples;

internal enum MissingValues
{
    Refuse,
    DropRows,
    Mean,

    /// <summary>A missing target counts for nothing, and any other missing value is an error.</summary>
    Skip,

    /// <summary>The same, but that a missing feature is its column's mean.</summary>
    SkipAndMean,
}

/// <summary>Which files hold the samples, and what their columns are for.</summary>
internal sealed record SampleRequest(string[] Files)
{
    /// <summary>One file, or names and indices of the data's columns.</summary>
    public string[] Targets { get; init; } = [];

    /// <summary>Whether numeric targets are class labels too. If it is null, the data tells.</summary>
    public bool? Classes { get; init; }

    /// <summary>If that is null, what the options say of a lone target.</summary>
    public Solver.Presumption Presumption { get; init; }

    /// <summary>Whether text columns take part, each as a group of indicators.</summary>
    public bool Categories { get; init; }

    /// <summary>Columns that are categories, whatever they look like.</summary>
    public string[] AsCategories { get; init; } = [];

    /// <summary>A file, or a column of the data.</summary>
    public string? Weights { get; init; }

    /// <summary>A column of the data. Rows that share its value stay in one fold.</summary>
    public string? FoldBy { get; init; }

    /// <summary>A column of the data. Each of its values has its own model.</summary>
    public string? By { get; init; }

    public string[] Ignore { get; init; } = [];

    public MissingValues Missing { get; init; }

    public bool FillsGaps => Missing is MissingValues.Mean or MissingValues.SkipAndMean;

    public bool SkipsTargets => Missing is MissingValues.Skip or MissingValues.SkipAndMean;

    public bool Transpose { get; init; }

    /// <summary>Whether features that the files hold sparse are to stay so, rather than be streamed with the other columns.</summary>
    public bool KeepsSparse { get; init; }

    /// <summary>Whether the rows may have to be dealt to folds again, once they have been seen.</summary>
    public bool MayReadAgain { get; init; }

    /// <summary>Which share of the rows this process reads, and of how many.</summary>
    public (int Part, int Parts) Share { get; init; } = (0, 1);
}
