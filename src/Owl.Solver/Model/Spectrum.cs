using Owl.Solver.Execution;

namespace Owl.Solver.Model;

/// <summary>Y = UΣ · Q, by its singular values. The searches work on the first columns of UΣ, which are few however wide Y is.</summary>
internal readonly struct Spectrum<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly Block<T> _y;
    private readonly Block<double> _values;
    private readonly Block<T> _scaledLeft;

    // Null for a wide Y, where it is much cheaper never to form Q = Σ⁻¹Uᴴ · Y.
    private readonly Block<T>? _right;

    /// <summary>Decomposes Y into new scratch.</summary>
    public Spectrum(Block<T> y, LinearAlgebra<T> algebra)
    {
        Workspace workspace = algebra.Workspace;
        int order = Math.Min(y.Rows, y.Columns);
        Block<T> right = workspace.Matrix<T>(order, y.Columns);
        (_y, _values, _scaledLeft) = (y, workspace.Matrix<double>(1, order), workspace.Matrix<T>(y.Rows, order));
        using Workspace.Scope scope = workspace.Open();
        if (TryByGram(right, algebra))
        {
            _right = y.Columns > y.Rows ? null : right;
            return;
        }

        int rank = algebra.Svd(workspace.CopyOf(y), _values.Row(0), _scaledLeft, right, Scalar.RankTolerance<T>());
        (_values, _right) = (_values.Left(rank), right);
    }

    /// <summary>The singular values above rounding error, largest first.</summary>
    public ReadOnlySpan<double> Values => _values.Row(0);

    /// <summary>How many of those there are.</summary>
    public int Rank => _values.Columns;

    public static long ScratchBytes(long dimension, long signals) =>
        Sizes.Bytes<T>(6 * dimension * signals) + LinearAlgebra<T>.FactorScratchBytes(dimension, signals);

    /// <summary>Y′ = UΣ, cut to the strongest directions.</summary>
    public Block<T> Reduced(int rank) => _scaledLeft.Left(rank);

    /// <summary>The squared norm of what <see cref="Reduced"/> leaves out.</summary>
    public double TailSquared(int rank) => Vectors.SquaredNorm(Values[rank..]);

    /// <summary>Z = Z′Q, from the reduced signals back to all K.</summary>
    public void Expand(Block<T> reduced, Block<T> full, LinearAlgebra<T> algebra)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        if (_right is { } right)
        {
            algebra.Multiply(reduced, right.Top(reduced.Columns), full);
        }
        else
        {
            algebra.Multiply(algebra.Product(reduced, Mixer(reduced.Columns, algebra.Workspace)), _y, full);
        }
    }

    /// <summary>Z′ = ZQᴴ, the reverse of <see cref="Expand"/>.</summary>
    public void Reduce(Block<T> full, Block<T> reduced, LinearAlgebra<T> algebra)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        if (_right is { } right)
        {
            algebra.Multiply(full, right.Top(reduced.Columns), reduced, Adjoint.Right);
        }
        else
        {
            algebra.Multiply(algebra.Product(full, _y, Adjoint.Right), Mixer(reduced.Columns, algebra.Workspace), reduced, Adjoint.Right);
        }
    }

    // Σ⁻¹Uᴴ, in new scratch.
    private Block<T> Mixer(int rank, Workspace workspace)
    {
        Block<T> mixer = workspace.AdjointOf(_scaledLeft.Left(rank));
        for (int i = 0; i < rank; i++)
        {
            Vectors.Scale(mixer.Row(i), 1 / (Values[i] * Values[i]));
        }

        return mixer;
    }

    // In single precision faint noise is lost in the rounding of the Gram matrix. Y's part in the weak directions has one of its own.
    private bool TryRefine(Block<T> vectors, Span<double> values, bool isWide, LinearAlgebra<T> algebra)
    {
        const double Strong = 1000, Resolved = 0.1;
        double rounding = Scalar.Epsilon<T>() * values[0];
        int strong = Ordering.CountAbove(values, Strong * rounding);
        if (strong == 0)
        {
            return false;
        }

        Block<T> weak = vectors.RowRange(strong, values.Length - strong);
        Block<T> turn = isWide ? algebra.Gram(algebra.Product(weak, _y), Adjoint.Right) : algebra.Gram(algebra.Product(_y, weak, Adjoint.Right), Adjoint.Left);
        algebra.Eigen(turn, values[strong..]);
        weak.CopyFrom(algebra.Product(turn, weak));
        TensorPrimitives.Min(values[strong..], values[strong - 1], values[strong..]);
        return values[^1] > Resolved * rounding;
    }

    // Several times faster than an SVD, and accurate enough when noise lifts every singular value.
    private bool TryByGram(Block<T> right, LinearAlgebra<T> algebra)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        Span<double> values = _values.Row(0);
        bool isWide = _y.Columns > _y.Rows;
        Block<T> vectors = algebra.Gram(_y, isWide ? Adjoint.Right : Adjoint.Left);
        if (values.IsEmpty || !(Scalar.IsSingle<T>() || algebra.Cholesky(algebra.Workspace.CopyOf(vectors))))
        {
            return false;
        }

        algebra.Eigen(vectors, values);
        if (!(values[^1] > 100 * Scalar.Epsilon<T>() * values[0]) && !TryRefine(vectors, values, isWide, algebra))
        {
            return false;
        }

        TensorPrimitives.Sqrt(values, values);
        if (isWide)
        {
            RowKernels.Scale(vectors.Span, values);
            _scaledLeft.CopyAdjointFrom(vectors);
        }
        else
        {
            right.CopyFrom(vectors);
            algebra.Multiply(_y, vectors, _scaledLeft, Adjoint.Right);
        }

        return true;
    }
}
