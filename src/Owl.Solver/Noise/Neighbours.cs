using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Noise;

/// <summary>Columns that lie side by side, as on a grid. A source between two of them shows as both, with the same waveform.</summary>
internal static class Neighbours<T>
    where T : unmanaged, INumberBase<T>
{
    // Columns whose squared overlap is below this are not side by side.
    private const double LeastOverlap = 0.7;

    // In squared steps of the grid: columns up to three steps apart can share a source.
    private const double MostSquaredSteps = 10;

    // The squared correlation of two rows of Z that carry one waveform.
    private const double SameWaveform = 0.8;

    // On a grid, a second neighbour explains this share of what the nearest leaves of a column. In a random walk it is half.
    private const double StraightShare = 0.75;

    public static long ScratchElements(long columns, long dimension, long atoms) => (atoms * (dimension + atoms + columns + 4)) + (2 * (columns + dimension));

    /// <summary>A row for each of these columns, of its overlap with every column. It takes a pass over A, and new scratch.</summary>
    public static Block<T> Overlaps(in Instance<T> instance, ReadOnlySpan<int> columns, LinearAlgebra<T> algebra)
    {
        Block<T> overlaps = algebra.Workspace.Matrix<T>(columns.Length, instance.A.Count);
        instance.A.Probe(instance.A.Atoms(columns, algebra.Workspace), 0, overlaps, algebra);
        return overlaps;
    }

    /// <summary>Whether two columns of different groups are side by side, given the upper triangle of their Gram matrix.</summary>
    public static bool AnyOverlap(RowRules rules, ReadOnlySpan<int> columns, Block<T> gram)
    {
        for (int i = 0; i < gram.Rows; i++)
        {
            for (int j = i + 1; j < gram.Rows; j++)
            {
                if (Scalar.AbsSquared(gram[i, j]) > LeastOverlap && rules.Groups.Of(columns[i]) != rules.Groups.Of(columns[j]))
                {
                    return true;
                }
            }
        }

        return false;
    }

    /// <summary>Least squares with any signs, in new scratch.</summary>
    public static (Block<T> Z, double SquaredResidual) Refit(in Instance<T> instance, ReadOnlySpan<int> columns, Block<T> y, LinearAlgebra<T> algebra)
    {
        Block<T> z = algebra.Workspace.Matrix<T>(columns.Length, y.Columns);
        using Workspace.Scope scope = algebra.Workspace.Open();
        Block<T> atoms = instance.A.Atoms(columns, algebra.Workspace);
        LeastSquares<T>.Solve(algebra, atoms, y, z);
        return (z, LeastSquares<T>.SquaredResidual(algebra, atoms, y, z));
    }

    /// <summary>Whether two of the rows share one source, given the upper triangle of their atoms' Gram matrix. One that slides needs no second row on its way.</summary>
    public static bool ShareASource(in Instance<T> instance, ReadOnlySpan<int> support, Block<T> gram, Block<T> z, bool slide, LinearAlgebra<T> algebra)
    {
        for (int i = 0; i < support.Length; i++)
        {
            ReadOnlySpan<T> overlaps = gram.Row(i);
            for (int j = i + 1; j < support.Length; j++)
            {
                double overlap = Scalar.AbsSquared(overlaps[j]);
                if (overlap > LeastOverlap && HaveOneWaveform(z.Row(i), z.Row(j))
                    && instance.Rules.Groups.Of(support[i]) != instance.Rules.Groups.Of(support[j])
                    && !instance.Rules.Required.Contains(support[i]) && !instance.Rules.Required.Contains(support[j])
                    && !(slide && (instance.Rules.Grid.GivenAxes > 0 || Math.Abs(support[i] - support[j]) < instance.Rules.Grid.PatchSize / 2))
                    && IsAFewStepsOnAGrid(instance, support[i], 1 - overlap, algebra))
                {
                    return true;
                }
            }
        }

        return false;
    }

    private static bool HaveOneWaveform(ReadOnlySpan<T> first, ReadOnlySpan<T> second) =>
        Scalar.AbsSquared(Vectors.Dot(first, second)) > SameWaveform * Vectors.SquaredNorm(first) * Vectors.SquaredNorm(second);

    private static bool IsAFewStepsOnAGrid(in Instance<T> instance, int column, double squaredDistance, LinearAlgebra<T> algebra)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        ReadOnlySpan<T> overlaps = Overlaps(instance, [column], algebra).Row(0);
        return squaredDistance <= MostSquaredSteps * SquaredStep(overlaps, column, instance.Rules) && LiesOnAGrid(instance, column, overlaps, algebra);
    }

    // Samples of a smooth curve each lie nearly on the line through two others. Columns that are merely alike do not, and nothing lies between them.
    private static bool LiesOnAGrid(in Instance<T> instance, int column, ReadOnlySpan<T> overlaps, LinearAlgebra<T> algebra)
    {
        (int nearest, double most) = instance.Rules.Nearest(overlaps, column);
        if (most <= LeastOverlap)
        {
            return false;
        }

        using Workspace.Scope scope = algebra.Workspace.Open();
        ReadOnlySpan<T> ofNearest = Overlaps(instance, [nearest], algebra).Row(0);
        foreach (int other in instance.Rules.AllowedRows)
        {
            // What this one explains of the column beside the nearest, and how far it is from that.
            double along = Scalar.AbsSquared(overlaps[other] - (overlaps[nearest] * ofNearest[other]));
            double apart = 1 - Scalar.AbsSquared(ofNearest[other]);
            if (other != column && apart > Scalar.RankTolerance<T>() && along > StraightShare * (1 - most) * apart)
            {
                return true;
            }
        }

        return false;
    }

    // From this column to the nearest other.
    private static double SquaredStep(ReadOnlySpan<T> overlaps, int column, RowRules rules) => 1 - rules.Nearest(overlaps, column).Overlap;
}
