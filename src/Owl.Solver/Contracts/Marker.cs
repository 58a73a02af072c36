namespace Owl.Solver;

/// <summary>The class that a chosen column says most about.</summary>
/// <param name="Column">The column.</param>
/// <param name="Class">That class's indicator, as in <see cref="SelectionResult.Targets"/>.</param>
/// <param name="Effect">
/// How far the class's log-odds against a typical other class move, for one standard deviation of the column. If it is negative, low values mark the class.
/// </param>
public readonly record struct Marker(int Column, int Class, double Effect);
