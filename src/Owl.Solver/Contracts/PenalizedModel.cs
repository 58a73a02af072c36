namespace Owl.Solver;

/// <summary>The minimiser of deviance/(2·samples) + α·Σ √size·‖B_g‖ + ½·ridge·‖B‖² at one α. For squares, the deviance is the squared error.</summary>
/// <param name="Alpha">α, for the columns as the search sees them: standardised, unless that was turned off.</param>
/// <param name="Columns">Those whose coefficients are not zero.</param>
/// <param name="Coefficients">A row for each of them and a column for each target, in the caller's units.</param>
/// <param name="Intercepts">One for each target.</param>
/// <param name="Objective">The value of that sum.</param>
/// <param name="DualityGap">It is at most this far above the minimum. Null if required columns have no penalty at all.</param>
/// <param name="RelativeError">As in <see cref="SelectionResult.RelativeError"/>.</param>
public sealed record PenalizedModel(
    double Alpha, IReadOnlyList<int> Columns, Matrix<double> Coefficients, IReadOnlyList<double> Intercepts, double Objective, double? DualityGap, double RelativeError);
