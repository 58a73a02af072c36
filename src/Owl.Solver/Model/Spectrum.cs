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
        Sizes.Bytes<T>(3 * dimension * signals) + LinearAlgebra<T>.FactorScratchBytes(dimension, signals);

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

    // Several times faster than an SVD, and accurate enough when noise lifts every singular value.
    private bool TryByGram(Block<T> right, LinearAlgebra<T> algebra)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        Span<double> values = _values.Row(0);
        bool isWide = _y.Columns > _y.Rows;
        Block<T> vectors = algebra.Gram(_y, isWide ? Adjoint.Right : Adjoint.Left);
        if (values.IsEmpty || !algebra.Cholesky(algebra.Workspace.CopyOf(vectors)))
        {
            return false;
        }

        algebra.Eigen(vectors, values);
        if (!(values[^1] > 100 * Scalar.Epsilon<T>() * values[0]))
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
