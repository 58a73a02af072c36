namespace Owl.Solver.Operators;

/// <summary>
/// ‖A‖₂, which only sets units and a first step. Power iteration gives three digits of it for a small A. For a large one it runs
/// on a sample of the columns, and one product with all of them then gives a lower bound, which makes a tolerance no looser.
/// </summary>
internal static class SpectralNorm
{
    private const int MostSteps = 60;
    private const int MostSampledSteps = 12;
    private const double Settled = 1e-4;

    // An A with more entries than this is sampled.
    private const int LargestWhole = 1 << 16;
    private const int Sample = 32;

    public static long ScratchElements(long columns, long dimension) =>
        Math.Min(columns * dimension, Math.Max(LargestWhole, Sample * dimension)) + (3 * dimension) + (6 * columns);

    public static double Of<T>(IColumns<T> a, bool unitColumns, LinearAlgebra<T> algebra)
        where T : unmanaged, INumberBase<T>
    {
        Workspace workspace = algebra.Workspace;
        using Workspace.Scope scope = workspace.Open();
        double longest = unitColumns ? 1 : TensorPrimitives.Max(a.Lengths);
        double Relative(int column) => unitColumns ? 1 : a.Lengths[column] / longest;
        bool isWhole = (long)a.Count * a.Dimension <= LargestWhole || a.Count <= Sample;
        Span<int> columns = a.EvenSample(isWhole ? a.Count : Sample, workspace);
        Block<T> rows = a.Atoms(columns, workspace);
        for (int i = 0; i < columns.Length; i++)
        {
            Vectors.Scale(rows.Row(i), Relative(columns[i]));
        }

        Block<T> direction = workspace.Matrix<T>(1, a.Dimension);
        double estimate = PowerSteps(rows, direction.Row(0), isWhole ? MostSteps : MostSampledSteps, workspace);
        if (!isWhole && estimate > 0)
        {
            Block<T> along = workspace.Matrix<T>(1, a.Count);
            direction.Scale(1 / Vectors.Norm<T>(direction.Row(0)));
            a.Probe(direction, 0, along, algebra);
            double sum = 0;
            for (int j = 0; j < a.Count; j++)
            {
                sum += Scalar.AbsSquared(along[0, j]) * Relative(j) * Relative(j);
            }

            estimate = Math.Sqrt(sum);
        }

        return longest * Math.Max(estimate, 1);
    }

    // Leaves the strongest direction of the rows, and returns its singular value.
    private static double PowerSteps<T>(Block<T> rows, Span<T> direction, int steps, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        direction.Clear();
        for (int j = 0; j < rows.Rows; j++)
        {
            // Irregular weights, so that the start is not orthogonal to the answer by symmetry.
            Vectors.Sum(direction, 1 + (j * 0.6180339887 % 1), rows.Row(j), direction);
        }

        Span<T> unit = workspace.Span<T>(direction.Length);
        double estimate = 0;
        for (int step = 0; step < steps && Vectors.Norm<T>(direction) is > 0 and double length; step++)
        {
            Vectors.Scale(direction, 1 / length, unit);
            direction.Clear();
            for (int j = 0; j < rows.Rows; j++)
            {
                Vectors.Add(direction, Vectors.Dot<T>(unit, rows.Row(j)), rows.Row(j));
            }

            double previous = estimate;
            estimate = Math.Sqrt(Vectors.Norm<T>(direction));
            if (estimate - previous < Settled * estimate)
            {
                break;
            }
        }

        return estimate;
    }
}
