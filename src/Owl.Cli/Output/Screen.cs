using Spectre.Console;

namespace Owl.Cli.Output;

/// <summary>Tables and a progress bar for a real terminal. A pipe never loads this.</summary>
internal static class Screen
{
    public static void PrintTable(TextWriter output, string[] headings, string[][] rows)
    {
        Spectre.Console.Table table = new Spectre.Console.Table().Border(TableBorder.Rounded);
        foreach ((int column, string heading) in headings.Index())
        {
            // A heading may be the name of a class.
            var title = new Text(Terminal.Printable(heading), new Style(decoration: Decoration.Bold));
            table.AddColumn(new TableColumn(title) { Alignment = column == 1 ? Justify.Left : Justify.Right });
        }

        // Text, unlike a plain string, is never read as markup.
        Array.ForEach(rows, row => table.AddRow(row.Select(cell => new Text(cell))));
        On(output).Write(table);
    }

    public static TResult WithProgress<TResult>(TextWriter output, Func<IProgress<SelectionProgress>, TResult> job) =>
        On(output).Progress().AutoClear(true).Columns(new SpinnerColumn(), new TaskDescriptionColumn(), new ProgressBarColumn(), new ElapsedTimeColumn())
            .Start(context => job(new Bar(context.AddTask("reading", maxValue: 1))));

    /// <summary>For work whose end cannot be foreseen: a spinner, what it has done so far, and the time.</summary>
    public static TResult WithActivity<TResult>(TextWriter output, Func<string> describe, Func<TResult> job) =>
        On(output).Progress().AutoClear(true).Columns(new SpinnerColumn(), new TaskDescriptionColumn(), new ElapsedTimeColumn()).Start(context =>
        {
            ProgressTask task = context.AddTask(describe());
            using var timer = new Timer(_ => task.Description = describe(), null, TimeSpan.Zero, TimeSpan.FromSeconds(0.1));
            return job();
        });

    private static IAnsiConsole On(TextWriter output) => AnsiConsole.Create(new AnsiConsoleSettings { Out = new AnsiConsoleOutput(output), Interactive = InteractionSupport.Yes });

    private sealed class Bar(ProgressTask task) : IProgress<SelectionProgress>
    {
        // A full bar would count as finished, and later stages may follow.
        public void Report(SelectionProgress value) =>
            (task.Description, task.Value) = ($"{value.Stage}, {(value.Gap is { } gap ? $"gap {100 * gap:F2}%" : $"error {value.RelativeError:F4}")}", 0.99 * value.Fraction);
    }
}
