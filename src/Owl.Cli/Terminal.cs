namespace Owl.Cli;

/// <summary>Where the tool writes, and how it learns of Ctrl-C.</summary>
internal sealed record Terminal(TextWriter Out, TextWriter Error, bool IsOutInteractive, bool IsErrorInteractive, CancellationToken Interrupt)
{
    public Func<Stream> OpenInput { get; init; } = Console.OpenStandardInput;

    /// <summary>Text from a file, with nothing in it that could move the cursor or break a line.</summary>
    public static string Printable(string text) => text.Any(char.IsControl) ? string.Concat(text.Select(c => char.IsControl(c) ? ' ' : c)) : text;

    public void Notify(IEnumerable<string> notices)
    {
        foreach (string notice in notices)
        {
            Error.WriteLine("notice: " + Printable(notice));
        }
    }
}
