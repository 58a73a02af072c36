namespace Owl.Solver.Operators;

/// <summary>Small real systems in double, which a solver needs whatever its element type.</summary>
internal static class SmallCholesky
{
    /// <summary>Replaces the lower triangle of G by the L of G = LLᵀ, with its diagonal inverted. False if G is not positive definite.</summary>
    public static bool Factor(Block<double> g)
    {
        for (int i = 0; i < g.Rows; i++)
        {
            Span<double> row = g.Row(i);
            Forward(g, row[..i]);
            double pivot = row[i] - Dot(row[..i], row);
            if (!(pivot > 0))
            {
                return false;
            }

            row[i] = 1 / Math.Sqrt(pivot);
        }

        return true;
    }

    /// <summary>x ← G⁻¹x.</summary>
    public static void Solve(Block<double> factor, Span<double> x)
    {
        Forward(factor, x);
        for (int i = x.Length - 1; i >= 0; i--)
        {
            ReadOnlySpan<double> row = factor.Row(i);
            double value = x[i] *= row[i];
            for (int j = 0; j < i; j++)
            {
                x[j] -= value * row[j];
            }
        }
    }

    private static void Forward(Block<double> factor, Span<double> x)
    {
        for (int i = 0; i < x.Length; i++)
        {
            ReadOnlySpan<double> row = factor.Row(i);
            x[i] = (x[i] - Dot(x[..i], row)) * row[i];
        }
    }

    // Too short to repay a call to a vector loop.
    private static double Dot(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        double sum = 0;
        for (int j = 0; j < x.Length; j++)
        {
            sum += x[j] * y[j];
        }

        return sum;
    }
}
