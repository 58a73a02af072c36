using Owl.Solver.Criteria;

namespace Owl.Solver.Noise;

/// <summary>Measures how a residual differs between its rows, and keeps what chance would not give.</summary>
internal static class Unevenness<T>
    where T : unmanaged, INumberBase<T>
{
    public static long ScratchElements(long sensors, long signals) => (sensors * (signals + 6)) + (Math.Min(sensors, signals) * Math.Min(sensors, signals));

    /// <summary>Turns the variances that were measured from the rows of this residual into those to believe. True if they differ.</summary>
    /// <param name="variances">One for each row.</param>
    /// <param name="residual">It shows how far a row's entries are independent.</param>
    /// <param name="spread">The test, if they all are.</param>
    /// <param name="algebra">For scratch and products.</param>
    public static bool Believe(Span<double> variances, Block<T> residual, NoiseSpread spread, LinearAlgebra<T> algebra)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        Span<double> measured = algebra.Workspace.Span<double>(variances.Length), scratch = algebra.Workspace.Span<double>(variances.Length);
        variances.CopyTo(measured);
        if (!spread.Believe(variances, scratch))
        {
            return false;
        }

        measured.CopyTo(variances);
        double freedom = Math.Min(IndependentEntries(residual, spread.Independent, algebra) * Scalar.Parts<T>(), spread.Freedom);
        return (spread with { Freedom = freedom }).Believe(variances, scratch);
    }

    // A residual of low rank, such as missing rows leave, has few samples in each row. Its rows, at unit length, then overlap.
    private static double IndependentEntries(Block<T> residual, double independentRows, LinearAlgebra<T> algebra)
    {
        Block<T> rows = algebra.Workspace.CopyOf(residual);
        double count = 0;
        for (int i = 0; i < rows.Rows; i++)
        {
            double length = Vectors.Norm<T>(rows.Row(i));
            bool counts = length > Scalar.ShortestLength<T>();
            Vectors.Scale(rows.Row(i), counts ? 1 / length : 0);
            count += counts ? 1 : 0;
        }

        Block<T> gram = algebra.Gram(rows, rows.Rows < rows.Columns ? Adjoint.Right : Adjoint.Left);
        gram.MirrorUpper();
        double overlap = (gram.SquaredNorm() - count) / Math.Max(1, count * (count - 1));

        // The fit alone makes them overlap this much.
        double tied = Math.Max(0, (count / Math.Max(1, independentRows)) - 1) / Math.Max(1, count - 1);
        return 1 / Math.Clamp(overlap - tied, 1.0 / rows.Columns, 1);
    }
}
