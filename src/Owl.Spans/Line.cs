using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace Owl.Spans;

/// <summary>
/// One column over a table's rows: all its values, or only those that are not zero. Its operands have a row for each output.
/// Every length is a multiple of <see cref="Grain"/>, so no loop has a remainder.
/// </summary>
internal readonly unsafe struct Line(double* values, int* rows, int count)
{
    public const int Grain = 8;

    // An entry that is looked up takes as long as so many that are read in a run.
    public const int CellsPerEntry = 8;

    /// <summary>A line with every row.</summary>
    public Line(Span<double> pinned)
        : this((double*)Unsafe.AsPointer(ref pinned[0]), null, pinned.Length)
    {
    }

    private static int Width => Vector<double>.Count;

    public bool IsDense => rows is null;

    public Span<double> Values => new(values, count);

    /// <summary>Empty if it is dense.</summary>
    public Span<int> Rows => new(rows, IsDense ? 0 : count);

    /// <summary>The time of one product with it, in multiply-adds.</summary>
    public long Work => IsDense ? count : (long)CellsPerEntry * count;

    /// <summary>Room for so many entries, in new scratch.</summary>
    public static Line Sparse(int entries, Workspace workspace) => new(workspace.Matrix<double>(1, entries).Pointer, workspace.Matrix<int>(1, entries + 1).Pointer, entries);

    /// <summary>With values of its own, in new scratch.</summary>
    public Line Copy(Workspace workspace) => new(workspace.CopyOf(new Block<double>(values, 1, count, count)).Pointer, rows, count);

    /// <summary>Σ (x − centre) · v for each row v. A sparse line takes no centre.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Correlate(Block<double> vectors, double centre, Span<double> sums)
    {
        if (sums.Length == 1)
        {
            sums[0] = Dot(vectors.Pointer, centre);
        }
        else
        {
            CorrelateSeveral(vectors, centre, sums);
        }
    }

    /// <summary>Σ w·(x − centre) and Σ w·(x − centre)².</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (double Sum, double Squares) Moments(ReadOnlySpan<double> weights, double centre)
    {
        fixed (double* w = weights)
        {
            (double sum, double squares) = (0, 0);
            for (int i = 0; !IsDense && i < count; i++)
            {
                double term = w[rows[i]] * values[i];
                (sum, squares) = (sum + term, squares + (term * values[i]));
            }

            Vector<double> sums = default, squared = default, shift = new(centre);
            for (nint i = 0, end = IsDense ? count : 0; i < end; i += Width)
            {
                Vector<double> x = Vector.Load(values + i) - shift, term = x * Vector.Load(w + i);
                (sums, squared) = (sums + term, Vector.MultiplyAddEstimate(term, x, squared));
            }

            return (sum + Vector.Sum(sums), squares + Vector.Sum(squared));
        }
    }

    /// <summary>target += Σ factor · x over four dense lines, which takes a quarter of the stores.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddFour(ReadOnlySpan<Line> lines, ReadOnlySpan<double> factors, Span<double> target)
    {
        fixed (double* sum = target, a = lines[0].Values, b = lines[1].Values, c = lines[2].Values, d = lines[3].Values)
        {
            Vector<double> ofA = new(factors[0]), ofB = new(factors[1]), ofC = new(factors[2]), ofD = new(factors[3]);
            for (nint i = 0; i < target.Length; i += Width)
            {
                Vector<double> first = Vector.MultiplyAddEstimate(Vector.Load(a + i), ofA, Vector.MultiplyAddEstimate(Vector.Load(b + i), ofB, Vector.Load(sum + i)));
                (first + Vector.MultiplyAddEstimate(Vector.Load(c + i), ofC, Vector.Load(d + i) * ofD)).Store(sum + i);
            }
        }
    }

    /// <summary>Writes (x − centre) · factor · weights, and returns its sum. Here a sparse line takes a centre too.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Weigh(double centre, double factor, ReadOnlySpan<double> weights, Span<double> result)
    {
        fixed (double* w = weights, r = result)
        {
            double* column = values;
            (Vector<double> sums, Vector<double> shift, Vector<double> scale, double sum, bool isDense) = (default, new(centre), new(factor), 0, IsDense);
            for (nint i = 0; i < result.Length; i += Width)
            {
                Vector<double> term = ((isDense ? Vector.Load(column + i) : default) - shift) * scale * Vector.Load(w + i);
                term.Store(r + i);
                sums += term;
            }

            for (int i = 0; !isDense && i < count; i++)
            {
                double term = column[i] * factor * w[rows[i]];
                (r[rows[i]], sum) = (r[rows[i]] + term, sum + term);
            }

            return sum + Vector.Sum(sums);
        }
    }

    /// <summary>target += factor · x.</summary>
    public void AddTo(Span<double> target, double factor)
    {
        if (IsDense)
        {
            Vectors.Add(target, factor, Values);
            return;
        }

        for (int i = 0; i < count; i++)
        {
            target[rows[i]] += factor * values[i];
        }
    }

    /// <summary>
    /// Takes from the residual what a step along this column adds to it, to first order: (x − centre) · slopes · (step − ⟨shares, step⟩).
    /// </summary>
    /// <param name="residual">A row for each output.</param>
    /// <param name="centre">What is taken off the column.</param>
    /// <param name="step">For each output.</param>
    /// <param name="slopes">Of the same shape as the residual.</param>
    /// <param name="shares">The probabilities of classes that compete, or else empty.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Move(Block<double> residual, double centre, ReadOnlySpan<double> step, Block<double> slopes, Block<double> shares)
    {
        (nint stride, int outputs, int coupled) = (residual.Stride, step.Length, shares.Rows);
        double* r = residual.Pointer, d = slopes.Pointer, p = shares.Pointer;
        fixed (double* delta = step)
        {
            for (int i = 0; !IsDense && i < count; i++)
            {
                (nint row, double mean) = (rows[i], 0);
                for (int c = 0; c < coupled; c++)
                {
                    mean += p[(c * stride) + row] * delta[c];
                }

                for (int c = 0; c < outputs; c++)
                {
                    r[(c * stride) + row] -= values[i] * d[(c * stride) + row] * (delta[c] - mean);
                }
            }

            var shift = new Vector<double>(centre);
            Vector<double> only = new(*delta);
            double* column = values;
            for (nint i = 0, end = IsDense && outputs == 1 ? count : 0; i < end; i += Width)
            {
                Vector.MultiplyAddEstimate((shift - Vector.Load(column + i)) * Vector.Load(d + i), only, Vector.Load(r + i)).Store(r + i);
            }

            for (nint i = 0, end = IsDense && outputs > 1 ? count : 0; i < end; i += Width)
            {
                Vector<double> x = shift - Vector.Load(column + i), mean = default;
                for (int c = 0; c < coupled; c++)
                {
                    mean = Vector.MultiplyAddEstimate(Vector.Load(p + (c * stride) + i), new(delta[c]), mean);
                }

                for (nint c = 0, at = i; c < outputs; c++, at += stride)
                {
                    Vector.MultiplyAddEstimate(x * Vector.Load(d + at), new Vector<double>(delta[c]) - mean, Vector.Load(r + at)).Store(r + at);
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void CorrelateSeveral(Block<double> vectors, double centre, Span<double> sums)
    {
        int output = 0;
        for (; IsDense && output + 4 <= sums.Length; output += 4)
        {
            double* v = vectors.Pointer + ((nint)output * vectors.Stride);
            nint stride = vectors.Stride;
            Vector<double> a = default, b = default, c = default, d = default, shift = new(centre);
            for (nint i = 0; i < count; i += Width)
            {
                Vector<double> x = Vector.Load(values + i) - shift;
                a = Vector.MultiplyAddEstimate(x, Vector.Load(v + i), a);
                b = Vector.MultiplyAddEstimate(x, Vector.Load(v + stride + i), b);
                c = Vector.MultiplyAddEstimate(x, Vector.Load(v + (2 * stride) + i), c);
                d = Vector.MultiplyAddEstimate(x, Vector.Load(v + (3 * stride) + i), d);
            }

            Lanes.SumEach(a, b, c, d).CopyTo(sums[output..]);
        }

        for (; output < sums.Length; output++)
        {
            sums[output] = Dot(vectors.Pointer + ((nint)output * vectors.Stride), centre);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Dot(double* v, double centre)
    {
        if (!IsDense)
        {
            double sum = 0;
            for (int entry = 0; entry < count; entry++)
            {
                sum += values[entry] * v[rows[entry]];
            }

            return sum;
        }

        Vector<double> even = default, odd = default, shift = new(centre);
        nint i = 0;
        for (; i + Width < count; i += 2 * Width)
        {
            even = Vector.MultiplyAddEstimate(Vector.Load(values + i) - shift, Vector.Load(v + i), even);
            odd = Vector.MultiplyAddEstimate(Vector.Load(values + i + Width) - shift, Vector.Load(v + i + Width), odd);
        }

        return Vector.Sum(i < count ? Vector.MultiplyAddEstimate(Vector.Load(values + i) - shift, Vector.Load(v + i), even + odd) : even + odd);
    }
}
