namespace Owl.Solver;

/// <summary>A ≈ CUR, where C is some of A's columns and R some of its rows. A is the standardised data if that was asked for.</summary>
/// <typeparam name="T">The element type.</typeparam>
public sealed class CurResult<T>
    where T : unmanaged, INumberBase<T>
{
    internal CurResult(Matrix<T> c, Matrix<T> u, Matrix<T> r) => (C, U, R) = (c, u, r);

    /// <summary>Whether the search finished. With <see cref="SolveStatus.RankReached"/>, fewer columns or rows already span all the others.</summary>
    public SolveStatus Status { get; internal init; }

    /// <summary>The chosen columns, most important first.</summary>
    public IReadOnlyList<int> Columns { get; internal init; } = [];

    /// <summary>The chosen rows, most important first.</summary>
    public IReadOnlyList<int> Rows { get; internal init; } = [];

    /// <summary>Those columns of A.</summary>
    public Matrix<T> C { get; }

    /// <summary>The middle matrix with the least error, C⁺AR⁺.</summary>
    public Matrix<T> U { get; }

    /// <summary>Those rows of A.</summary>
    public Matrix<T> R { get; }

    /// <summary>‖A − CUR‖.</summary>
    public double Residual { get; internal init; }

    /// <summary>‖A − CUR‖/‖A‖, and 0 for A = 0.</summary>
    public double RelativeError { get; internal init; }

    /// <summary>The relative error of the SVD at the lower of the two counts. No columns and rows can get below it.</summary>
    public double LowerBound { get; internal init; }

    /// <summary>What was taken off each column of the data. It is zero without standardising.</summary>
    public IReadOnlyList<T> Means { get; internal init; } = [];

    /// <summary>What each was then divided by. It is 1 without standardising, and for a constant column.</summary>
    public IReadOnlyList<double> Deviations { get; internal init; } = [];

    /// <summary>The relative error with the first column, the first two, and so on, each with all the rows that were chosen.</summary>
    internal double[] Errors { get; init; } = [];

    /// <summary>The SVD's for each of those.</summary>
    internal double[] LowerBounds { get; init; } = [];

    /// <summary>The same in the caller's element type.</summary>
    internal CurResult<TNarrow> Narrow<TNarrow>()
        where TNarrow : unmanaged, INumberBase<TNarrow> => new(Widening.Convert<T, TNarrow>(C), Widening.Convert<T, TNarrow>(U), Widening.Convert<T, TNarrow>(R))
        {
            Status = Status,
            Columns = Columns,
            Rows = Rows,
            Residual = Residual,
            RelativeError = RelativeError,
            LowerBound = LowerBound,
            Means = Widening.Convert<T, TNarrow>([.. Means]),
            Deviations = Deviations,
            Errors = Errors,
            LowerBounds = LowerBounds,
        };
}
