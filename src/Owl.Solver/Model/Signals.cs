using Owl.Solver.Execution;
using Owl.Solver.Operators;

namespace Owl.Solver.Model;

/// <summary>One solve's Y: whitened, scaled near 1, and in the coordinates of A's columns.</summary>
internal readonly struct Signals<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The part of Y that those coordinates hold, times <see cref="Scale"/>.</summary>
    public Block<T> Inside { get; private init; }

    /// <summary>All of it, with a row for each whitened sensor.</summary>
    public Block<T> Whole { get; private init; }

    /// <summary>The factor from the caller's units to these. It is a power of two.</summary>
    public double Scale { get; private init; }

    public double InsideSquared { get; private init; }

    /// <summary>The squared norm of the rest of Y, which no Z can reach.</summary>
    public double OutsideSquared { get; private init; }

    /// <summary>The rows of the whitened Y.</summary>
    public int Measurements { get; private init; }

    /// <summary>The degrees of freedom in one entry's noise: 2, unless Y is real, even if it is stored as complex.</summary>
    public int Parts { get; private init; }

    /// <summary>K.</summary>
    public int Count => Inside.Columns;

    public int Dimension => Inside.Rows;

    /// <summary>How many numbers the whitened Y holds.</summary>
    public double Entries => (double)Measurements * Count;

    public double Norm => Math.Sqrt(InsideSquared + OutsideSquared);

    /// <summary>A fit that leaves no more than this share of Y is exact.</summary>
    public static double ExactShare => Scalar.IsSingle<T>() ? 2e-5 : 1e-9;

    /// <summary>A residual this small is an exact fit.</summary>
    public double ExactResidual => Norm * ExactShare;

    public double ExactSquared => ExactResidual * ExactResidual;

    public static long ScratchElements(Shape shape) => ((3L * shape.Sensors) + shape.Dimension) * shape.Signals;

    /// <summary>Copies the caller's Y into new scratch.</summary>
    public static Signals<T> Load(ReadOnlyMatrixSpan<T> y, Design<T> design, LinearAlgebra<T> algebra, string name = "y")
    {
        double scale = Scalar.ExactScale<T>(Checks.Finite(y, name));
        Block<T> all = algebra.Workspace.Matrix<T>(y.Rows, y.Columns);
        for (int i = 0; i < y.Rows; i++)
        {
            Vectors.Scale(y.Row(i), scale, all.Row(i));
        }

        if (design.Whitener is { } whitener)
        {
            all = whitener.Apply(all, algebra);
            double again = Scalar.ExactScale<T>(Checks.Finite(all.View, name));
            all.Scale(again);
            scale *= again;
        }

        var signals = new Signals<T> { Inside = all, Whole = all, Scale = scale, InsideSquared = all.SquaredNorm(), Measurements = all.Rows, Parts = PartsOf(y) };
        if (!double.IsFinite(signals.Norm / scale))
        {
            throw new ArgumentException("Y is too large to be measured in floating point.", nameof(y));
        }

        return signals.Within(design.Range, algebra);
    }

    /// <summary>Other values of the whole Y, at the same scale.</summary>
    public Signals<T> Replaced(Block<T> whole) => this with { Inside = whole, Whole = whole, InsideSquared = whole.SquaredNorm(), OutsideSquared = 0 };

    /// <summary>Some of the signals, in new scratch.</summary>
    public Signals<T> Only(ReadOnlySpan<int> signals, Workspace workspace)
    {
        Block<T> whole = ColumnsOf(Whole, signals, workspace), inside = Dimension == Measurements ? whole : ColumnsOf(Inside, signals, workspace);
        double outside = Dimension == Measurements ? 0 : Math.Min(OutsideSquared, Math.Max(0, whole.SquaredNorm() - inside.SquaredNorm()));
        return this with { Inside = inside, Whole = whole, InsideSquared = inside.SquaredNorm(), OutsideSquared = outside };
    }

    /// <summary>The same Y in the coordinates of these orthonormal rows, in new scratch. With no basis it is this one.</summary>
    public Signals<T> Within(Block<T>? basis, LinearAlgebra<T> algebra)
    {
        if (basis is not { } rows)
        {
            return this;
        }

        Block<T> inside = algebra.Product(rows, Inside);
        double lost = LeastSquares<T>.SquaredResidual(algebra, rows, Inside, inside);
        return this with { Inside = inside, InsideSquared = inside.SquaredNorm(), OutsideSquared = OutsideSquared + lost };
    }

    /// <summary>δ for noise of this variance inside, together with all that lies outside.</summary>
    public double NoiseLevelOf(double variance) => Math.Sqrt((variance * Dimension * Count) + OutsideSquared);

    private static Block<T> ColumnsOf(Block<T> matrix, ReadOnlySpan<int> columns, Workspace workspace)
    {
        Block<T> part = workspace.Matrix<T>(matrix.Rows, columns.Length);
        for (int i = 0; i < part.Rows; i++)
        {
            for (int k = 0; k < columns.Length; k++)
            {
                part[i, k] = matrix[i, columns[k]];
            }
        }

        return part;
    }

    private static int PartsOf(ReadOnlyMatrixSpan<T> y)
    {
        for (int i = 0; Scalar.IsComplex<T>() && i < y.Rows; i++)
        {
            foreach (T value in y.Row(i))
            {
                if (Scalar.Imaginary(value) != 0)
                {
                    return 2;
                }
            }
        }

        return 1;
    }
}
