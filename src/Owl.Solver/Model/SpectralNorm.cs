namespace Owl.Solver.Model;

/// <summary>‖A‖₂ by power iteration. It only sets units and a first step, so three digits are enough.</summary>
internal static class SpectralNorm
{
    private const int MostSteps = 60;
    private const double Settled = 1e-4;
    private const int Band = 16;

    public static long ScratchElements(long dimension) => (Band + 2) * dimension;

    public static double Of<T>(IColumns<T> a, bool unitColumns, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        using Workspace.Scope scope = workspace.Open();
        ReadOnlySpan<double> lengths = unitColumns ? default : a.Lengths;
        double longest = unitColumns ? 1 : TensorPrimitives.Max(lengths);
        Span<T> direction = workspace.Span<T>(a.Dimension);
        Span<T> next = workspace.Span<T>(a.Dimension);
        Sweep(a, lengths, longest, default, direction, workspace);
        double estimate = 0;
        for (int step = 0; step < MostSteps && Vectors.Norm<T>(direction) is > 0 and double length; step++)
        {
            Vectors.Scale(direction, 1 / length);
            Sweep(a, lengths, longest, direction, next, workspace);
            next.CopyTo(direction);
            double previous = estimate;
            estimate = Math.Sqrt(Vectors.Norm<T>(direction));
            if (estimate - previous < Settled * estimate)
            {
                break;
            }
        }

        return longest * Math.Max(estimate, 1);
    }

    // result = direction · AAᴴ, or with no direction a start. Its weights are irregular, so that symmetry cannot hide the answer.
    private static void Sweep<T>(IColumns<T> a, ReadOnlySpan<double> lengths, double longest, ReadOnlySpan<T> direction, Span<T> result, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        using Workspace.Scope scope = workspace.Open();
        Block<T> band = workspace.Matrix<T>(Band, a.Dimension);
        result.Clear();
        for (int j = 0; j < a.Count; j++)
        {
            if (j % Band == 0)
            {
                a.GatherRun(j, band.Top(Math.Min(Band, a.Count - j)), workspace);
            }

            ReadOnlySpan<T> atom = band.Row(j % Band);
            double length = lengths.IsEmpty ? 1 : lengths[j] / longest;
            T share = direction.IsEmpty ? Scalar.From<T>(1 + (j * 0.6180339887 % 1)) : Scalar.Times(Vectors.Dot(direction, atom), length);
            Vectors.Add(result, Scalar.Times(share, length), atom);
        }
    }
}
