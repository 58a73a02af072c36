using System.Runtime.CompilerServices;

namespace Owl.Solver.Losses;

/// <summary>Σ threshold·‖B_g‖ + ½·ridge·‖B‖² over blocks of adjacent terms. Block 0 is the intercept, which is free.</summary>
/// <param name="Starts">The first term of each block, and then the number of terms.</param>
/// <param name="Thresholds">One for each block.</param>
/// <param name="Ridge">The same for all.</param>
internal sealed record BlockPenalty(int[] Starts, double[] Thresholds, double Ridge)
{
    private const int MostNewtonSteps = 50;

    public int Count => Thresholds.Length;

    /// <summary>A block's part of a gapless matrix with a row for each term.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> Of(Block<double> matrix, int block) => matrix.Flat[(Starts[block] * matrix.Columns)..(Starts[block + 1] * matrix.Columns)];

    public double Value(Block<double> coefficients)
    {
        double sum = 0;
        for (int block = 1; block < Count; block++)
        {
            double squared = Squared(Of(coefficients, block));
            sum += (Thresholds[block] * Math.Sqrt(squared)) + (0.5 * Ridge * squared);
        }

        return sum;
    }

    /// <summary>How far minus the loss's gradient is from the penalty's subgradients.</summary>
    public double Violation(int block, ReadOnlySpan<double> values, ReadOnlySpan<double> slopes)
    {
        double norm = Math.Sqrt(Squared(values)), squared = 0;
        if (norm == 0)
        {
            return Math.Max(0, Math.Sqrt(Squared(slopes)) - Thresholds[block]);
        }

        double pull = RidgeOf(block) + (Thresholds[block] / norm);
        for (int i = 0; i < values.Length; i++)
        {
            squared += (slopes[i] - (pull * values[i])) * (slopes[i] - (pull * values[i]));
        }

        return Math.Sqrt(squared);
    }

    /// <summary>Replaces v by the b that minimises ½·Σ curvature·b² − ⟨v, b⟩ plus the block's penalty.</summary>
    public void Shrink(int block, Span<double> v, ReadOnlySpan<double> curvatures, double formerNorm)
    {
        (double threshold, double ridge) = (Thresholds[block], RidgeOf(block));
        if (Squared(v) <= threshold * threshold)
        {
            v.Clear();
            return;
        }

        // b = v·s/((curvature + ridge)·s + threshold), where s = ‖b‖. So f = Σ (b/s)² is 1, and 1/√f is nearly linear in s.
        double norm = threshold > 0 ? formerNorm : 1;
        for (int step = 0; threshold > 0 && step < MostNewtonSteps; step++)
        {
            (double f, double fall) = (0, 0);
            for (int i = 0; i < v.Length; i++)
            {
                double inverse = 1 / (((curvatures[i] + ridge) * norm) + threshold), term = v[i] * inverse * v[i] * inverse;
                (f, fall) = (f + term, fall + (term * inverse * (curvatures[i] + ridge)));
            }

            double change = (Math.Sqrt(f) - 1) * f / fall;
            norm = Math.Max(0, norm + change);

            // What a step leaves is about the square of its own share.
            if (Math.Abs(change) <= 1e-4 * norm)
            {
                break;
            }
        }

        for (int i = 0; i < v.Length; i++)
        {
            v[i] *= norm / (((curvatures[i] + ridge) * norm) + threshold);
        }
    }

    /// <summary>The same for a block of one number.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Shrink(int block, double v, double curvature) => Math.Abs(v) > Thresholds[block] ? (v - Math.CopySign(Thresholds[block], v)) / (curvature + RidgeOf(block)) : 0;

    // Too short to repay a call to a vector loop.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Squared(ReadOnlySpan<double> values)
    {
        double sum = 0;
        foreach (double value in values)
        {
            sum += value * value;
        }

        return sum;
    }

    private double RidgeOf(int block) => block == 0 ? 0 : Ridge;
}
