using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Owl.Spans;

/// <summary>Transposed copies, in cache-sized tiles of 4×4 register transposes.</summary>
internal static unsafe class Transposition
{
    private const int Tile = 64;

    /// <summary>With a team, a large copy is shared among its threads, and allocates.</summary>
    public static void Copy<T>(ReadOnlyMatrixSpan<T> source, MatrixSpan<T> destination, bool conjugate, Team? team = null)
        where T : unmanaged
    {
        Layout.CheckEqual(destination.Rows, source.Columns);
        Layout.CheckEqual(destination.Columns, source.Rows);
        fixed (T* from = source.Values, to = destination.Values)
        {
            var bands = new Bands<T>(from, source.Stride, source.Rows, source.Columns, to, destination.Stride, conjugate);
            if (team?.PartsFor((long)source.Rows * source.Columns) is > 1 and int parts)
            {
                team.Run(bands, parts);
            }
            else
            {
                bands.Run(0, 1);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Copy<T>(T* from, nint fromStride, int rows, int columns, T* to, nint toStride, bool conjugate)
        where T : unmanaged
    {
        if (Avx.IsSupported && sizeof(T) is 4 or 8 && rows >= 4 && columns >= 4)
        {
            // The last square of a row or column steps back over its neighbour, so there is no remainder.
            for (int i = 0; i < rows; i += 4)
            {
                nint row = Math.Min(i, rows - 4);
                for (int j = 0; j < columns; j += 4)
                {
                    nint column = Math.Min(j, columns - 4);
                    T* source = from + (row * fromStride) + column, target = to + (column * toStride) + row;
                    if (sizeof(T) == 8)
                    {
                        Square((double*)source, fromStride, (double*)target, toStride, flipsSigns: conjugate && Scalar.IsComplex<T>());
                    }
                    else
                    {
                        Square((float*)source, fromStride, (float*)target, toStride);
                    }
                }
            }

            return;
        }

        // The inner loop runs along the longer side.
        (nint outer, nint inner, nint fromOuter, nint fromInner, nint toOuter, nint toInner) = rows > columns
            ? ((nint)columns, (nint)rows, (nint)1, fromStride, toStride, (nint)1)
            : (rows, columns, fromStride, 1, 1, toStride);
        for (nint i = 0; i < outer; i++)
        {
            T* source = from + (i * fromOuter), target = to + (i * toOuter);
            for (nint j = 0; j < inner; j++, source += fromInner, target += toInner)
            {
                *target = conjugate ? Scalar.Conjugate(*source) : *source;
            }
        }
    }

    /// <summary>Lays these columns of the source, whose first has this number, conjugated as rows. Each number is a cache miss, so many are asked for ahead.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Gather<TFrom, T>(Block<TFrom> source, ReadOnlySpan<int> columns, Block<T> rows, int firstNumber = 0)
        where TFrom : unmanaged, System.Numerics.INumberBase<TFrom>
        where T : unmanaged, System.Numerics.INumberBase<T>
    {
        const int Band = 8;
        Layout.CheckEqual(rows.Rows, columns.Length);
        Layout.CheckEqual(rows.Columns, source.Rows);
        nint stride = source.Stride;
        for (int first = 0; first < source.Rows; first += Band)
        {
            int count = Math.Min(Band, source.Rows - first);
            for (int i = 0; i < columns.Length; i++)
            {
                Layout.CheckIndex(columns[i] - firstNumber, source.Columns);
                TFrom* from = source.Pointer + (first * stride) + columns[i] - firstNumber;
                T* to = rows.Pointer + ((nint)i * rows.Stride) + first;
                for (int row = 0; row < count; row++, from += stride)
                {
                    to[row] = Scalar.From<T>(Scalar.Real(*from), -Scalar.Imaginary(*from));
                    if (Sse.IsSupported)
                    {
                        Sse.Prefetch1(from + (Band * stride));
                    }
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Square(double* from, nint fromStride, double* to, nint toStride, bool flipsSigns)
    {
        double* lower = from + (2 * fromStride);
        Vector256<double> a = Vector256.Create(Vector128.Load(from), Vector128.Load(lower));
        Vector256<double> b = Vector256.Create(Vector128.Load(from + fromStride), Vector128.Load(lower + fromStride));
        Vector256<double> c = Vector256.Create(Vector128.Load(from + 2), Vector128.Load(lower + 2));
        Vector256<double> d = Vector256.Create(Vector128.Load(from + fromStride + 2), Vector128.Load(lower + fromStride + 2));
        if (flipsSigns)
        {
            // Two floats that are read as a double have the sign of the imaginary one.
            (a, b, c, d) = (-a, -b, -c, -d);
        }

        Avx.UnpackLow(a, b).Store(to);
        Avx.UnpackHigh(a, b).Store(to + toStride);
        Avx.UnpackLow(c, d).Store(to + (2 * toStride));
        Avx.UnpackHigh(c, d).Store(to + (3 * toStride));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Square(float* from, nint fromStride, float* to, nint toStride)
    {
        Vector128<float> r0 = Vector128.Load(from), r1 = Vector128.Load(from + fromStride);
        Vector128<float> r2 = Vector128.Load(from + (2 * fromStride)), r3 = Vector128.Load(from + (3 * fromStride));
        Vector128<float> a = Sse.UnpackLow(r0, r1), b = Sse.UnpackLow(r2, r3), c = Sse.UnpackHigh(r0, r1), d = Sse.UnpackHigh(r2, r3);
        Sse.MoveLowToHigh(a, b).Store(to);
        Sse.MoveHighToLow(b, a).Store(to + toStride);
        Sse.MoveLowToHigh(c, d).Store(to + (2 * toStride));
        Sse.MoveHighToLow(d, c).Store(to + (3 * toStride));
    }

    private readonly struct Bands<T>(T* from, nint fromStride, int rows, int columns, T* to, nint toStride, bool conjugate) : ITeamWork
        where T : unmanaged
    {
        public void Run(int part, int parts)
        {
            (int start, int count) = Team.Share(columns, part, parts, 4);
            for (int j = start; j < start + count; j += Tile)
            {
                for (int i = 0; i < rows; i += Tile)
                {
                    Copy(from + (i * fromStride) + j, fromStride, Math.Min(Tile, rows - i), Math.Min(Tile, start + count - j), to + (j * toStride) + i, toStride, conjugate);
                }
            }
        }
    }
}
