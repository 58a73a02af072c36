namespace Owl.Solver.Penalties;

/// <summary>The weight at one Z as W = Vᴴ diag(w) V. It and all that it returns lie in new scratch.</summary>
internal readonly ref struct Eigenbasis<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly LinearAlgebra<T> _algebra;

    // The rows of V, or null where W = I.
    private readonly Block<T>? _vectors;

    public Eigenbasis(Block<T> z, double gamma, LinearAlgebra<T> algebra)
    {
        _algebra = algebra;
        Span<double> values = algebra.Workspace.Span<double>(z.Columns);
        Span<double> roots = algebra.Workspace.Span<double>(z.Columns);
        values.Clear();
        if (gamma < 1)
        {
            _vectors = algebra.Gram(z, Adjoint.Left);
            algebra.Eigen(_vectors.Value, values);
        }

        double floor = 16 * Scalar.Epsilon<T>() * values[0];
        foreach (ref double value in values)
        {
            value = 1 / Math.Max(gamma + ((1 - gamma) * Math.Max(value, 0)), floor);
        }

        TensorPrimitives.Sqrt(values, roots);
        Values = values;
        Roots = roots;
    }

    /// <summary>w.</summary>
    public ReadOnlySpan<double> Values { get; }

    /// <summary>√w.</summary>
    public ReadOnlySpan<double> Roots { get; }

    /// <summary>XVᴴ.</summary>
    public Block<T> Rotated(Block<T> x) => _vectors is { } v ? _algebra.Product(x, v, Adjoint.Right) : _algebra.Workspace.CopyOf(x);

    /// <summary>Rotated rows, scaled so that their Euclidean norms are their norms in W.</summary>
    public Block<T> Whitened(Block<T> rotated)
    {
        Block<T> whitened = _algebra.Workspace.Matrix<T>(rotated.Rows, rotated.Columns);
        ColumnKernels.Scale(rotated, Roots, whitened, _algebra.Workspace);
        return whitened;
    }

    public void RotateBack(Block<T> rotated, Block<T> result)
    {
        if (_vectors is { } v)
        {
            _algebra.Multiply(rotated, v, result);
        }
        else
        {
            result.CopyFrom(rotated);
        }
    }
}
