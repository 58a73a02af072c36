using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Owl.Spans;

namespace Owl.Lapack;

/// <summary>
/// A pivoted QR of the transposed rows that stops at their rank, which LAPACK's cannot do. It is
/// Gram–Schmidt with reorthogonalisation, on every backend.
/// </summary>
internal static class PivotedQr
{
    // Within this factor of 1, no square of a remainder that counts can overflow or vanish.
    private const double NearOne = 1e6;
    private const int BriefStep = 1 << 18;

    /// <summary>Factors rows ≈ coordinates · basis, and returns the rank.</summary>
    /// <param name="rows">The input. It is left as the part outside the basis.</param>
    /// <param name="coordinates">Receives each row's coordinates in its first columns.</param>
    /// <param name="basis">Receives orthonormal rows. Its height limits the rank.</param>
    /// <param name="tolerance">Stop when no remainder is above this fraction of the longest row.</param>
    /// <param name="workspace">Scratch.</param>
    public static int Factor<T>(Block<T> rows, Block<T> coordinates, Block<T> basis, double tolerance, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        double largest = rows.Largest();
        if (largest is >= 1 / NearOne and <= NearOne)
        {
            return FactorNearOne(rows, coordinates, basis, tolerance, workspace);
        }

        double scale = Scalar.ExactScale<T>(largest);
        rows.Scale(scale);
        int rank = FactorNearOne(rows, coordinates, basis, tolerance, workspace);
        rows.Scale(1 / scale);
        coordinates.Slice(0, rows.Rows, 0, rank).Scale(1 / scale);
        return rank;
    }

    /// <summary>Takes from the vector its part along each of the orthonormal rows.</summary>
    public static void Orthogonalize<T>(Span<T> vector, Block<T> basis)
        where T : unmanaged, INumberBase<T>
    {
        for (int i = 0; i < basis.Rows; i++)
        {
            Vectors.Add(vector, -Vectors.Dot<T>(vector, basis.Row(i)), basis.Row(i));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int FactorNearOne<T>(Block<T> rows, Block<T> coordinates, Block<T> basis, double tolerance, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        // Below this the remainders are rounding error, whose directions need not be new.
        tolerance = Math.Max(tolerance, Scalar.Epsilon<T>());
        using Workspace.Scope scope = workspace.Open();
        Span<double> remainders = workspace.Span<double>(rows.Rows);
        RowKernels.SumSquares(rows.View, remainders);
        int limit = Math.Min(basis.Rows, Math.Min(rows.Rows, rows.Columns)), rank = 0;
        double floor = 0;
        while (rank < limit)
        {
            int pivot = TensorPrimitives.IndexOfMax<double>(remainders);
            floor = Math.Max(floor, remainders[pivot] * tolerance * tolerance);
            if (!(remainders[pivot] > floor))
            {
                break;
            }

            if ((long)rows.Rows * rows.Columns > BriefStep)
            {
                workspace.Alarm?.Check();
            }

            Span<T> direction = basis.Row(rank);
            rows.Row(pivot).CopyTo(direction);
            Orthogonalize(direction, basis.Top(rank));
            if (Vectors.SquaredNorm<T>(direction) < 0.5 * remainders[pivot])
            {
                // Much of it was rounding error along the basis. With copied rows, all of it can be.
                Orthogonalize(direction, basis.Top(rank));
                if (Vectors.SquaredNorm<T>(direction) <= floor)
                {
                    direction.CopyTo(rows.Row(pivot));
                    remainders[pivot] = 0;
                    continue;
                }
            }

            Vectors.Scale(direction, 1 / Vectors.Norm<T>(direction));
            for (int i = 0; i < rows.Rows; i++)
            {
                T along = T.Zero;
                if (remainders[i] > 0)
                {
                    Span<T> row = rows.Row(i);
                    along = Vectors.Dot<T>(row, direction);
                    Vectors.Add(row, -along, direction);
                    remainders[i] = i == pivot ? 0 : Vectors.SquaredNorm<T>(row);
                }

                coordinates[i, rank] = along;
            }

            rank++;
        }

        return rank;
    }
}
