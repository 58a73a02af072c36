namespace Owl.Solver.Proofs;

/// <summary>Moves more of the Gram matrix into the relaxation's diagonal. That strengthens it, and gives it one where there is no ridge.</summary>
internal static class Shift
{
    private const int PowerSteps = 12;

    // The power method's estimate is a little low.
    private const double Caution = 0.93;

    /// <summary>Each column gets the same share of its squared distance from all the others, and Cholesky's method checks that the rest is positive.</summary>
    public static void TryRaise(Remainder remainder, WholeFit whole, Relaxation relaxation, LinearAlgebra<double> algebra)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        Span<int> places = algebra.Workspace.Span<int>(remainder.FreeWidth);
        int count = 0;
        foreach (int slot in remainder.Free)
        {
            for (int place = remainder.Starts[slot]; place < remainder.Starts[slot + 1]; place++)
            {
                places[count++] = place;
            }
        }

        Span<double> distances = algebra.Workspace.Span<double>(count);
        double growth = 0;
        for (int i = 0; i < count; i++)
        {
            distances[i] = 1 / whole.Row(places[i])[places[i]];
            growth += relaxation.Exists ? Math.Log(distances[i] / relaxation.Diagonal[places[i]]) / count : double.PositiveInfinity;
        }

        Block<double> matrix = algebra.Workspace.Matrix<double>(count, count);
        double share = Caution / LargestEigenvalue(whole, places, distances, matrix, algebra.Workspace);
        for (int attempt = 0; attempt < 3 && Math.Log(share) + growth > 0; attempt++, share *= Caution * Caution)
        {
            for (int i = 0; i < count; i++)
            {
                Buffers.Gather(remainder.Row(places[i]), places, matrix.Row(i));
                matrix[i, i] -= (share * distances[i]) + (100 * remainder.Table.Rounding);
            }

            if (algebra.Cholesky(matrix))
            {
                Set(whole, relaxation, places, distances, share, remainder.Table.TargetCount);
                return;
            }
        }
    }

    // Of the inverse, scaled to a unit diagonal.
    private static double LargestEigenvalue(WholeFit whole, ReadOnlySpan<int> places, ReadOnlySpan<double> distances, Block<double> matrix, Workspace workspace)
    {
        Span<double> vector = workspace.Span<double>(places.Length), image = workspace.Span<double>(places.Length);
        for (int i = 0; i < places.Length; i++)
        {
            Buffers.Gather(whole.Row(places[i]), places, matrix.Row(i));
            vector[i] = Math.Sin(i * i) * Math.Sqrt(distances[i]);
        }

        double value = 1;
        for (int step = 0; step < PowerSteps; step++)
        {
            (double above, double below) = (0, 0);
            for (int i = 0; i < places.Length; i++)
            {
                image[i] = distances[i] * Vectors.Dot<double>(matrix.Row(i), vector);
                (above, below) = (above + (image[i] * image[i] / distances[i]), below + (vector[i] * vector[i] / distances[i]));
            }

            value = below > 0 ? Math.Sqrt(above / below) : 1;
            Vectors.Scale(image, 1 / value, vector);
        }

        return value;
    }

    // A relaxation that is new starts from the whole fit, where its bound is already the better one.
    private static void Set(WholeFit whole, Relaxation relaxation, ReadOnlySpan<int> places, ReadOnlySpan<double> distances, double share, int targets)
    {
        if (!relaxation.Exists)
        {
            relaxation.Clear();
            relaxation.Abandon();
            relaxation.Diagonal.Fill(1);
        }

        for (int i = 0; i < places.Length; i++)
        {
            relaxation.Diagonal[places[i]] = share * distances[i];
            for (int target = 0; target < targets && !relaxation.Exists; target++)
            {
                relaxation.Coefficients(target)[places[i]] = whole.Coefficients(target)[places[i]];
            }
        }

        relaxation.Restart();
    }
}
