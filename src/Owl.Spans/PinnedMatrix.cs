using System.Buffers;
using System.Numerics;

namespace Owl.Spans;

/// <summary>A caller's matrix held in place, so that it can be read as a <see cref="Block{T}"/> with no copy. It must never be written.</summary>
internal sealed unsafe class PinnedMatrix<T> : IDisposable
    where T : unmanaged, INumberBase<T>
{
    private MemoryHandle _pin;

    public PinnedMatrix(Matrix<T> matrix)
    {
        _pin = matrix.Values.Pin();
        Block = new Block<T>((T*)_pin.Pointer, matrix.Rows, matrix.Columns, matrix.Columns);
    }

    ~PinnedMatrix() => _pin.Dispose();

    public Block<T> Block { get; }

    /// <summary>Holds a view in place for the length of one call.</summary>
    public static TResult During<TState, TResult>(ReadOnlyMatrixSpan<T> matrix, TState state, Func<Block<T>, TState, TResult> call)
        where TState : allows ref struct
    {
        fixed (T* start = matrix.Values)
        {
            return call(new Block<T>(start, matrix.Rows, matrix.Columns, matrix.Stride), state);
        }
    }

    public void Dispose()
    {
        _pin.Dispose();
        GC.SuppressFinalize(this);
    }
}
