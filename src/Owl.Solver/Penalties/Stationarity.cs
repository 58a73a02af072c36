using Owl.Solver.Execution;

namespace Owl.Solver.Penalties;

/// <summary>The optimality conditions of ℓ2,1 on the active rows, with groups, signs and sums as the options say.</summary>
internal readonly struct Stationarity<T>(Context<T> context, Iterate<T> iterate)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Returns Ψ, and the squared violation of the conditions.</summary>
    /// <param name="z">Values of the active rows.</param>
    /// <param name="slopes">AᴴR on those rows. It is destroyed.</param>
    /// <param name="multipliers">Receives each signal's multiplier for its sum, or zeros.</param>
    public (double Penalty, double Violation) Measure(Block<T> z, Block<T> slopes, Span<T> multipliers)
    {
        using Workspace.Scope scope = context.Workspace.Open();
        Span<double> norms = context.Workspace.Span<double>(z.Rows), left = context.Workspace.Span<double>(z.Rows);
        RowKernels.SumSquares(z.View, norms, root: true);
        iterate.Pool(norms);
        for (int i = 0; i < z.Rows; i++)
        {
            Vectors.Sum(slopes.Row(i), norms[i] > 0 ? -iterate.Alpha * iterate.Weights[i] / norms[i] : 0, z.Row(i), slopes.Row(i));
        }

        multipliers.Clear();
        if (context.Options.SumToOne)
        {
            RemoveMultipliers(z, slopes, multipliers);
        }

        for (int i = 0; context.Options.NonNegative && i < z.Rows; i++)
        {
            ForgiveBlocked(z.Row(i), slopes.Row(i));
        }

        RowKernels.SumSquares(slopes.View, left, root: true);
        iterate.Pool(left);
        double violation = 0;
        for (int i = 0; i < z.Rows; i++)
        {
            double excess = Math.Max(0, (left[i] / iterate.Alpha) - (norms[i] > 0 ? 0 : iterate.Weights[i]));
            violation += excess * excess / iterate.GroupSize(iterate.Active[i]);
        }

        return (iterate.Penalty(norms), violation);
    }

    // An entry at zero may be pulled further down.
    private static void ForgiveBlocked(ReadOnlySpan<T> values, Span<T> slopes)
    {
        for (int k = 0; k < values.Length; k++)
        {
            slopes[k] = T.IsZero(values[k]) && T.IsNegative(slopes[k]) ? T.Zero : slopes[k];
        }
    }

    // At the minimum all of a signal's positive entries have one slope. Their weighted mean stands for it.
    private void RemoveMultipliers(Block<T> z, Block<T> slopes, Span<T> multipliers)
    {
        Span<T> sums = context.Workspace.Span<T>(z.Columns);
        sums.Clear();
        for (int i = 0; i < z.Rows; i++)
        {
            TensorPrimitives.MultiplyAdd(z.Row(i), slopes.Row(i), multipliers, multipliers);
            Vectors.Add(sums, T.One, z.Row(i));
        }

        TensorPrimitives.Divide(multipliers, sums, multipliers);
        for (int i = 0; i < z.Rows; i++)
        {
            Vectors.Add(slopes.Row(i), -T.One, multipliers);
        }
    }
}
