namespace Owl.IO;

/// <summary>The wording that all file errors share.</summary>
internal static class Faults
{
    private const int LongestQuote = 40;

    public static InvalidDataException In(string source, string problem) => new($"{source}: {problem}.");

    public static string Quote(ReadOnlySpan<char> text) => text.Length > LongestQuote ? $"'{text[..LongestQuote]}…'" : $"'{text}'";
}
