using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace Owl.Lapack.Managed;

/// <summary>Sparse lines times a dense matrix, in real numbers. Each line is a weighted sum of the matrix's rows, kept in registers.</summary>
/// <param name="starts">Those of the lines wanted.</param>
/// <param name="indices">Rows of the dense matrix. They are not checked here.</param>
/// <param name="values">The weights.</param>
/// <param name="valueStep">The distance from one weight to the next: 2 for one part of complex numbers.</param>
/// <param name="dense">The dense matrix.</param>
/// <param name="denseStride">Its row stride.</param>
internal readonly unsafe struct SparseKernel<TReal, TVector, TSimd>(int* starts, int* indices, TReal* values, nint valueStep, TReal* dense, nint denseStride)
    where TReal : unmanaged
    where TVector : struct
    where TSimd : ISimd<TVector, TReal>
{
    private const int RowsAhead = 24;

    /// <summary>Writes a row of the result for each line. The width must be at least one vector.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Multiply(int lines, int width, TReal* result, nint resultStride)
    {
        int at = 0;
        for (; at + (4 * TSimd.Width) <= width; at += 4 * TSimd.Width)
        {
            FourVectors(lines, dense + at, result + at, resultStride);
        }

        if (at + (2 * TSimd.Width) <= width)
        {
            TwoVectors(lines, dense + at, result + at, resultStride);
            at += 2 * TSimd.Width;
        }

        // The last vector steps back to end with the row.
        for (; at < width; at += TSimd.Width)
        {
            int start = Math.Min(at, width - TSimd.Width);
            OneVector(lines, dense + start, result + start, resultStride);
        }
    }

    // The scattered reads of the dense matrix keep the processor from fetching the lines ahead by itself.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void FetchAhead(int* index, TReal* value)
    {
        const int Entries = 256;
        if (Sse.IsSupported)
        {
            Sse.Prefetch0(index + Entries);
            Sse.Prefetch0(value + Entries);
        }
    }

    // A tall dense matrix does not fit the cache, so the row of a later entry is asked for now.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void FetchRow(TReal* panel, int* index, int* lastAhead, nint stride, int vectors)
    {
        if (Sse.IsSupported && index < lastAhead)
        {
            TReal* row = panel + (index[RowsAhead] * stride);
            Sse.Prefetch0(row);
            if (vectors > 2)
            {
                Sse.Prefetch0(row + (2 * TSimd.Width));
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void FourVectors(int lines, TReal* panel, TReal* result, nint resultStride)
    {
        (nint step, nint stride, int width) = (valueStep, denseStride, TSimd.Width);
        int* index = indices + starts[0], lastAhead = indices + starts[lines] - RowsAhead;
        TReal* value = values + (starts[0] * step);
        for (int line = 0; line < lines; line++, result += resultStride)
        {
            TVector a = default, b = default, c = default, d = default;
            for (int* end = indices + starts[line + 1]; index < end; index++, value += step)
            {
                FetchRow(panel, index, lastAhead, stride, vectors: 4);
                TVector weight = TSimd.Broadcast(*value);
                TReal* row = panel + (*index * stride);
                a = TSimd.MultiplyAdd(weight, TSimd.Load(row), a);
                b = TSimd.MultiplyAdd(weight, TSimd.Load(row + width), b);
                c = TSimd.MultiplyAdd(weight, TSimd.Load(row + (2 * width)), c);
                d = TSimd.MultiplyAdd(weight, TSimd.Load(row + (3 * width)), d);
            }

            TSimd.Store(a, result);
            TSimd.Store(b, result + width);
            TSimd.Store(c, result + (2 * width));
            TSimd.Store(d, result + (3 * width));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void TwoVectors(int lines, TReal* panel, TReal* result, nint resultStride)
    {
        (nint step, nint stride, int width) = (valueStep, denseStride, TSimd.Width);
        int* index = indices + starts[0], lastAhead = indices + starts[lines] - RowsAhead;
        TReal* value = values + (starts[0] * step);
        for (int line = 0; line < lines; line++, result += resultStride)
        {
            TVector a = default, b = default;
            for (int* end = indices + starts[line + 1]; index < end; index++, value += step)
            {
                FetchRow(panel, index, lastAhead, stride, vectors: 2);
                TVector weight = TSimd.Broadcast(*value);
                TReal* row = panel + (*index * stride);
                a = TSimd.MultiplyAdd(weight, TSimd.Load(row), a);
                b = TSimd.MultiplyAdd(weight, TSimd.Load(row + width), b);
            }

            TSimd.Store(a, result);
            TSimd.Store(b, result + width);
        }
    }

    // A long line is summed in four strands, so that no addition waits for the one before.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void OneVector(int lines, TReal* panel, TReal* result, nint resultStride)
    {
        (nint step, nint stride) = (valueStep, denseStride);
        int* index = indices + starts[0];
        TReal* value = values + (starts[0] * step);
        for (int line = 0; line < lines; line++, result += resultStride)
        {
            FetchAhead(index, value);
            TVector a = default;
            int* end = indices + starts[line + 1];
            if (index + 8 <= end)
            {
                TVector b = default, c = default, d = default;
                for (; index + 4 <= end; index += 4, value += 4 * step)
                {
                    FetchAhead(index, value);
                    a = TSimd.MultiplyAdd(TSimd.Broadcast(value[0]), TSimd.Load(panel + (index[0] * stride)), a);
                    b = TSimd.MultiplyAdd(TSimd.Broadcast(value[step]), TSimd.Load(panel + (index[1] * stride)), b);
                    c = TSimd.MultiplyAdd(TSimd.Broadcast(value[2 * step]), TSimd.Load(panel + (index[2] * stride)), c);
                    d = TSimd.MultiplyAdd(TSimd.Broadcast(value[3 * step]), TSimd.Load(panel + (index[3] * stride)), d);
                }

                a = TSimd.Add(TSimd.Add(a, b), TSimd.Add(c, d));
            }

            for (; index < end; index++, value += step)
            {
                a = TSimd.MultiplyAdd(TSimd.Broadcast(*value), TSimd.Load(panel + (*index * stride)), a);
            }

            TSimd.Store(a, result);
        }
    }
}
