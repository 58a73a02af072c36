using Owl.Solver.Selection;

namespace Owl.Solver.Prediction;

/// <summary>Chooses by cost how a table in memory is held. Costs are in multiply-adds for each of its cells.</summary>
internal static class Storage
{
    // A pass that waits on memory, and a transposed and centred copy.
    private const double Pass = 10;
    private const double Copy = 60;

    // An entry of a sparse table takes as long as so many cells of a dense one. Where memory counts too, it is as large as the second.
    private const int CellsPerEntry = 24;
    private const int LargeCellsPerEntry = 6;
    private const long Large = 1 << 25;

    private const int FewClasses = 128;

    // Tuning and scoring search about so many training sets, each along several paths.
    private const int Trainings = 20;
    private const int FoldsInATraining = 4;
    private const int Paths = 3;
    private const int UsualCount = 32;

    // Above fast effort, a summary may cost this many times as much.
    private const double WorthOfABound = 3;

    // The tests turn this on, so that their small sparse tables take the paths of large ones.
    private static readonly bool KeepsSparse = AppContext.TryGetSwitch("Owl.KeepSparse", out bool on) && on;

    /// <summary>Whether so many classes are few enough beside the features for a dense column each. Work on dense targets grows as their square.</summary>
    public static bool SuitDense(int classes, int features) => classes <= features + FewClasses;

    /// <summary>Whether a sparse table is quicker to search once it is filled in.</summary>
    public static bool IsBetterDense(int rows, int columns, long entries)
    {
        long cells = (long)rows * columns;
        return !KeepsSparse && cells <= (cells <= Large ? CellsPerEntry : LargeCellsPerEntry) * entries && cells <= Array.MaxLength;
    }

    /// <summary>Whether passes over a dense table cost less than a summary of it. That gives a lower bound too, and makes further tries cheap.</summary>
    public static bool IsBetterInPlace(int rows, int columns, ColumnRoles roles, int? count, bool hasFolds, SelectionOptions options)
    {
        double chosen = Math.Min(columns, (double)Math.Max(count ?? UsualCount, options.CurveLimit) * roles.Groups.Largest), targets = roles.Targets.Length;
        if (!roles.IsSupervised || !options.TakesRidge || options.Effort == Effort.Thorough || (columns > rows && 4 * (chosen + targets) > rows))
        {
            return false;
        }

        // Each chosen column takes a row of the Gram matrix, and some others are fetched with it. The chosen ones are factored a few times.
        double search = (2 * Pass) + targets + ((hasFolds ? Paths : 1) * (2 + ((Copy + (3 * chosen)) / columns)) * chosen);
        double factoring = rows > columns ? 2.0 * columns : 0;
        double summary = Copy + factoring + (hasFolds ? Trainings * Math.Min(1, (double)FoldsInATraining * columns / rows) * (Copy + factoring) : 0);
        return (hasFolds ? Trainings : 1) * search * (options.Effort == Effort.Fast || rows <= columns ? 1 : WorthOfABound) < summary;
    }
}
