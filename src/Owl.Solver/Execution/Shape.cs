namespace Owl.Solver.Execution;

/// <summary>The largest problem that a solver will meet. Its arrays and its scratch are planned from this.</summary>
/// <param name="Columns">N.</param>
/// <param name="Rank">The most columns that can be independent.</param>
/// <param name="Sensors">The rows of the caller's Y.</param>
/// <param name="Signals">The most columns of a Y.</param>
internal readonly record struct Shape(int Columns, int Rank, int Sensors, int Signals)
{
    /// <summary>Columns, rank and signals, wide enough to multiply.</summary>
    public void Deconstruct(out long n, out long m, out long k) => (n, m, k) = (Columns, Rank, Signals);
}
