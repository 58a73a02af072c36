namespace Owl.Solver;

/// <summary>The best columns found for one count.</summary>
/// <param name="Columns">The columns, ascending. They need not contain those of a smaller count.</param>
/// <param name="RelativeError">Their error.</param>
/// <param name="LowerBound">An error that no set of so many columns can get below.</param>
public sealed record CurvePoint(IReadOnlyList<int> Columns, double RelativeError, double LowerBound);
