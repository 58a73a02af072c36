namespace Owl.Solver;

/// <summary>An answer that owns its data.</summary>
/// <typeparam name="T">The element type.</typeparam>
public sealed class RecoveryResult<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly int _rows;

    internal RecoveryResult(int rows, int[] support, Matrix<T> coefficients, SolveReport report) =>
        (_rows, Support, Coefficients, Report) = (rows, support, coefficients, report);

    /// <summary>The indices of the non-zero rows of Z, ascending.</summary>
    public IReadOnlyList<int> Support { get; }

    /// <summary>With <see cref="RecoveryOptions.Groups"/>: the numbers of those that were found, ascending. Otherwise it is empty.</summary>
    public IReadOnlyList<int> Groups { get; internal init; } = [];

    /// <summary>The non-zero rows of Z, in the order of <see cref="Support"/>.</summary>
    public Matrix<T> Coefficients { get; }

    /// <summary>All N rows of Z, with the signals of several pairs side by side. It is built on first use.</summary>
    public Matrix<T> Z => field ?? Interlocked.CompareExchange(ref field, Scatter(), null) ?? field;

    /// <summary>How the solve ended.</summary>
    public SolveReport Report { get; }

    /// <summary>
    /// For each row of Y, the standard deviation of its noise, outliers aside. Sensors that differ only as chance would have the same.
    /// It is empty with a noise covariance, and for an answer that was not tested or was interrupted.
    /// </summary>
    public IReadOnlyList<double> SensorNoise { get; internal init; } = [];

    /// <summary>The rows of Y that count for little in the fit, because their noise is over three times the median sensor's.</summary>
    public IReadOnlyList<int> DiscountedSensors { get; internal init; } = [];

    /// <summary>
    /// In the order of <see cref="Support"/>: how much the squared relative error would rise if that row were dropped and the others
    /// refitted, with the sensors weighed as in the fit. It is empty for an answer that was not tested or was interrupted.
    /// </summary>
    public IReadOnlyList<double> RowWorth { get; internal init; } = [];

    /// <summary>
    /// With <see cref="RecoveryOptions.Positions"/>: a row of coordinates for each source, in the order of <see cref="Support"/>. It lies
    /// between the columns where <c>auto</c> found them smooth, and is otherwise its column's own. Without, it has no rows.
    /// </summary>
    public Matrix<double> Positions { get; internal init; } = new(0, 0);

    /// <summary>With several pairs: the standard deviation of the noise in each. It is empty for an answer that was not tested or was interrupted.</summary>
    public IReadOnlyList<double> PairNoise { get; internal init; } = [];

    /// <summary>The same in the caller's element type.</summary>
    internal RecoveryResult<TNarrow> Narrow<TNarrow>()
        where TNarrow : unmanaged, INumberBase<TNarrow> => WithCoefficients(Widening.Convert<T, TNarrow>(Coefficients));

    /// <summary>The same rows as the answer to one Y.</summary>
    internal RecoveryResult<TOther> WithCoefficients<TOther>(Matrix<TOther> coefficients)
        where TOther : unmanaged, INumberBase<TOther> => new(_rows, [.. Support], coefficients, Report)
        {
            Groups = Groups,
            SensorNoise = SensorNoise,
            DiscountedSensors = DiscountedSensors,
            RowWorth = RowWorth,
            Positions = Positions,
        };

    internal void WriteZ(MatrixSpan<T> z)
    {
        z.Clear();
        CopyRows(z);
    }

    private Matrix<T> Scatter()
    {
        var z = new Matrix<T>(_rows, Coefficients.Columns);
        CopyRows(z);
        return z;
    }

    private void CopyRows(MatrixSpan<T> z)
    {
        for (int i = 0; i < Support.Count; i++)
        {
            Coefficients.Row(i).CopyTo(z.Row(Support[i]));
        }
    }
}
