using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>A row of positive weight, with its place in the table. Its values are valid until the next is read.</summary>
internal readonly record struct TableRow<T>(int Index, T[] Values, double Weight, FoldKey Key);

/// <summary>What is known of a table's rows before they are read.</summary>
/// <param name="Count">How many have a weight, or null.</param>
/// <param name="EffectiveShare">See <see cref="FoldPlan.EffectiveShare"/>.</param>
/// <param name="AreGrouped">Whether rows of one <see cref="FoldKey.Group"/> must stay in one fold.</param>
internal readonly record struct RowFacts(long? Count, double EffectiveShare, bool AreGrouped);

/// <summary>The fold of each row of a table, and how many rows each fold has.</summary>
internal sealed record DealtRows(FoldPlan Plan, int[] FoldOfRow, long[] Sizes);

/// <summary>The rows that a <see cref="Study"/> deals to folds. It may read them several times.</summary>
internal interface ITable<T>
    where T : unmanaged, INumberBase<T>
{
    RowFacts Rows { get; }

    /// <summary>How many rows it holds in memory, with those of no weight, or 0.</summary>
    int Height => 0;

    /// <summary>The length of a row that is read from now on. The markers of the <see cref="Gaps"/> come last.</summary>
    int Columns { get; }

    Gap[] Gaps => [];

    /// <summary>The entries, if it is sparse.</summary>
    SparseData<T>? Sparse => null;

    /// <summary>If it can be searched where it lies, what makes its folds.</summary>
    Func<DealtRows, Folds<T>>? InPlace => null;

    /// <summary>One pass. A sparse table fills in only these columns, and any other fills in all.</summary>
    IEnumerable<TableRow<T>> Read(int[] columns);

    /// <summary>Adds all the rows to the summary of a single fold, if it has a quicker way than to be read.</summary>
    bool TryAddTo(FoldSummaries<T> whole) => false;
}
