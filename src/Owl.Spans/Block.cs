using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Owl.Spans;

/// <summary>
/// A row-major matrix in a <see cref="Workspace"/>. Unlike a view it can be kept in a field and
/// handed to another thread. It is valid until the scope that it was taken in closes.
/// </summary>
internal readonly unsafe struct Block<T>(T* pointer, int rows, int columns, int stride)
    where T : unmanaged, INumberBase<T>
{
    public T* Pointer { get; } = pointer;

    public int Rows { get; } = rows;

    public int Columns { get; } = columns;

    public int Stride { get; } = stride;

    public MatrixSpan<T> Span => new(new Span<T>(Pointer, Rows == 0 ? 0 : checked(((Rows - 1) * Stride) + Columns)), Rows, Columns, Stride);

    public ReadOnlyMatrixSpan<T> View => Span;

    public ref T this[int row, int column]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            Layout.CheckIndex(row, Rows);
            Layout.CheckIndex(column, Columns);
            return ref Pointer[((nint)row * Stride) + column];
        }
    }

    /// <summary>A whole vector of a row, unchecked. It is for real rows that are padded to whole vectors.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref Vector<T> At(int row, int column) => ref *(Vector<T>*)(Pointer + ((nint)row * Stride) + column);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<T> Row(int row)
    {
        Layout.CheckIndex(row, Rows);
        return new(Pointer + ((nint)row * Stride), Columns);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Block<T> Slice(int firstRow, int rowCount, int firstColumn, int columnCount)
    {
        Layout.CheckRange(firstRow, rowCount, Rows);
        Layout.CheckRange(firstColumn, columnCount, Columns);
        return new(Pointer + ((nint)firstRow * Stride) + firstColumn, rowCount, columnCount, Stride);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Block<T> RowRange(int first, int count) => Slice(first, count, 0, Columns);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Block<T> ColumnRange(int first, int count) => Slice(0, Rows, first, count);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Block<T> Top(int count) => Slice(0, count, 0, Columns);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Block<T> Left(int count) => Slice(0, Rows, 0, count);

    /// <summary>The start of the same storage, as a gapless matrix of another shape.</summary>
    public Block<T> Reshape(int rowCount, int columnCount)
    {
        Layout.CheckEqual(Stride, Columns);
        ArgumentOutOfRangeException.ThrowIfGreaterThan((long)rowCount * columnCount, (long)Rows * Columns);
        return new(Pointer, rowCount, columnCount, columnCount);
    }

    /// <summary>All of a gapless matrix, as one run.</summary>
    public Span<T> Flat => new(Pointer, Stride == Columns ? Rows * Columns : throw new InvalidOperationException("The matrix has gaps."));

    public void Clear() => Span.Clear();

    public void SetIdentity()
    {
        Clear();
        AddToDiagonal(1);
    }

    public void AddToDiagonal(double value)
    {
        for (int i = 0; i < Math.Min(Rows, Columns); i++)
        {
            this[i, i] += Scalar.From<T>(value);
        }
    }

    public void CopyFrom(Block<T> source) => source.View.CopyTo(Span);

    /// <summary>Sets this to the conjugate transpose of the source.</summary>
    public void CopyAdjointFrom(Block<T> source) => Transposition.Copy(source.View, Span, conjugate: true);

    /// <summary>Fills the lower triangle of a Hermitian matrix from the upper one.</summary>
    public void MirrorUpper()
    {
        // By bands of rows, so that most of it is a transposition in tiles.
        const int Band = 32;
        for (int first = 0; first < Rows; first += Band)
        {
            int count = Math.Min(Band, Rows - first);
            Slice(first, count, 0, first).CopyAdjointFrom(Slice(0, first, first, count));
            for (int i = first + 1; i < first + count; i++)
            {
                Span<T> row = Row(i)[..i];
                for (int j = first; j < row.Length; j++)
                {
                    row[j] = Scalar.Conjugate(Pointer[((nint)j * Stride) + i]);
                }
            }
        }
    }

    public void ClearBelowDiagonal()
    {
        for (int i = 1; i < Rows; i++)
        {
            Row(i)[..Math.Min(i, Columns)].Clear();
        }
    }

    public void Scale(double factor)
    {
        for (int i = 0; i < RunCount(this); i++)
        {
            Vectors.Scale(Run(i, this), factor);
        }
    }

    /// <summary>Sets each negative entry of a real matrix to zero.</summary>
    public void ClipBelowZero()
    {
        for (int i = 0; i < RunCount(this); i++)
        {
            if (Scalar.IsSingle<T>())
            {
                Span<float> run = MemoryMarshal.Cast<T, float>(Run(i, this));
                TensorPrimitives.Max(run, 0, run);
            }
            else
            {
                Span<double> run = MemoryMarshal.Cast<T, double>(Run(i, this));
                TensorPrimitives.Max(run, 0, run);
            }
        }
    }

    /// <summary>this = x + factor · y.</summary>
    public void SetSum(Block<T> x, double factor, Block<T> y)
    {
        Layout.CheckEqual(x.Rows, Rows);
        Layout.CheckEqual(y.Rows, Rows);
        Block<T> other = x.Stride == x.Columns ? y : x;
        for (int i = 0; i < RunCount(other); i++)
        {
            Vectors.Sum(x.Run(i, other, this), factor, y.Run(i, other, this), Run(i, other));
        }
    }

    /// <summary>The real part of the Frobenius inner product.</summary>
    public double Inner(Block<T> other)
    {
        Layout.CheckEqual(other.Rows, Rows);
        double sum = 0;
        for (int i = 0; i < RunCount(other); i++)
        {
            sum += Vectors.RealDot<T>(Run(i, other), other.Run(i, this));
        }

        return sum;
    }

    public double SquaredNorm() => Inner(this);

    /// <summary>The largest magnitude of any real or imaginary part, or NaN if a value is not finite.</summary>
    public double Largest()
    {
        double largest = 0;
        for (int i = 0; i < RunCount(this); i++)
        {
            largest = Math.Max(largest, Vectors.Largest<T>(Run(i, this)));
        }

        return largest;
    }

    /// <summary>As <see cref="Largest"/>, on and above the diagonal of a square matrix.</summary>
    public double LargestInUpper()
    {
        double largest = 0;
        for (int i = 0; i < Rows; i++)
        {
            largest = Math.Max(largest, Vectors.Largest<T>(Row(i)[i..]));
        }

        return largest;
    }

    // Gapless operands are walked as one long run, which matters when rows are short.
    private int RunCount(Block<T> other) => IsOneRun(other) ? 1 : Rows;

    private bool IsOneRun(Block<T> other) => Stride == Columns && other.Stride == other.Columns;

    private Span<T> Run(int index, Block<T> other) => IsOneRun(other) ? new(Pointer, Rows * Columns) : Row(index);

    private Span<T> Run(int index, Block<T> first, Block<T> second) => first.IsOneRun(second) ? new(Pointer, Rows * Columns) : Row(index);
}
