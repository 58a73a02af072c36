namespace Owl.IO;

/// <summary>What the user says about a file. Whatever is null is worked out from the file.</summary>
internal sealed record ReadOptions
{
    /// <summary>A space means any run of blanks.</summary>
    public char? Separator { get; init; }

    public char? DecimalMark { get; init; }

    public bool? HasHeader { get; init; }

    /// <summary>Whether a missing value is read as NaN rather than refused.</summary>
    public bool AllowMissing { get; init; }
}
