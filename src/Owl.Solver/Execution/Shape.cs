namespace Owl.Solver.Execution;

/// <summary>The largest problem that a solver will meet. Its arrays and its scratch are planned from this.</summary>
/// <param name="Columns">N.</param>
/// <param name="Dimension">The entries in a column.</param>
/// <param name="Sensors">The rows of the caller's Y.</param>
/// <param name="Signals">The most columns of a Y.</param>
internal readonly record struct Shape(int Columns, int Dimension, int Sensors, int Signals)
{
    /// <summary>Along how many a source may lie off its column.</summary>
    public int Axes { get; init; } = 1;

    /// <summary>The most columns that can be independent.</summary>
    public int Rank => Math.Min(Columns, Dimension);

    /// <summary>The most columns that a working set may set aside room for. It binds only where A is far too large to be dense.</summary>
    public int Room => (int)Math.Min(Columns, Math.Max(64, (1L << 29) / Math.Max(Dimension, Sensors)));

    /// <summary>Roughly the multiply-adds of a search on the whole of A: its range, a table of gains, and a few steps of order M³.</summary>
    public double WholeCost => (double)Rank * Dimension * ((Columns / 2) + (5.0 * Math.Min(Columns, 3L * Rank)));

    /// <summary>Whether that is enough, about a millisecond, for a working set to save anything.</summary>
    public bool RepaysAWorkingSet => WholeCost >= 1e7;

    /// <summary>Whether it is so much, about a second, that a sparse fit on a working set is accepted even without a certificate.</summary>
    public bool WholeIsCostly => WholeCost > 4e9;

    /// <summary>Columns, rank and signals, wide enough to multiply.</summary>
    public void Deconstruct(out long n, out long m, out long k) => (n, m, k) = (Columns, Rank, Signals);
}
