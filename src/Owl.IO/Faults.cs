namespace Owl.IO;

/// <summary>The wording that all file errors share.</summary>
internal static class Faults
{
    private const int LongestQuote = 40;

    public static InvalidDataException In(string source, string problem) => new($"{source}: {problem}.");

    /// <summary>Runs a parser, and turns whatever a damaged file makes it throw into a fault that names the file.</summary>
    public static TResult Guard<TResult>(string source, Func<TResult> parse) => Reword(parse, failure => Explain(source, failure));

    /// <summary>Runs a call, and throws the fault that stands for its failure, if there is one.</summary>
    public static TResult Reword<TResult>(Func<TResult> call, Func<Exception, InvalidDataException?> faultOf)
    {
        try
        {
            return call();
        }
        catch (Exception failure) when (faultOf(failure) is { } fault)
        {
            throw fault;
        }
    }

    /// <summary>Makes something that will own the resource, which is disposed if that fails.</summary>
    public static TOwner HandOver<TOwner>(IDisposable resource, Func<TOwner> make)
    {
        try
        {
            return make();
        }
        catch
        {
            resource.Dispose();
            throw;
        }
    }

    /// <summary>Null if the failure is no fault of the file's, or names it already.</summary>
    public static InvalidDataException? Explain(string source, Exception failure) => failure switch
    {
        OutOfMemoryException or OperationCanceledException or UnauthorizedAccessException or DllNotFoundException => null,
        _ when failure.Message.StartsWith(source + ":", StringComparison.Ordinal) => null,
        DecoderFallbackException => In(source, "its encoding cannot be told. Name it, as in --encoding windows-1252, or save the file as UTF-8"),

        // What a splitter of lines has to say.
        FormatException { Source: "Owl.IO" } => In(source, failure.Message),
        EndOfStreamException => new($"{source}: it is cut short.", failure),
        _ => new($"{source}: it could not be read ({failure.Message.TrimEnd('.')}).", failure),
    };

    public static string Quote(ReadOnlySpan<char> text) => text.Length > LongestQuote ? $"'{text[..LongestQuote]}…'" : $"'{text}'";
}
