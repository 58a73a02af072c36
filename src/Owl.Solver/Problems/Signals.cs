namespace Owl.Solver.Problems;

/// <summary>One solve's Y: whitened, scaled near 1, taken into A's range and, on request, split by its singular values.</summary>
internal sealed class Signals<T>(Atoms<T> atoms, int maxSignals)
    where T : unmanaged, INumberBase<T>
{
    private readonly double[] _values = new double[Math.Min(atoms.Dimension, maxSignals)];
    private LinearAlgebra<T> _algebra = null!;
    private Block<T> _scaledLeft;
    private Block<T> _right;
    private bool _hasRight;
    private int _rank;

    /// <summary>The part of Y inside A's range, times <see cref="Scale"/>.</summary>
    public Block<T> Full { get; private set; }

    /// <summary>The factor from the caller's units to these.</summary>
    public double Scale { get; private set; }

    /// <summary>The squared norm of the part of Y that no Z can reach.</summary>
    public double OutsideSquared { get; private set; }

    /// <summary>The degrees of freedom in one entry's noise: 2, unless Y is real, even if it is stored as complex.</summary>
    public int Parts { get; private set; }

    public double InsideSquared { get; private set; }

    public double Norm => Math.Sqrt(InsideSquared + OutsideSquared);

    /// <summary>The singular values of <see cref="Full"/> above rounding error, largest first.</summary>
    public ReadOnlySpan<double> Values
    {
        get
        {
            Decompose();
            return _values.AsSpan(0, _rank);
        }
    }

    public static long ScratchBytes(long measurements, long dimension, long signals) =>
        Sizes.Bytes<T>(((3 * measurements) + (3 * dimension)) * signals) + LinearAlgebra<T>.FactorScratchBytes(dimension, signals);

    public void Load(ReadOnlyMatrixSpan<T> y, LinearAlgebra<T> algebra)
    {
        (_algebra, _rank) = (algebra, -1);
        Workspace workspace = algebra.Workspace;
        Block<T> all = workspace.Matrix<T>(y.Rows, y.Columns);
        Scale = Scalar.ExactScale<T>(Checks.Finite(y, nameof(y)));
        Parts = 1;
        for (int i = 0; i < y.Rows; i++)
        {
            for (int j = 0; Scalar.IsComplex<T>() && Parts == 1 && j < y.Columns; j++)
            {
                Parts = Scalar.Imaginary(y[i, j]) == 0 ? 1 : 2;
            }

            Vectors.Scale(y.Row(i), Scale, all.Row(i));
        }

        if (atoms.Whitener is { } whitener)
        {
            all = whitener.Apply(all, algebra);
            double again = Scalar.ExactScale<T>(Checks.Finite(all.View, nameof(y)));
            all.Scale(again);
            Scale *= again;
        }

        (Full, OutsideSquared) = (all, 0);
        if (atoms.Range is { } range)
        {
            Full = algebra.Product(range, all);
            OutsideSquared = LeastSquares<T>.SquaredResidual(algebra, range, all, Full);
        }

        InsideSquared = Full.SquaredNorm();
        if (!double.IsFinite(Norm / Scale))
        {
            throw new ArgumentException("Y is too large to be measured in floating point.", nameof(y));
        }

        int order = Math.Min(Full.Rows, Full.Columns);
        (_scaledLeft, _right) = (workspace.Matrix<T>(Full.Rows, order), workspace.Matrix<T>(order, Full.Columns));
    }

    /// <summary>Y′ = UΣ, cut to the strongest directions.</summary>
    public Block<T> Reduced(int rank)
    {
        Decompose();
        return _scaledLeft.Left(rank);
    }

    /// <summary>The squared norm of what <see cref="Reduced"/> leaves out, inside the range.</summary>
    public double TailSquared(int rank) => Vectors.SquaredNorm(Values[rank..]);

    /// <summary>δ for noise of this variance inside the range, together with all that lies outside it.</summary>
    public double NoiseLevelOf(double variance) => Math.Sqrt((variance * Full.Rows * Full.Columns) + OutsideSquared);

    /// <summary>Z = Z′Q, from the reduced signals back to all K.</summary>
    public void Expand(Block<T> reduced, Block<T> full)
    {
        using Workspace.Scope scope = _algebra.Workspace.Open();
        if (_hasRight)
        {
            _algebra.Multiply(reduced, _right.Top(reduced.Columns), full);
        }
        else
        {
            _algebra.Multiply(_algebra.Product(reduced, Mixer(reduced.Columns)), Full, full);
        }
    }

    /// <summary>Z′ = ZQᴴ, the reverse of <see cref="Expand"/>.</summary>
    public void Reduce(Block<T> full, Block<T> reduced)
    {
        using Workspace.Scope scope = _algebra.Workspace.Open();
        if (_hasRight)
        {
            _algebra.Multiply(full, _right.Top(reduced.Columns), reduced, Adjoint.Right);
        }
        else
        {
            _algebra.Multiply(_algebra.Product(full, Full, Adjoint.Right), Mixer(reduced.Columns), reduced, Adjoint.Right);
        }
    }

    // Q = Σ⁻¹Uᴴ · Y. For a very wide Y it is much cheaper never to form it.
    private Block<T> Mixer(int rank)
    {
        Block<T> mixer = _algebra.Workspace.AdjointOf(_scaledLeft.Left(rank));
        for (int i = 0; i < rank; i++)
        {
            Vectors.Scale(mixer.Row(i), 1 / (_values[i] * _values[i]));
        }

        return mixer;
    }

    private void Decompose()
    {
        if (_rank >= 0)
        {
            return;
        }

        using Workspace.Scope scope = _algebra.Workspace.Open();
        Span<double> values = _values.AsSpan(0, _right.Rows);
        _hasRight = true;
        _rank = TryDecomposeByGram(values) ? values.Length : _algebra.Svd(_algebra.Workspace.CopyOf(Full), values, _scaledLeft, _right, Scalar.RankTolerance<T>());
    }

    // Several times faster than an SVD, and accurate enough when noise lifts every singular value.
    private bool TryDecomposeByGram(Span<double> values)
    {
        using Workspace.Scope scope = _algebra.Workspace.Open();
        bool wide = Full.Columns > Full.Rows;
        Block<T> vectors = _algebra.Gram(Full, wide ? Adjoint.Right : Adjoint.Left);
        if (values.IsEmpty || !_algebra.Cholesky(_algebra.Workspace.CopyOf(vectors)))
        {
            return false;
        }

        _algebra.Eigen(vectors, values);
        if (!(values[^1] > 100 * Scalar.Epsilon<T>() * values[0]))
        {
            return false;
        }

        TensorPrimitives.Sqrt(values, values);
        _hasRight = !wide;
        if (wide)
        {
            RowKernels.Scale(vectors.Span, values);
            _scaledLeft.CopyAdjointFrom(vectors);
        }
        else
        {
            _right.CopyFrom(vectors);
            _algebra.Multiply(Full, vectors, _scaledLeft, Adjoint.Right);
        }

        return true;
    }
}
