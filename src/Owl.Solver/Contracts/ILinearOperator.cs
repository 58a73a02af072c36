namespace Owl.Solver;

/// <summary>
/// An M×N matrix A that is never stored, such as a subsampled transform. Recovery asks it for products with Aᴴ, and for the few columns
/// in play. One solver calls it from one thread.
/// </summary>
/// <typeparam name="T"><see cref="float"/>, <see cref="double"/> or <see cref="Complex"/>.</typeparam>
public interface ILinearOperator<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>M, the number of measurements.</summary>
    int Rows { get; }

    /// <summary>N, which is also the number of rows of Z.</summary>
    int Columns { get; }

    /// <summary>Multiplies by the conjugate transpose of A.</summary>
    /// <param name="measurements">M values.</param>
    /// <param name="result">Receives N values. It starts as zeros.</param>
    void ApplyAdjoint(ReadOnlySpan<T> measurements, Span<T> result);

    /// <summary>Writes one column of A.</summary>
    /// <param name="column">Which, from 0.</param>
    /// <param name="values">Receives M values. It starts as zeros.</param>
    void GetColumn(int column, Span<T> values);

    /// <summary>Writes the Euclidean length of every column. It is called once. By default it computes every column, which a large A should spare.</summary>
    /// <param name="lengths">Receives N values.</param>
    void GetColumnLengths(Span<double> lengths)
    {
        var values = new T[Rows];
        for (int column = 0; column < lengths.Length; column++)
        {
            Array.Clear(values);
            GetColumn(column, values);
            lengths[column] = Vectors.Norm<T>(values);
        }
    }
}
