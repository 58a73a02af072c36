namespace Owl.Solver.Problems;

/// <summary>
/// The columns of A as the methods use them: whitened, at unit length, in a basis of A's range, and
/// stored as the rows of Aᴴ so that each is contiguous. Read-only once built.
/// </summary>
internal sealed class Atoms<T>(Block<T> rows, double[] lengths, int measurements, Workspace storage)
    where T : unmanaged, INumberBase<T>
{
    private const int PowerSteps = 60;

    private readonly Lock _gate = new();
    private double? _spectralNorm;
    private double? _unitSpectralNorm;

    /// <summary>N rows of length <see cref="Dimension"/>. A zero column stays zero.</summary>
    public Block<T> Rows { get; } = rows;

    /// <summary>The length of each column before it was scaled.</summary>
    public double[] Lengths { get; } = lengths;

    /// <summary>M, or the rank of the noise covariance if that is less.</summary>
    public int Measurements { get; } = measurements;

    /// <summary>Holding this keeps the memory behind the blocks alive.</summary>
    public Workspace Storage { get; } = storage;

    public int Count => Rows.Rows;

    public int Dimension => Rows.Columns;

    /// <summary>Orthonormal rows that take Y into A's range, if that is smaller than M.</summary>
    public Block<T>? Range { get; init; }

    /// <summary>From the noise covariance, if there is one.</summary>
    public Whitener<T>? Whitener { get; init; }

    /// <summary>‖A‖₂, which only the penalty methods need. It sets units and a first step, so three digits are enough.</summary>
    public double SpectralNorm(bool unitColumns, Workspace workspace)
    {
        lock (_gate)
        {
            return unitColumns
                ? _unitSpectralNorm ??= PowerIteration(unitColumns, workspace)
                : _spectralNorm ??= PowerIteration(unitColumns, workspace);
        }
    }

    private double PowerIteration(bool unitColumns, Workspace workspace)
    {
        using Workspace.Scope scope = workspace.Open();
        double longest = unitColumns ? 1 : TensorPrimitives.Max<double>(Lengths), estimate = 0;
        double Relative(int column) => unitColumns ? 1 : Lengths[column] / longest;
        Span<T> direction = workspace.Span<T>(Dimension), next = workspace.Span<T>(Dimension);
        direction.Clear();
        for (int j = 0; j < Count; j++)
        {
            // Irregular weights, so that the start is not orthogonal to the answer by symmetry.
            Vectors.Sum<T>(direction, Relative(j) * (1 + (j * 0.6180339887 % 1)), Rows.Row(j), direction);
        }

        for (int step = 0; step < PowerSteps && Vectors.Norm<T>(direction) is > 0 and double length; step++)
        {
            Vectors.Scale<T>(direction, 1 / length);
            next.Clear();
            for (int j = 0; j < Count; j++)
            {
                double relative = Relative(j);
                Vectors.Add<T>(next, Scalar.Times(Vectors.Dot<T>(direction, Rows.Row(j)), relative * relative), Rows.Row(j));
            }

            next.CopyTo(direction);
            double previous = estimate;
            estimate = Math.Sqrt(Vectors.Norm<T>(direction));
            if (estimate - previous < 1e-4 * estimate)
            {
                break;
            }
        }

        return longest * Math.Max(estimate, 1);
    }
}
