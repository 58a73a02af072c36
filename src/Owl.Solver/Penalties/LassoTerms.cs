using System.Runtime.CompilerServices;

namespace Owl.Solver.Penalties;

/// <summary>What ½‖ÂZ − Y‖² + Σ t‖z‖ asks of each place in a working set.</summary>
/// <param name="thresholds">t for each place.</param>
/// <param name="units">What each place's violation of stationarity is multiplied by.</param>
internal readonly ref struct LassoTerms(ReadOnlySpan<double> thresholds, ReadOnlySpan<double> units)
{
    public ReadOnlySpan<double> Thresholds { get; } = thresholds;

    public ReadOnlySpan<double> Units { get; } = units;

    /// <summary>Σ t‖z‖, for rows that are held as columns.</summary>
    public double WeightedNorms<T>(Block<T> zAdjoint, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        using Workspace.Scope scope = workspace.Open();
        Span<T> squares = workspace.Span<T>(zAdjoint.Columns);
        ColumnKernels.SumSquares(zAdjoint, squares);
        double sum = 0;
        for (int j = 0; j < squares.Length; j++)
        {
            sum += Thresholds[j] * Math.Sqrt(Scalar.Real(squares[j]));
        }

        return sum;
    }

    /// <summary>The squared violation of stationarity. A non-zero row's slope must be t·z/‖z‖, and a zero row's no longer than t.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Violation<T>(Block<T> zAdjoint, Block<T> slopes, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        using Workspace.Scope scope = workspace.Open();
        Span<T> squares = workspace.Span<T>(zAdjoint.Columns);
        Span<double> pulls = workspace.Span<double>(squares.Length);
        ColumnKernels.SumSquares(zAdjoint, squares);
        for (int j = 0; j < pulls.Length; j++)
        {
            pulls[j] = Scalar.Real(squares[j]) > 0 ? Thresholds[j] / Math.Sqrt(Scalar.Real(squares[j])) : 0;
        }

        Block<T> gaps = workspace.Matrix<T>(zAdjoint.Rows, squares.Length);
        Span<T> gapSquares = workspace.Span<T>(squares.Length);
        ColumnKernels.Scale(zAdjoint, pulls, gaps, workspace);
        gaps.SetSum(gaps, -1, slopes);
        ColumnKernels.SumSquares(gaps, gapSquares);
        double sum = 0;
        for (int j = 0; j < pulls.Length; j++)
        {
            double gap = Math.Sqrt(Scalar.Real(gapSquares[j]));
            gap = Units[j] * (Scalar.Real(squares[j]) > 0 ? gap : Math.Max(0, gap - Thresholds[j]));
            sum += gap * gap;
        }

        return sum;
    }
}
