using System.Globalization;
using Owl.Solver.Execution;

namespace Owl.Solver.Operators;

/// <summary>
/// An A that the caller applies. Its adjoint is applied once to a random vector. A sample of columns is held to that product at the start,
/// and so is every column that a search takes, for the cost of an inner product.
/// </summary>
internal sealed class AppliedColumns<T> : IColumns<T>
    where T : unmanaged, INumberBase<T>
{
    private const int SampledColumns = 16;

    private readonly ILinearOperator<T> _a;
    private readonly double[] _lengths;
    private readonly double[] _perLength;
    private readonly double _longest;

    // A vector whose entries are about 1, and the adjoint times it.
    private readonly T[] _test;
    private readonly T[] _image;

    public AppliedColumns(ILinearOperator<T> a)
    {
        ArgumentNullException.ThrowIfNull(a);
        Scalar.EnsureSupported<T>();
        (_a, Dimension, Count) = (a, a.Rows, a.Columns);
        Checks.NotEmpty(Dimension, Count, nameof(a));
        a.GetColumnLengths(_lengths = new double[Count]);
        if (Array.FindIndex(_lengths, length => !(length >= 0 && double.IsFinite(length))) is >= 0 and int stray)
        {
            throw Mismatch($"the length of column {stray} is {_lengths[stray]}, but must be finite and at least 0");
        }

        _longest = _lengths.Max();
        _perLength = Array.ConvertAll(_lengths, length => length >= Scalar.ShortestLength<T>() ? 1 / length : 0);

        var random = new Shuffler(0);
        (_test, _image) = (new T[Dimension], new T[Count]);
        foreach (ref T value in _test.AsSpan())
        {
            value = Scalar.From<T>(random.NextNormal(), random.NextNormal());
        }

        ApplyAdjoint(_test, _image);

        // The ends of a transform are where its scale most often differs.
        int[] sample = [.. Enumerable.Range(0, SampledColumns).Select(_ => random.Next(Count)), 0, Count / 2, Count - 1];
        Array.ForEach(sample, column => Read(column, new T[Dimension]));
    }

    public int Count { get; }

    public int Dimension { get; }

    public ReadOnlySpan<double> Lengths => _lengths;

    public bool IsDense => false;

    public int Grain => Count;

    // A transform in double may well have a table in float.
    private static double Tolerance => Scalar.IsSingle<T>() ? 1e-3 : 1e-5;

    public void Gather(ReadOnlySpan<int> columns, Block<T> atoms)
    {
        for (int i = 0; i < columns.Length; i++)
        {
            Read(columns[i], atoms.Row(i));
            Vectors.Scale(atoms.Row(i), _perLength[columns[i]]);
            Vectors.Conjugate(atoms.Row(i));
        }
    }

    // A row times A is the conjugate of the adjoint times its conjugate.
    public void Probe(Block<T> probes, int first, Block<T> result, LinearAlgebra<T> algebra)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        Span<T> probe = algebra.Workspace.Span<T>(Dimension), product = algebra.Workspace.Span<T>(Count);
        for (int i = 0; i < probes.Rows; i++)
        {
            algebra.Workspace.Alarm?.Check();
            probes.Row(i).CopyTo(probe);
            Vectors.Conjugate(probe);
            ApplyAdjoint(probe, product);
            product.Slice(first, result.Columns).CopyTo(result.Row(i));
            Vectors.Conjugate(result.Row(i));
        }

        ColumnKernels.Scale(result, _perLength.AsSpan(first, result.Columns), result, algebra.Workspace);
    }

    private static ArgumentException Mismatch(FormattableString fault) => new($"The operator A is at fault: {fault.ToString(CultureInfo.InvariantCulture)}.");

    private void ApplyAdjoint(ReadOnlySpan<T> measurements, Span<T> result)
    {
        result.Clear();
        _a.ApplyAdjoint(measurements, result);
        if (double.IsNaN(Vectors.Largest<T>(result)))
        {
            throw Mismatch($"ApplyAdjoint gave a NaN or an infinity");
        }
    }

    private void Read(int column, Span<T> values)
    {
        values.Clear();
        _a.GetColumn(column, values);
        double length = Vectors.Norm<T>(values);
        if (!double.IsFinite(length))
        {
            throw Mismatch($"column {column} has a NaN or an infinity");
        }

        // A transform's rounding is in proportion to its longest column.
        double slack = (Tolerance * length) + (100 * Scalar.Epsilon<T>() * _longest);
        if (Math.Abs(length - _lengths[column]) > slack)
        {
            throw Mismatch($"GetColumnLengths gives {_lengths[column]:G6} for column {column}, but that column's length is {length:G6}");
        }

        if (Scalar.Abs(Vectors.Dot<T>(_test, values) - _image[column]) > slack)
        {
            throw Mismatch($"its adjoint does not match column {column}. {Diagnose(column, values, slack)}");
        }
    }

    private string Diagnose(int column, Span<T> values, double slack)
    {
        T expected = Vectors.Dot<T>(_test, values), given = _image[column];
        Vectors.Conjugate(values);
        if (Scalar.Abs(Vectors.Dot<T>(_test, values) - given) <= slack)
        {
            return "ApplyAdjoint multiplies by the transpose, but must conjugate it too";
        }

        // Any two numbers have a ratio. It is a scale only if a second product has it too.
        T ratio = given / expected;
        (T[] other, T[] image) = ([.. _test.Select((value, row) => Scalar.Times(value, 1.0 + (row % 3)))], new T[Count]);
        ApplyAdjoint(other, image);
        Vectors.Conjugate(values);
        bool isReal = Math.Abs(Scalar.Imaginary(ratio)) <= Tolerance * Scalar.Abs(ratio);
        bool isScaled = isReal && Scalar.Abs(image[column] - (ratio * Vectors.Dot<T>(other, values))) <= 3 * slack * Scalar.Abs(ratio);
        return isScaled
            ? string.Create(CultureInfo.InvariantCulture, $"ApplyAdjoint gives {Scalar.Real(ratio):G6} times what GetColumn implies, so their scales differ")
            : string.Create(CultureInfo.InvariantCulture, $"On a test vector, ApplyAdjoint gives {given:G6} there, and GetColumn implies {expected:G6}");
    }
}
