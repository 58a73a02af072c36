namespace Owl.Solver.Tables;

/// <summary>When a column of labels names its rows, instead of putting them in classes. owlfast/_samples.py has the same limits.</summary>
internal static class Labels
{
    public const int MostLevels = 1000;

    private const double IdShare = 0.8;

    // In a smaller table, even true classes may have a row each.
    private const int FewestRowsOfATarget = 20;

    public static bool NameRows(int levels, long rows) => levels > 1 && levels >= IdShare * rows;

    /// <summary>Refuses a target whose classes are nearly as many as its rows.</summary>
    public static void CheckClasses(string target, int classes, long rows, OptionWords words)
    {
        if (rows >= FewestRowsOfATarget && NameRows(classes, rows))
        {
            throw new ArgumentException(
                $"The target '{target}' has {classes} classes in {rows} rows, so it looks like an identifier, a time, or numbers held as text. "
                + $"If they are classes, give {words.Classes}.");
        }
    }
}
