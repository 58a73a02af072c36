using System.Numerics;
using System.Runtime.Intrinsics;
using Owl.Lapack.Managed;
using Owl.Spans;

namespace Owl.Lapack;

/// <summary>Sparse lines times a dense matrix. The threads take runs of lines with about as many entries each.</summary>
internal sealed unsafe class SparseProduct<T>(LinearAlgebra<T> algebra) : ITeamWork
    where T : unmanaged, INumberBase<T>
{
    // So many lines of the result stay in the cache while its panels are written in turn.
    private const int Band = 512;

    // Starting a line costs about as much as this many of its entries.
    private const int EntriesPerLine = 6;

    private SparseLines<T>? _lines;
    private int _first;
    private Block<T> _dense;
    private Block<T> _result;

    public void Multiply(SparseLines<T> lines, int first, Block<T> dense, Block<T> result)
    {
        Layout.CheckRange(first, result.Rows, lines.Count);
        Layout.CheckEqual(dense.Rows, lines.Length);
        Layout.CheckEqual(result.Columns, dense.Columns);
        (_lines, _first, _dense, _result) = (lines, first, dense, result);
        Team team = algebra.Team;
        team.Run(this, team.IsRunning ? 1 : team.PartsFor(CostUpTo(lines, result.Rows) * result.Columns));
        _lines = null;
    }

    public void Run(int part, int parts)
    {
        SparseLines<T> lines = _lines!;
        Workspace workspace = algebra.Members[part].Workspace;
        for (int line = Edge(lines, part, parts), end = Edge(lines, part + 1, parts); line < end; line += Band)
        {
            workspace.Alarm?.Check();
            Block<T> band = _result.RowRange(line, Math.Min(Band, end - line));
            MultiplyPart(lines, _first + line, part: 0, band);
            if (Scalar.IsComplex<T>())
            {
                AddImaginaryPart(lines, _first + line, band, workspace);
            }
        }
    }

    private long CostUpTo(SparseLines<T> lines, int count) => lines.Starts[_first + count] - lines.Starts[_first] + ((long)EntriesPerLine * count);

    // The first line of a thread's share.
    private int Edge(SparseLines<T> lines, int part, int parts)
    {
        long goal = CostUpTo(lines, _result.Rows) * part / parts;
        (int low, int high) = (0, _result.Rows);
        while (low < high)
        {
            int middle = low + ((high - low) / 2);
            (low, high) = CostUpTo(lines, middle) < goal ? (middle + 1, high) : (low, middle);
        }

        return low;
    }

    private void AddImaginaryPart(SparseLines<T> lines, int first, Block<T> band, Workspace workspace)
    {
        using Workspace.Scope scope = workspace.Open();
        Block<T> turned = workspace.Matrix<T>(band.Rows, band.Columns);
        MultiplyPart(lines, first, part: 1, turned);
        for (int i = 0; i < band.Rows; i++)
        {
            Vectors.Add(band.Row(i), Scalar.From<T>(0, 1), turned.Row(i));
        }
    }

    // The product with the lines' real parts (0) or their imaginary parts (1).
    private void MultiplyPart(SparseLines<T> lines, int first, int part, Block<T> result)
    {
        if (Scalar.IsSingle<T>())
        {
            MultiplyIn<float>(lines, first, part, result);
        }
        else
        {
            MultiplyIn<double>(lines, first, part, result);
        }
    }

    private void MultiplyIn<TReal>(SparseLines<T> lines, int first, int part, Block<T> result)
        where TReal : unmanaged, INumberBase<TReal>
    {
        int width = result.Columns * Scalar.Parts<T>();
        if (Vector256.IsHardwareAccelerated && width >= Vector256<TReal>.Count)
        {
            MultiplyBy<TReal, Vector256<TReal>, Simd256<TReal>>(lines, first, part, result);
        }
        else if (width >= Vector128<TReal>.Count)
        {
            MultiplyBy<TReal, Vector128<TReal>, Simd128<TReal>>(lines, first, part, result);
        }
        else
        {
            MultiplyBy<TReal, TReal, SimdScalar<TReal>>(lines, first, part, result);
        }
    }

    private void MultiplyBy<TReal, TVector, TSimd>(SparseLines<T> lines, int first, int part, Block<T> result)
        where TReal : unmanaged
        where TVector : struct
        where TSimd : ISimd<TVector, TReal>
    {
        nint parts = Scalar.Parts<T>();
        fixed (int* starts = lines.Starts, indices = lines.Indices)
        fixed (T* values = lines.Values)
        {
            var kernel = new SparseKernel<TReal, TVector, TSimd>(
                starts + first, indices, (TReal*)values + part, parts, (TReal*)_dense.Pointer, _dense.Stride * parts);
            kernel.Multiply(result.Rows, result.Columns * (int)parts, (TReal*)result.Pointer, result.Stride * parts);
        }
    }
}
