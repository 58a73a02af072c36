using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Owl.Lapack.Managed;
using Owl.Spans;

namespace Owl.Lapack;

/// <summary>
/// A copy of a matrix in bfloat16, for passes that only rank its columns. Those are bound by memory, and this is a quarter of a matrix of doubles.
/// It lies in panels of 32 real columns, in which each word holds two rows. A complex column is two real ones. Threads may read it at once.
/// </summary>
internal sealed unsafe class CoarseMatrix<T> : IDisposable
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The columns that threads take start at multiples of this.</summary>
    public const int Grain = CoarsePanel.Width;

    /// <summary>The rows that are filled at once start at multiples of this.</summary>
    public const int RowsAtOnce = 8;

    /// <summary>About the share of a column's energy that rounding moves.</summary>
    public const double Resolution = 3e-6;

    private readonly Workspace _storage;
    private readonly Block<uint> _panels;
    private readonly Block<float> _factors;
    private readonly Block<T> _zeros;
    private readonly int _rows;

    private CoarseMatrix(int rows, int columns, int panels, int words)
    {
        (_rows, _storage) = (rows, new Workspace((sizeof(uint) * (long)panels * (words + Grain)) + ((long)sizeof(T) * columns) + 256));
        (_panels, _factors, _zeros) = (_storage.Matrix<uint>(panels, words), _storage.Matrix<float>(panels, Grain), _storage.Matrix<T>(1, columns));
        LargePages.Request(_panels);
        _panels.Row(panels - 1).Clear();
        _factors.Clear();
        _zeros.Clear();
    }

    private static int Parts => Scalar.Parts<T>();

    /// <summary>Room for a copy, or null if that would be a burden on memory.</summary>
    public static CoarseMatrix<T>? TryCreate(int rows, int columns)
    {
        const long AlwaysFits = 1 << 24, ShareOfMemory = 8;
        long panels = (((long)columns * Parts) + Grain - 1) / Grain, words = (rows + RowsAtOnce - 1L) / RowsAtOnce * RowsAtOnce / 2 * Grain, size = panels * words;
        bool fits = size < AlwaysFits || (size <= Array.MaxLength && ShareOfMemory * sizeof(uint) * size < GC.GetGCMemoryInfo().TotalAvailableMemoryBytes);
        return fits ? new(rows, columns, (int)panels, (int)words) : null;
    }

    /// <summary>Rounds a block into its place, and adds the square of each real or imaginary part to the same part of its column's sum.</summary>
    public void Fill(Block<T> block, int firstRow, int firstColumn, Span<T> squares)
    {
        Layout.CheckEqual(squares.Length, block.Columns);
        Layout.CheckRange(firstRow, block.Rows, _rows);
        Layout.CheckRange(firstColumn, block.Columns, _zeros.Columns);
        uint* corner = _panels.Pointer + ((nint)(firstColumn * Parts / Grain) * _panels.Stride) + (firstRow / 2 * Grain);
        fixed (T* sums = squares)
        {
            for (int row = 0; row < block.Rows; row += RowsAtOnce, corner += RowsAtOnce / 2 * Grain)
            {
                (nint stride, int rows) = (block.Stride * (nint)Parts, block.Rows - row);
                T* first = block.Pointer + ((nint)row * block.Stride);
                if (Scalar.IsSingle<T>())
                {
                    CoarsePanel.Round((float*)first, stride, rows, block.Columns * Parts, (float*)_zeros.Pointer, (float*)sums, corner, _panels.Stride);
                }
                else
                {
                    CoarsePanel.Round((double*)first, stride, rows, block.Columns * Parts, (double*)_zeros.Pointer, (double*)sums, corner, _panels.Stride);
                }
            }
        }
    }

    /// <summary>Sets what each column is multiplied by. False if that shows one to lie outside the range of <c>float</c>.</summary>
    public bool TryScale(ReadOnlySpan<double> factors)
    {
        Span<float> parts = _factors.Reshape(1, _factors.Rows * Grain).Row(0);
        bool fits = true;
        for (int j = 0; j < factors.Length; j++)
        {
            parts[(j * Parts) + Parts - 1] = parts[j * Parts] = (float)factors[j];
            fits &= factors[j] is 0 or (> 1e-20 and < 1e20);
        }

        return fits;
    }

    /// <summary>For each group of probes, writes a row with the squared norm of their products with each column.</summary>
    /// <param name="probes">Rows of about unit length.</param>
    /// <param name="ends">Where each group ends.</param>
    /// <param name="first">The first column.</param>
    /// <param name="energies">It has as many columns as are wanted.</param>
    /// <param name="workspace">For scratch.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Energies(Block<T> probes, ReadOnlySpan<int> ends, int first, Block<double> energies, Workspace workspace)
    {
        Layout.CheckEqual(probes.Columns, _rows);
        Layout.CheckRange(first, energies.Columns, _zeros.Columns);
        using Workspace.Scope scope = workspace.Open();
        Block<float> directions = AsReals(probes, workspace), products = workspace.Matrix<float>(directions.Rows, Grain);
        for (int done = 0, panel = first * Parts / Grain; done < energies.Columns; done += Grain / Parts, panel++)
        {
            workspace.Alarm?.Check();
            Multiply(directions, _panels.Pointer + ((nint)panel * _panels.Stride), products);
            for (int group = 0, start = 0; group < ends.Length; start = ends[group++])
            {
                Span<double> sums = energies.Row(group).Slice(done, Math.Min(Grain / Parts, energies.Columns - done));
                SumSquares(products.RowRange(start * Parts, (ends[group] - start) * Parts), _factors.Pointer + (panel * Grain), sums);
            }
        }
    }

    public void Dispose() => _storage.Dispose();

    private static void Multiply(Block<float> directions, uint* panel, Block<float> products)
    {
        if (Vector512.IsHardwareAccelerated)
        {
            CoarsePanel.Multiply<Vector512<float>, Simd512<float>>(directions, panel, products);
        }
        else if (Vector256.IsHardwareAccelerated)
        {
            CoarsePanel.Multiply<Vector256<float>, Simd256<float>>(directions, panel, products);
        }
        else
        {
            CoarsePanel.Multiply<Vector128<float>, Simd128<float>>(directions, panel, products);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void SumSquares(Block<float> products, float* factors, Span<double> sums)
    {
        double* squares = stackalloc double[Grain];
        for (int j = 0; j < Grain; j += Vector<float>.Count)
        {
            Vector<float> factor = Vector.Load(factors + j), sum = default;
            for (float* row = products.Pointer + j, end = row + (products.Rows * Grain); row < end; row += Parts * Grain)
            {
                // The products with a probe's imaginary part count i times.
                Vector<float> value = factor * (Parts == 1 ? Vector.Load(row) : Vector.Load(row) + (Lanes.PartSigns<float>() * Lanes.SwapParts(Vector.Load(row + Grain))));
                sum = Lanes.MultiplyAdd(value, value, sum);
            }

            Vector.WidenLower(sum).Store(squares + j);
            Vector.WidenUpper(sum).Store(squares + j + Vector<double>.Count);
        }

        for (int j = 0; j < sums.Length; j++)
        {
            sums[j] = Parts == 1 ? squares[j] : squares[2 * j] + squares[(2 * j) + 1];
        }
    }

    // A row for each real or imaginary part, padded with zeros as the panels are. In new scratch.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Block<float> AsReals(Block<T> probes, Workspace workspace)
    {
        Block<float> reals = workspace.Matrix<float>(probes.Rows * Parts, 2 * _panels.Columns / Grain);
        for (int row = 0; row < reals.Rows; row++)
        {
            ReadOnlySpan<T> probe = probes.Row(row / Parts);
            Span<float> parts = reals.Row(row);
            parts[probe.Length..].Clear();
            for (int i = 0; i < probe.Length; i++)
            {
                parts[i] = (float)(row % Parts == 0 ? Scalar.Real(probe[i]) : Scalar.Imaginary(probe[i]));
            }
        }

        return reals;
    }
}
