namespace Owl.Solver.Penalties;

/// <summary>
/// The weight W = B⁻¹ at one Z, held as a square root T of B = γI + (1−γ)ZᴴZ = TᴴT. In the
/// whitened coordinates U = ZT⁻¹, ‖z‖_W is the Euclidean norm.
/// The dense form has T = C, the Cholesky factor of B. The low-rank form has Z = RQ from a pivoted QR,
/// C from R in place of Z, and T = QᴴCQ + √γ(I − QᴴQ), so that no K×K matrix exists.
/// </summary>
internal sealed class Weight<T>(LinearAlgebra<T> algebra, int maxRows)
    where T : unmanaged, INumberBase<T>
{
    private readonly double[] _norms = GC.AllocateUninitializedArray<double>(maxRows);
    private WeightForm _form;
    private int _rankBound;
    private Block<T> _factorStorage;
    private Block<T> _whitenedStorage;
    private Block<T> _basis;
    private Block<T> _factor;
    private double _gamma;

    public bool IsLowRank { get; private set; }

    /// <summary>The rows of U, in the basis Q for the low-rank form.</summary>
    public Block<T> Whitened { get; private set; }

    /// <summary>‖z‖_W for each row.</summary>
    public Span<double> Norms => _norms.AsSpan(0, Whitened.Rows);

    private bool IsIdentity => _gamma == 1;

    /// <summary>What <see cref="Open"/> takes and what one call then needs, in elements.</summary>
    public static long ScratchElements(long rows, long signals, WeightForm form)
    {
        long order = form == WeightForm.Dense ? signals : Math.Min(2 * rows, signals);
        return (3 * order * order) + (5 * rows * signals) + (4 * rows);
    }

    /// <summary>Takes storage that the scope owns.</summary>
    /// <param name="signals">K.</param>
    /// <param name="rankBound">What the rank of Z is expected not to pass. It only guides the choice of form.</param>
    /// <param name="form">The form wanted.</param>
    public Workspace.Scope Open(int signals, int rankBound, WeightForm form)
    {
        Workspace.Scope scope = algebra.Workspace.Open();
        _rankBound = rankBound;
        _form = form == WeightForm.Auto && signals > 2 * maxRows ? WeightForm.LowRank : form;
        int order = _form == WeightForm.LowRank ? Math.Min(maxRows, signals) : signals;
        _factorStorage = algebra.Workspace.Matrix<T>(order, order);
        _whitenedStorage = algebra.Workspace.Matrix<T>(maxRows, signals);
        _basis = algebra.Workspace.Matrix<T>(Math.Min(maxRows, signals), signals);
        return scope;
    }

    /// <summary>Moves the weight to this Z. False if B is not positive definite.</summary>
    public bool Update(Block<T> z, double gamma)
    {
        Workspace workspace = algebra.Workspace;
        using Workspace.Scope scope = workspace.Open();
        _gamma = gamma;
        IsLowRank = !IsIdentity && PrefersLowRank(z.Rows, z.Columns);
        if (IsLowRank)
        {
            Block<T> coordinates = workspace.Matrix<T>(z.Rows, _basis.Rows);
            z = coordinates.Left(PivotedQr.Factor(workspace.CopyOf(z), coordinates, _basis, Scalar.RankTolerance<T>(), workspace));
        }

        Whitened = _whitenedStorage.Reshape(z.Rows, z.Columns);
        if (IsIdentity)
        {
            Whitened.CopyFrom(z);
        }
        else
        {
            _factor = _factorStorage.Reshape(z.Columns, z.Columns);
            algebra.Gram(z, _factor, Adjoint.Left, 1 - gamma);
            _factor.AddToDiagonal(gamma);
            if (!algebra.Cholesky(_factor))
            {
                return false;
            }

            Block<T> inverse = workspace.Matrix<T>(z.Columns, z.Columns);
            algebra.Invert(_factor, inverse);
            algebra.MultiplyByUpper(z, inverse, Whitened);
        }

        RowKernels.SumSquares(Whitened.View, Norms, root: true);
        return true;
    }

    /// <summary>Forgets a zero row, and puts the last row in its place.</summary>
    public void RemoveRow(int index)
    {
        int last = Whitened.Rows - 1;
        Whitened.Row(last).CopyTo(Whitened.Row(index));
        _norms[index] = _norms[last];
        Whitened = Whitened.Top(last);
    }

    /// <summary>Writes U with all K columns.</summary>
    public void WriteWhitened(Block<T> u)
    {
        if (IsLowRank)
        {
            algebra.Multiply(Whitened, _basis.Top(_factor.Rows), u);
        }
        else
        {
            u.CopyFrom(Whitened);
        }
    }

    /// <summary>Adds ZΛTᴴ = −(1−γ) U Σ ω uᴴu/‖u‖, the part of the gradient that comes from W moving with Z.</summary>
    public void AddMotion(ReadOnlySpan<double> rowWeights, Block<T> gradient)
    {
        if (IsIdentity)
        {
            return;
        }

        using Workspace.Scope scope = algebra.Workspace.Open();
        Block<T> scaled = algebra.Workspace.Matrix<T>(Whitened.Rows, Whitened.Columns);
        for (int i = 0; i < scaled.Rows; i++)
        {
            Vectors.Scale(Whitened.Row(i), _norms[i] > 0 ? rowWeights[i] / _norms[i] : 0, scaled.Row(i));
        }

        Block<T> spread = algebra.Product(Whitened, scaled, Adjoint.Left);
        if (IsLowRank)
        {
            algebra.Multiply(Whitened, spread, scaled);
            algebra.Multiply(scaled, _basis.Top(_factor.Rows), gradient, Adjoint.None, _gamma - 1, 1);
        }
        else
        {
            algebra.Multiply(Whitened, spread, gradient, Adjoint.None, _gamma - 1, 1);
        }
    }

    /// <summary>result = XT, which undoes the whitening, or XTᴴ, which whitens a gradient.</summary>
    public void Apply(Block<T> x, Block<T> result, bool adjoint)
    {
        if (IsIdentity)
        {
            result.CopyFrom(x);
        }
        else if (IsLowRank)
        {
            ApplyLowRank(x, result, adjoint);
        }
        else if (adjoint)
        {
            algebra.Multiply(x, _factor, result, Adjoint.Right);
        }
        else
        {
            algebra.MultiplyByUpper(x, _factor, result);
        }
    }

    // The part outside Q is a difference of vectors. A difference of squared norms would lose it at small γ.
    private void ApplyLowRank(Block<T> x, Block<T> result, bool adjoint)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        Block<T> basis = _basis.Top(_factor.Rows), inside = algebra.Product(x, basis, Adjoint.Right);
        Block<T> moved = algebra.Product(inside, _factor, adjoint ? Adjoint.Right : Adjoint.None);
        moved.SetSum(moved, -Math.Sqrt(_gamma), inside);
        result.CopyFrom(x);
        algebra.Multiply(moved, basis, result, Adjoint.None, 1, Math.Sqrt(_gamma));
    }

    private bool PrefersLowRank(double rows, double signals)
    {
        // When γ is lost in rounding, B may be singular, and only the QR can take a pseudo-inverse.
        if (_gamma < 16 * Scalar.Epsilon<T>() || _form == WeightForm.LowRank)
        {
            return true;
        }

        // The QR works a vector at a time, so each of its operations counts as several.
        double rank = Math.Min(rows, Math.Min(signals, _rankBound));
        return _form == WeightForm.Auto && 24 * rows * rank < signals * (signals + (3 * rows));
    }
}
