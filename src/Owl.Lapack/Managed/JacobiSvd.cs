using System.Numerics;
using System.Runtime.CompilerServices;
using Owl.Spans;

namespace Owl.Lapack.Managed;

/// <summary>One-sided Jacobi SVD. A pivoted QR first cuts the problem to its rank and makes the sweeps few.</summary>
internal static class JacobiSvd<T>
    where T : unmanaged, INumberBase<T>
{
    private const int SweepLimit = 60;
    private const long BriefStep = 1 << 16;

    public static int Factor(Block<T> x, Span<double> values, Block<T> scaledLeft, Block<T> right, double tolerance, Product<T> product)
    {
        Workspace workspace = product.Workspace;
        using Workspace.Scope scope = workspace.Open();
        int n = x.Rows;
        Block<T> basis = workspace.Matrix<T>(right.Rows, right.Columns);

        // The sweeps multiply squared norms, which is safe only at unit scale.
        double scale = Scalar.ExactScale<T>(x.Largest());
        x.Scale(scale);
        int rank = PivotedQr.Factor(x, scaledLeft, basis, tolerance / Math.Sqrt(n), workspace);

        // Rotating the rows of [Cᴴ I] until those of Cᴴ are orthogonal leaves [ΣUᴴ J], and X = UΣ · JQ.
        Block<T> work = workspace.Matrix<T>(rank, n + rank);
        work.Left(n).CopyAdjointFrom(scaledLeft.Left(rank));
        work.ColumnRange(n, rank).SetIdentity();
        values = values[..rank];
        for (int sweep = 1; Sweep(work, n, values, workspace); sweep++)
        {
            if (sweep == SweepLimit)
            {
                throw new ArithmeticException("A singular value iteration did not converge.");
            }
        }

        RowKernels.Norms(work.Left(n).View, values);
        Ordering.SortRowsDescending(values, work, workspace);
        int kept = rank;
        while (kept > 0 && values[kept - 1] <= tolerance * values[0])
        {
            kept--;
        }

        scaledLeft.Left(kept).CopyAdjointFrom(work.Slice(0, kept, 0, n));
        scaledLeft.Left(kept).Scale(1 / scale);
        Vectors.Scale(values, 1 / scale);
        product.Run(work.Slice(0, kept, n, rank), basis.Top(rank), right.Top(kept), Adjoint.None);
        return kept;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool Sweep(Block<T> work, int n, Span<double> squares, Workspace workspace)
    {
        RowKernels.SumSquares(work.Left(n).View, squares);

        // A rotation itself leaves an overlap of a few roundings, however short the rows are.
        double negligible = Scalar.Epsilon<T>() * Math.Max(Math.Sqrt(n), 4);
        bool rotated = false;
        for (int p = 0; p < work.Rows; p++)
        {
            if ((long)work.Rows * work.Columns > BriefStep)
            {
                workspace.Alarm?.Check();
            }

            for (int q = p + 1; q < work.Rows; q++)
            {
                Span<T> first = work.Row(p), second = work.Row(q);
                T inner = Vectors.Dot<T>(first[..n], second[..n]);
                double overlap = Scalar.IsComplex<T>() ? Scalar.Abs(inner) : Scalar.Real(inner);
                if (!(overlap * overlap > negligible * negligible * Math.Abs(squares[p] * squares[q])))
                {
                    continue;
                }

                if (Scalar.IsComplex<T>())
                {
                    Vectors.Multiply(second, Scalar.Phase(inner));
                }

                double gap = (squares[q] - squares[p]) / (2 * overlap);
                double tangent = 1 / (gap + Math.CopySign(Math.Sqrt(1 + (gap * gap)), gap)), cosine = 1 / Math.Sqrt(1 + (tangent * tangent));
                Vectors.Rotate(first, second, cosine, cosine * tangent);
                squares[p] -= tangent * overlap;
                squares[q] += tangent * overlap;
                rotated = true;
            }
        }

        return rotated;
    }
}
