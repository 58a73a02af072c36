namespace Owl.IO;

/// <summary>The wording that all file errors share.</summary>
internal static class Faults
{
    private const int LongestQuote = 40;

    public static InvalidDataException In(string source, string problem) => new($"{source}: {problem}.");

    /// <summary>Runs a parser, and turns whatever a damaged file makes it throw into a fault that names the file.</summary>
    public static TResult Guard<TResult>(string source, Func<TResult> parse)
    {
        try
        {
            return parse();
        }
        catch (Exception failure) when (failure is not (OutOfMemoryException or OperationCanceledException or UnauthorizedAccessException)
            && !failure.Message.StartsWith(source + ":", StringComparison.Ordinal))
        {
            string problem = failure is EndOfStreamException ? "it is cut short" : $"it could not be read ({failure.Message.TrimEnd('.')})";
            throw new InvalidDataException($"{source}: {problem}.", failure);
        }
    }

    public static string Quote(ReadOnlySpan<char> text) => text.Length > LongestQuote ? $"'{text[..LongestQuote]}…'" : $"'{text}'";
}
