using System.Numerics;
using System.Runtime.CompilerServices;
using Owl.Spans;

namespace Owl.Lapack.Managed;

/// <summary>Blocked Householder factorisation along rows. A reflector is I − vᴴv, with ‖v‖² = 2 or v = 0.</summary>
internal static class Householder<T>
    where T : unmanaged, INumberBase<T>
{
    private const int OuterPanel = 24;
    private const int InnerPanel = 8;

    /// <summary>Turns x into the v for which x(I − vᴴv) = (β, 0, …), and returns β.</summary>
    public static T MakeReflector(Span<T> x)
    {
        double norm = Vectors.Norm<T>(x);
        if (norm == 0)
        {
            return T.Zero;
        }

        // The reciprocal of a norm near either end of the range would overflow or lose digits.
        if (norm < Vectors.SmallestSafeNorm<T>() || norm > 1 / Vectors.SmallestSafeNorm<T>())
        {
            double scale = Scalar.ExactScale<T>(norm);
            Vectors.Scale(x, scale);
            return Scalar.Times(Reflector(x, Vectors.Norm<T>(x)), 1 / scale);
        }

        return Reflector(x, norm);
    }

    /// <summary>rows ← rows · (I − vᴴv).</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Reflect(Block<T> rows, ReadOnlySpan<T> v)
    {
        for (int i = 0; i < rows.Rows; i++)
        {
            Span<T> row = rows.Row(i);
            Vectors.Add(row, -Vectors.Dot(row, v), v);
        }
    }

    public static void FactorLq(Block<T> x, Block<T> lower, bool formQ, Product<T> product)
    {
        lower.Clear();
        Factor(x, lower, 0, x.Rows, OuterPanel, product);
        if (!formQ)
        {
            return;
        }

        using Workspace.Scope scope = product.Workspace.Open();
        Block<T> reflectors = product.Workspace.CopyOf(x);
        x.SetIdentity();
        for (int first = (x.Rows - 1) / OuterPanel * OuterPanel; first >= 0; first -= OuterPanel)
        {
            int width = x.Columns - first;
            ReflectByPanel(x.Slice(first, x.Rows - first, first, width), reflectors.Slice(first, Math.Min(OuterPanel, x.Rows - first), first, width), reverse: true, product);
        }
    }

    private static T Reflector(Span<T> x, double norm)
    {
        T phase = Scalar.Phase(x[0]);
        double head = 1 + (Scalar.Abs(x[0]) / norm);
        Vectors.Scale(x, 1 / (norm * Math.Sqrt(head)));
        x[0] = Scalar.Times(phase, Math.Sqrt(head));
        return Scalar.Times(phase, -norm);
    }

    // Leaves each row of x as its reflector, with explicit zeros before it.
    private static void Factor(Block<T> x, Block<T> lower, int start, int end, int panel, Product<T> product)
    {
        for (int first = start; first < end; first += panel)
        {
            int next = Math.Min(end, first + panel), width = x.Columns - first;
            Block<T> below = x.Slice(next, end - next, first, width);
            if (panel == 1)
            {
                Span<T> row = x.Row(first);
                row[..first].CopyTo(lower.Row(first));
                row[..first].Clear();
                lower[first, first] = MakeReflector(row[first..]);
                Reflect(below, row[first..]);
            }
            else
            {
                Factor(x, lower, first, next, panel == OuterPanel ? InnerPanel : 1, product);
                ReflectByPanel(below, x.Slice(first, next - first, first, width), reverse: false, product);
            }
        }
    }

    // H₁…Hₖ = I − Vᴴ T V, where T⁻¹ is the upper triangle of V Vᴴ with ones on its diagonal.
    private static void ReflectByPanel(Block<T> rows, Block<T> v, bool reverse, Product<T> product)
    {
        if (rows.Rows == 0)
        {
            return;
        }

        Workspace workspace = product.Workspace;
        using Workspace.Scope scope = workspace.Open();
        Block<T> gram = workspace.Matrix<T>(v.Rows, v.Rows), t = workspace.Matrix<T>(v.Rows, v.Rows);
        Block<T> along = workspace.Matrix<T>(rows.Rows, v.Rows), mixed = workspace.Matrix<T>(rows.Rows, v.Rows);
        product.Run(v, v, gram, Adjoint.Right, structure: Structure.UpperResult);
        for (int i = 0; i < v.Rows; i++)
        {
            gram[i, i] = T.One;
        }

        Triangular<T>.Invert(gram, t, product);
        product.Run(rows, v, along, Adjoint.Right);
        product.Run(along, t, mixed, reverse ? Adjoint.Right : Adjoint.None);
        product.Run(mixed, v, rows, Adjoint.None, -1, 1);
    }
}
