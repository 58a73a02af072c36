namespace Owl.Cli.Output;

/// <summary>A table of results. Its second column is text, and the others are numbers.</summary>
internal sealed record Grid(string Title, string[] Headings, IReadOnlyList<string[]> Rows);

/// <summary>A result for people to read: tables, then a summary in plain words.</summary>
internal sealed record Page(IReadOnlyList<Grid> Grids, IReadOnlyList<string> Summary)
{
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
