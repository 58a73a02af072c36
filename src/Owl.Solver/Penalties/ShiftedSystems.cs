using System.Runtime.CompilerServices;

namespace Owl.Solver.Penalties;

/// <summary>Solves (T + α·w_j·I) x_j = e_j for every column j at once, where T is tridiagonal. Each α costs O(MK).</summary>
internal readonly ref struct ShiftedSystems<T>(
    ReadOnlySpan<double> diagonal, ReadOnlySpan<double> offDiagonal, ReadOnlySpan<double> shifts, Block<T> rightSides, Workspace workspace)
    where T : unmanaged, INumberBase<T>
{
    private readonly ReadOnlySpan<double> _diagonal = diagonal;
    private readonly ReadOnlySpan<double> _offDiagonal = offDiagonal;
    private readonly ReadOnlySpan<double> _shifts = shifts;
    private readonly Block<double> _inversePivots = workspace.Matrix<double>(rightSides.Rows, rightSides.Columns);
    private readonly Span<T> _squares = workspace.Span<T>(rightSides.Columns);

    public Block<T> Solution { get; } = workspace.Matrix<T>(rightSides.Rows, rightSides.Columns);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Solve(double alpha)
    {
        // T is positive semidefinite up to rounding, which this floor on the shift outweighs.
        double floor = 16 * Scalar.Epsilon<T>() * TensorPrimitives.Max(_diagonal);
        Block<T> x = Solution;
        for (int i = 0; i < x.Rows; i++)
        {
            double link = i > 0 ? _offDiagonal[i - 1] : 0, entry = _diagonal[i] + floor;
            ReadOnlySpan<double> above = i > 0 ? _inversePivots.Row(i - 1) : _shifts;
            ReadOnlySpan<T> given = rightSides.Row(i), before = i > 0 ? x.Row(i - 1) : given;
            Span<double> pivots = _inversePivots.Row(i);
            Span<T> row = x.Row(i);
            for (int j = 0; j < row.Length; j++)
            {
                pivots[j] = 1 / (entry + (alpha * _shifts[j]) - (link * link * above[j]));
                row[j] = Scalar.Times(given[j] - Scalar.Times(before[j], link), pivots[j]);
            }
        }

        for (int i = x.Rows - 2; i >= 0; i--)
        {
            ReadOnlySpan<double> pivots = _inversePivots.Row(i);
            Span<T> row = x.Row(i), below = x.Row(i + 1);
            for (int j = 0; j < row.Length; j++)
            {
                row[j] -= Scalar.Times(below[j], _offDiagonal[i] * pivots[j]);
            }
        }
    }

    /// <summary>Σ (α·w_j)ᵖ ‖x_j‖², for p of 1 or 2.</summary>
    public double WeightedSquares(double alpha, int power)
    {
        ColumnKernels.SumSquares(Solution, _squares);
        double sum = 0;
        for (int j = 0; j < _shifts.Length; j++)
        {
            sum += alpha * _shifts[j] * (power == 2 ? alpha * _shifts[j] : 1) * Scalar.Real(_squares[j]);
        }

        return sum;
    }
}
