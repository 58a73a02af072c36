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
    /// <summary>Factors rows ≈ coordinates · basis, and returns the rank.</summary>
    /// <param name="rows">The input. It is left as the part outside the basis.</param>
    /// <param name="coordinates">Receives each row's coordinates in its first columns.</param>
    /// <param name="basis">Receives orthonormal rows. Its height limits the rank.</param>
    /// <param name="tolerance">Stop when no remainder is above this fraction of the longest row.</param>
    /// <param name="workspace">Scratch.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int Factor<T>(Block<T> rows, Block<T> coordinates, Block<T> basis, double tolerance, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        using Workspace.Scope scope = workspace.Open();
        Span<double> remainders = workspace.Span<double>(rows.Rows);
        RowKernels.SumSquares(rows.View, remainders);
        int limit = Math.Min(basis.Rows, Math.Min(rows.Rows, rows.Columns)), rank = 0;
        for (double floor = 0; rank < limit; rank++)
        {
            int pivot = TensorPrimitives.IndexOfMax<double>(remainders);
            floor = Math.Max(floor, remainders[pivot] * tolerance * tolerance);
            if (!(remainders[pivot] > floor))
            {
                break;
            }

            Span<T> direction = basis.Row(rank);
            rows.Row(pivot).CopyTo(direction);
            Orthogonalize(direction, basis.Top(rank));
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
        }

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
}
