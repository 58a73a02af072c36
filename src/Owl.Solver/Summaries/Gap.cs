namespace Owl.Solver.Summaries;

/// <summary>
/// A column with missing values. They were filled with the mean of all rows, and a further column, the marker, is 1 where they
/// were. Any other mean is then a multiple of the marker away, so a summary can be given the mean of its own rows afterwards.
/// </summary>
/// <param name="Column">The column.</param>
/// <param name="Fill">The value that it was given.</param>
internal readonly record struct Gap(int Column, Complex Fill);
