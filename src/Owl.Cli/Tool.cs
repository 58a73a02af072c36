using Owl.Cli.Commands;

namespace Owl.Cli;

/// <summary>Parses the arguments, runs a command, and turns a user's mistake into one line and exit code 2.</summary>
internal static class Tool
{
    public static int Run(string[] arguments, Terminal terminal)
    {
        terminal = terminal.IsErrorInteractive ? terminal : terminal with { Error = new ForgivingWriter(terminal.Error) };
        var root = new RootCommand("Finds the few columns of a matrix that explain many signals at once.")
        {
            new RecoverCommand(terminal),
            new SelectCommand(terminal),
            new CurCommand(terminal),
            new ApplyCommand(terminal),
            new SummarizeCommand(terminal),
            new InfoCommand(terminal),
        };

        try
        {
            ParseResult parsed = root.Parse(arguments.Length == 0 ? ["--help"] : arguments, new ParserConfiguration { ResponseFileTokenReplacer = null });
            if (FirstMistake(parsed) is { } mistake)
            {
                string command = parsed.CommandResult.Command == root ? "" : parsed.CommandResult.Command.Name + " ";
                throw new ArgumentException($"{mistake} See 'owl {command}--help'.");
            }

            int code = parsed.Invoke(new InvocationConfiguration { Output = terminal.Out, Error = terminal.Error, EnableDefaultExceptionHandler = false });
            return arguments.Length == 0 ? ExitCode.BadInput : code;
        }
        catch (OperationCanceledException stop)
        {
            bool wasInterrupted = terminal.Interrupt.IsCancellationRequested;
            string outcome = stop.InnerException is TimeoutException ? $". {Terminal.Printable(stop.Message)}" : " before there was a result.";
            terminal.Error.WriteLine($"owl: {(wasInterrupted ? "interrupted" : "the time limit passed")}{outcome}");
            return wasInterrupted ? ExitCode.Interrupted : ExitCode.Unfinished;
        }
        catch (Exception failure) when (IsUsersToFix(failure))
        {
            terminal.Error.WriteLine("owl: " + Describe(failure));
            return ExitCode.BadInput;
        }
    }

    public static bool IsUsersToFix(Exception failure) =>
        failure is ArgumentException or IOException or InvalidDataException or UnauthorizedAccessException or DllNotFoundException or OutOfMemoryException or ArithmeticException;

    public static string Describe(Exception failure) => Terminal.Printable(Endings.Explain(failure));

    // A misspelt option would otherwise be taken for the name of a file.
    private static string? FirstMistake(ParseResult parsed) =>
        parsed.CommandResult.Children.OfType<System.CommandLine.Parsing.ArgumentResult>().SelectMany(argument => argument.Tokens).Select(token => token.Value).Concat(parsed.UnmatchedTokens)
            .FirstOrDefault(text => text.StartsWith("--", StringComparison.Ordinal) && !File.Exists(text)) is { } unknown
            ? $"There is no option '{unknown}'."
            : parsed.Errors.Count > 0 ? parsed.Errors[0].Message : null;
}
