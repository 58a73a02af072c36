using System.Numerics;
using System.Runtime.CompilerServices;
using Owl.Spans;

namespace Owl.Lapack.Managed;

/// <summary>Zeros or symmetry that let a product skip about half of its work.</summary>
internal enum Structure
{
    General,

    /// <summary>Only the upper triangle of C is wanted.</summary>
    UpperResult,

    /// <summary>B is upper triangular, with its zeros stored.</summary>
    UpperRight,
}

/// <summary>
/// Cuts a product into panels that fit the caches. A complex product runs on the real kernel: each
/// row b of B is packed as the two rows b and i·b, against the interleaved parts of A.
/// </summary>
internal static unsafe class BlockedProduct<T, TReal, TVector, TSimd>
    where T : unmanaged, INumberBase<T>
    where TReal : unmanaged, INumberBase<TReal>
    where TVector : struct
    where TSimd : struct, ISimd<TVector, TReal>
{
    // A panel of B, this deep and three vectors wide, stays in the first-level cache.
    private const int MaxDepth = 256;

    // A block of A of this size stays in the second-level cache.
    private const int BlockBytes = 288 * 1024;

    // Operands within this many bytes are read where they lie.
    private const int DirectBytes = 64 * 1024;

    // Two runs of a streamed A share the second-level cache with a B whose rows are at most this long.
    private const int RunBytes = 160 * 1024;
    private const int NarrowBytes = 1024;

    private static int Parts => Scalar.Parts<T>();

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Multiply(Block<T> a, Block<T> b, Block<T> c, Adjoint adjoint, double alpha, double beta, Structure structure, Workspace workspace)
    {
        if (adjoint == Adjoint.None && structure == Structure.General && StreamedProduct<T, TReal, TVector, TSimd>.Suits(b, c))
        {
            StreamedProduct<T, TReal, TVector, TSimd>.Multiply(a, b, c, alpha, beta, workspace);
            return;
        }

        using Workspace.Scope scope = workspace.Open();
        int depth = adjoint == Adjoint.Left ? a.Rows : a.Columns;
        int depthStep = EvenStep(depth, MaxDepth / Parts, 1);
        int rowStep = EvenStep(c.Rows, Math.Min(BlockBytes / (depthStep * sizeof(T)), 480), 24);
        bool packA = adjoint == Adjoint.Left && (Parts == 2 || ((long)depthStep * a.Stride * sizeof(T) > 4 * DirectBytes && c.Columns > 3 * TSimd.Width));
        bool packB = Parts == 2 || adjoint == Adjoint.Right || c.Columns < TSimd.Width || (c.Rows > 16 && (long)depthStep * b.Stride * sizeof(T) > DirectBytes);

        // A tall A against a narrow B waits on memory. Take A in runs of whole rows, and fetch the next run meanwhile.
        long aRowBytes = (long)a.Stride * sizeof(T);
        int run = (int)(RunBytes / aRowBytes) / 12 * 12;
        bool streams = Parts == 1 && adjoint != Adjoint.Right && structure == Structure.General && run >= 24 && a.Rows > 8 * run
            && c.Columns >= TSimd.Width && (long)b.Stride * sizeof(T) <= NarrowBytes;
        if (streams)
        {
            (packA, packB) = (false, false);
            (rowStep, depthStep) = adjoint == Adjoint.Left ? (c.Rows, run) : (run, EvenStep(depth, MaxDepth / 2, 1));
        }

        T* aBuffer = packA ? workspace.Matrix<T>(rowStep, depthStep).Pointer : null;
        TReal* bBuffer = packB ? workspace.Matrix<TReal>(depthStep * Parts, 3 * TSimd.Width).Pointer : null;
        var panel = new Panel<TReal> { Alpha = Scalar.From<TReal>(alpha), Ahead = (byte*)c.Pointer };
        for (int row = 0; row < c.Rows; row += rowStep)
        {
            int rows = Math.Min(rowStep, c.Rows - row);
            for (int first = 0; first < depth; first += depthStep)
            {
                int count = Math.Min(depthStep, depth - first);
                panel.Beta = Scalar.From<TReal>(first == 0 ? beta : 1);
                PointAtA(ref panel, adjoint == Adjoint.Left ? a.Slice(first, count, row, rows) : a.Slice(row, rows, first, count), adjoint, aBuffer);
                if (streams && (adjoint == Adjoint.Left || first == 0))
                {
                    long steps = (long)(adjoint == Adjoint.Left ? count : depth) * rows * ((c.Columns + TSimd.Width - 1) / TSimd.Width) / (sizeof(TReal) * TSimd.Width == 64 ? 24 : 12);
                    panel.Ahead = (byte*)a.Pointer + ((row + first + run) * aRowBytes);
                    panel.AheadStep = (nint)((run * aRowBytes / Math.Max(steps, 1)) + 1);
                }

                for (int column = structure == Structure.UpperResult ? Math.Min(row, c.Columns) : 0; column < c.Columns;)
                {
                    int width = NextWidth((c.Columns - column) * Parts) / Parts, end = column + width;
                    int used = structure == Structure.UpperRight ? Math.Min(count, end - first) : count;
                    if (used > 0)
                    {
                        panel.Rows = structure == Structure.UpperResult ? Math.Min(rows, end - row) : rows;
                        panel.Depth = used * Parts;
                        Block<T> part = adjoint == Adjoint.Right ? b.Slice(column, width, first, used) : b.Slice(first, used, column, width);
                        RunPanel(ref panel, part, adjoint, bBuffer, c.Slice(row, panel.Rows, column, width), workspace);
                    }

                    column = end;
                }
            }
        }
    }

    private static int EvenStep(int length, int limit, int grain)
    {
        if (length <= limit)
        {
            return length;
        }

        int steps = (length + limit - 1) / limit;
        return (((length + steps - 1) / steps) + grain - 1) / grain * grain;
    }

    // Three vectors at a time, but two and two at the end rather than three and a sliver.
    private static int NextWidth(int remaining) =>
        remaining <= 3 * TSimd.Width ? remaining : remaining <= 4 * TSimd.Width ? 2 * TSimd.Width : 3 * TSimd.Width;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void PointAtA(ref Panel<TReal> panel, Block<T> a, Adjoint adjoint, T* buffer)
    {
        if (buffer is not null)
        {
            Transposition.Copy(a.Pointer, a.Stride, a.Rows, a.Columns, buffer, a.Rows, conjugate: true);
            a = new Block<T>(buffer, a.Columns, a.Rows, a.Rows);
        }

        panel.A = (TReal*)a.Pointer;
        (panel.ARow, panel.AStep) = adjoint == Adjoint.Left && buffer is null ? (1, a.Stride) : (a.Stride * Parts, 1);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void RunPanel(ref Panel<TReal> panel, Block<T> b, Adjoint adjoint, TReal* buffer, Block<T> c, Workspace workspace)
    {
        int width = c.Columns * Parts, vectors = (width + TSimd.Width - 1) / TSimd.Width;
        if (width < TSimd.Width)
        {
            RunNarrowPanel(ref panel, b, adjoint, c, workspace);
            return;
        }

        panel.B = buffer is null ? (TReal*)b.Pointer : buffer;
        panel.BRow = buffer is null ? b.Stride : vectors * TSimd.Width;
        if (buffer is not null)
        {
            Pack(b, adjoint, buffer, panel.BRow);
        }

        panel.C = (TReal*)c.Pointer;
        panel.CRow = c.Stride * Parts;
        panel.LastVector = width - TSimd.Width;
        PanelKernel<TReal, TVector, TSimd>.Run(ref panel, vectors);
    }

    // Less than one vector wide: work on zero-padded copies.
    private static void RunNarrowPanel(ref Panel<TReal> panel, Block<T> b, Adjoint adjoint, Block<T> c, Workspace workspace)
    {
        using Workspace.Scope scope = workspace.Open();
        Block<TReal> paddedB = workspace.Matrix<TReal>(panel.Depth, TSimd.Width);
        Block<T> paddedC = workspace.Matrix<T>(c.Rows, TSimd.Width / Parts);
        paddedB.Clear();
        Pack(b, adjoint, paddedB.Pointer, TSimd.Width);
        if (panel.Beta != TReal.Zero)
        {
            paddedC.Clear();
            CopyNarrow(c.Pointer, c.Stride, paddedC.Pointer, paddedC.Stride, c.Rows, c.Columns);
        }

        panel.B = paddedB.Pointer;
        panel.C = (TReal*)paddedC.Pointer;
        (panel.BRow, panel.CRow, panel.LastVector) = (TSimd.Width, TSimd.Width, 0);
        PanelKernel<TReal, TVector, TSimd>.Run(ref panel, 1);
        CopyNarrow(paddedC.Pointer, paddedC.Stride, c.Pointer, c.Stride, c.Rows, c.Columns);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void CopyNarrow(T* from, nint fromStride, T* to, nint toStride, int rows, int columns)
    {
        for (nint j = 0; j < columns; j++)
        {
            for (nint i = 0; i < rows; i++)
            {
                to[(i * toStride) + j] = from[(i * fromStride) + j];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Pack(Block<T> b, Adjoint adjoint, TReal* buffer, nint stride)
    {
        // A complex row takes two real rows, which is the same stride counted in complex numbers.
        int reals = b.Columns * Parts;
        if (adjoint == Adjoint.Right)
        {
            Transposition.Copy(b.Pointer, b.Stride, b.Rows, b.Columns, (T*)buffer, stride, conjugate: true);
        }
        else if (reals < TSimd.Width)
        {
            CopyNarrow(b.Pointer, b.Stride, (T*)buffer, stride, b.Rows, b.Columns);
        }
        else
        {
            nint last = reals - TSimd.Width, middle = Math.Min(TSimd.Width, last);
            for (nint i = 0; i < b.Rows; i++)
            {
                TReal* from = (TReal*)(b.Pointer + (i * b.Stride)), to = buffer + (i * stride * Parts);
                TSimd.Store(TSimd.Load(from), to);
                TSimd.Store(TSimd.Load(from + middle), to + middle);
                TSimd.Store(TSimd.Load(from + last), to + last);
            }
        }

        if (Parts == 2)
        {
            AppendTimesI(buffer, stride, adjoint == Adjoint.Right ? b.Columns : b.Rows);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AppendTimesI(TReal* rows, nint stride, int count)
    {
        Vector<TReal> signs = Lanes.PartSigns<TReal>();
        for (; count > 0; count--, rows += 2 * stride)
        {
            nint j = 0;
            for (; j + Vector<TReal>.Count <= stride; j += Vector<TReal>.Count)
            {
                (Lanes.SwapParts(Vector.Load(rows + j)) * signs).Store(rows + stride + j);
            }

            for (; j < stride; j += 2)
            {
                (rows[stride + j], rows[stride + j + 1]) = (-rows[j + 1], rows[j]);
            }
        }
    }
}
