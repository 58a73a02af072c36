using System.Runtime.CompilerServices;
using Owl.Solver.Penalties;

namespace Owl.Solver.Losses;

/// <summary>Minimises a quadratic plus a <see cref="BlockPenalty"/>, a block at a time. Every few sweeps it extrapolates.</summary>
internal readonly struct BlockDescent<TQuadratic>(TQuadratic quadratic, BlockPenalty penalty, Parts parts)
    where TQuadratic : struct, IQuadratic
{
    private const int MostSweeps = 1000;
    private const int PowerSteps = 4;

    private Workspace Workspace => parts.Algebra.Workspace;

    /// <summary>Sweeps until no block's step answers to a slope above the tolerance, and returns how many that took.</summary>
    /// <param name="coefficients">Where the quadratic stands. They become the minimum.</param>
    /// <param name="slopes">Minus its gradient there.</param>
    /// <param name="tolerance">In the units of a slope.</param>
    public int Run(Block<double> coefficients, Block<double> slopes, double tolerance)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<double> unknowns = coefficients.Flat;
        Block<double> start = Workspace.CopyOf(coefficients), steps = Workspace.CopyOf(coefficients);
        Block<double> history = Workspace.Matrix<double>(Anderson.Memory + 1, unknowns.Length + quadratic.State.Length);
        BoundCurvatures(steps);

        int sweeps = 1;
        for (int kept = 0; Sweep(coefficients, steps) > tolerance * tolerance && sweeps < MostSweeps; sweeps++)
        {
            Workspace.Alarm?.Check();
            unknowns.CopyTo(history.Row(kept));
            quadratic.State.CopyTo(history.Row(kept++)[unknowns.Length..]);
            if (kept < history.Rows)
            {
                continue;
            }

            using Workspace.Scope blending = Workspace.Open();
            kept = 0;
            if (Anderson.Blend(history, unknowns.Length, parts.Algebra) is { } blend)
            {
                double before = Objective(coefficients, start, slopes);
                Load(blend.Row(0), unknowns);
                if (!(Objective(coefficients, start, slopes) < before))
                {
                    Load(history.Row(Anderson.Memory), unknowns);
                }
            }
        }

        return sweeps;
    }

    private void Load(ReadOnlySpan<double> saved, Span<double> unknowns)
    {
        saved[..unknowns.Length].CopyTo(unknowns);
        saved[unknowns.Length..].CopyTo(quadratic.State);
    }

    // A quadratic changes by the step times the mean of the gradients at its ends.
    private double Objective(Block<double> coefficients, Block<double> start, Block<double> firstSlopes)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<double> slope = Workspace.Span<double>(coefficients.Columns);
        double sum = penalty.Value(coefficients);
        for (int term = 0; term < coefficients.Rows; term++)
        {
            quadratic.Slope(term, slope);
            for (int output = 0; output < slope.Length; output++)
            {
                sum -= 0.5 * (coefficients[term, output] - start[term, output]) * (firstSlopes[term, output] + slope[output]);
            }
        }

        return sum;
    }

    // Returns the largest squared slope that a step answered to.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Sweep(Block<double> coefficients, Block<double> steps)
    {
        (double largest, int outputs) = (0, coefficients.Columns);
        Span<double> all = coefficients.Flat, allCurvatures = quadratic.Curvatures.Flat, one = stackalloc double[1];
        for (int block = parts.Whole.HasIntercept ? 0 : 1; all.Length == penalty.Count && block < all.Length; block++)
        {
            // Each block is one number.
            quadratic.Slope(block, one);
            (double value, double curvature) = (all[block], allCurvatures[block]);
            all[block] = penalty.Shrink(block, one[0] + (curvature * value), curvature);
            if ((one[0] = all[block] - value) != 0)
            {
                largest = Math.Max(largest, curvature * one[0] * curvature * one[0]);
                quadratic.Move(block, one);
            }
        }

        for (int block = parts.Whole.HasIntercept ? 0 : 1; all.Length > penalty.Count && block < penalty.Count; block++)
        {
            Span<double> values = penalty.Of(coefficients, block), next = penalty.Of(steps, block), curvatures = penalty.Of(quadratic.Curvatures, block);
            (int first, int end) = (penalty.Starts[block], penalty.Starts[block + 1]);
            for (int term = first; term < end; term++)
            {
                quadratic.Slope(term, next.Slice((term - first) * outputs, outputs));
            }

            for (int i = 0; i < next.Length; i++)
            {
                next[i] += curvatures[i] * values[i];
            }

            penalty.Shrink(block, next, curvatures, Math.Sqrt(BlockPenalty.Squared(values)));
            for (int term = first; term < end; term++)
            {
                parts.Centre(steps.Row(term));
            }

            double answered = 0;
            for (int i = 0; i < next.Length; i++)
            {
                (values[i], next[i]) = (next[i], next[i] - values[i]);
                answered += curvatures[i] * next[i] * curvatures[i] * next[i];
            }

            for (int term = first; answered > 0 && term < end; term++)
            {
                quadratic.Move(term, next.Slice((term - first) * outputs, outputs));
            }

            largest = Math.Max(largest, answered);
        }

        return largest;
    }

    // The columns of a group move at once, so their curvatures are multiplied by the largest eigenvalue of their correlations.
    private void BoundCurvatures(Block<double> scratch)
    {
        Span<double> all = quadratic.Curvatures.Flat;
        TensorPrimitives.Max(all, Scalar.Epsilon<double>() * parts.Curvature, all);
        for (int block = 1; block < penalty.Count; block++)
        {
            if (penalty.Starts[block + 1] - penalty.Starts[block] > 1)
            {
                Vectors.Scale(penalty.Of(quadratic.Curvatures, block), LargestEigenvalue(block, scratch));
            }
        }
    }

    // By the power method, which may fall short. A step still descends as long as this is above half the truth.
    private double LargestEigenvalue(int block, Block<double> vector)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<double> saved = Workspace.Span<double>(quadratic.State.Length), values = penalty.Of(vector, block), curvatures = penalty.Of(quadratic.Curvatures, block);
        quadratic.State.CopyTo(saved);
        var random = new Execution.Shuffler(block);
        foreach (ref double value in values)
        {
            value = random.NextUniform() - 0.25;
        }

        double largest = 1;
        for (int step = 0; step < PowerSteps + int.Log2(values.Length) && Vectors.Norm<double>(values) is > 0 and double norm; step++)
        {
            Vectors.Scale(values, 1 / norm);
            quadratic.State.Clear();
            for (int term = penalty.Starts[block]; term < penalty.Starts[block + 1]; term++)
            {
                quadratic.Move(term, vector.Row(term));
            }

            for (int term = penalty.Starts[block]; term < penalty.Starts[block + 1]; term++)
            {
                quadratic.Slope(term, vector.Row(term));
            }

            TensorPrimitives.Divide(values, curvatures, values);
            largest = Vectors.Norm<double>(values);
        }

        saved.CopyTo(quadratic.State);
        return Math.Max(1, largest);
    }
}
