namespace Owl.Cli.Output;

/// <summary>A table of results. Its second column is text, and the others are numbers.</summary>
internal sealed record Grid(string Title, string[] Headings, IReadOnlyList<string[]> Rows);

/// <summary>A result for people to read: tables, then a summary in plain words.</summary>
internal sealed record Page(IReadOnlyList<Grid> Grids, IReadOnlyList<string> Summary)
{
    public static string Explain(SolveStatus status) => status switch
    {
        SolveStatus.Converged => "The search finished.",
        SolveStatus.RankReached => "The rank was reached before the count: no other column adds anything.",
        SolveStatus.IterationLimit => "Not converged: the iteration limit was reached. This is the best answer so far.",
        SolveStatus.Stalled => "Not converged: rounding error stopped progress. This is the best answer so far.",
        SolveStatus.NoFit => "No fit: even all allowed columns together leave more error than was asked for.",
        SolveStatus.NoSparseFit => "No sparse fit: no answer with few rows fits the data. This is the best one found.",
        SolveStatus.Unbounded => "Not converged: the penalty keeps falling as Z grows, so it has no minimiser this way.",
        SolveStatus.OutOfTime => "Out of time. This is the best answer so far.",
        _ => "Interrupted. This is the best answer so far.",
    };

    public void Print(Terminal terminal)
    {
        foreach (Grid grid in Grids.Where(grid => grid.Rows.Count > 0))
        {
            string[][] rows = [.. grid.Rows.Select(row => row.Select(Terminal.Printable).ToArray())];
            if (terminal.IsOutInteractive)
            {
                Screen.PrintTable(terminal.Out, grid.Headings, rows);
            }
            else
            {
                PrintPlain(terminal.Out, [grid.Headings, .. rows]);
            }

            terminal.Out.WriteLine();
        }

        foreach (string line in Summary)
        {
            terminal.Out.WriteLine(Terminal.Printable(line));
        }
    }

    private static void PrintPlain(TextWriter output, string[][] rows)
    {
        int[] widths = [.. rows[0].Select((_, column) => rows.Max(row => row[column].Length))];
        foreach (string[] row in rows)
        {
            output.WriteLine(string.Join("  ", row.Select((cell, column) => column == 1 ? cell.PadRight(widths[column]) : cell.PadLeft(widths[column]))).TrimEnd());
        }
    }
}
