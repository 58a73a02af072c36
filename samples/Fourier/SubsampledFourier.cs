using FftFlat;

namespace Owl.Samples;

/// <summary>Some rows of the discrete Fourier transform, whose entries are exp(−2πi · frequency · column / N). One thread may use it at a time.</summary>
/// <param name="length">N, a power of two.</param>
/// <param name="frequencies">The rows that are measured, each once.</param>
internal sealed class SubsampledFourier(int length, int[] frequencies) : ILinearOperator<Complex>
{
    private readonly FastFourierTransform _transform = new(length);
    private readonly Complex[] _roots = [.. Enumerable.Range(0, length).Select(step => Complex.FromPolarCoordinates(1, -2 * Math.PI * step / length))];

    public int Rows => frequencies.Length;

    public int Columns => length;

    /// <summary>Takes the measurements of a signal, which is used up. The solver has no need of this.</summary>
    public Complex[] Measure(Complex[] signal)
    {
        _transform.Forward(signal);
        return Array.ConvertAll(frequencies, frequency => signal[frequency]);
    }

    // The inverse transform is the adjoint over N.
    public void ApplyAdjoint(ReadOnlySpan<Complex> measurements, Span<Complex> result)
    {
        for (int row = 0; row < Rows; row++)
        {
            result[frequencies[row]] = length * measurements[row];
        }

        _transform.Inverse(result);
    }

    public void GetColumn(int column, Span<Complex> values)
    {
        for (int row = 0; row < Rows; row++)
        {
            values[row] = _roots[(long)frequencies[row] * column % length];
        }
    }

    public void GetColumnLengths(Span<double> lengths) => lengths.Fill(Math.Sqrt(Rows));
}
