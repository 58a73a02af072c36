using System.Numerics;

namespace Owl.Spans;

/// <summary>
/// Hands out uninitialised, aligned scratch in stack order from one pooled arena. If the plan was
/// too small, a request spills to an arena of its own, so a wrong plan costs time and never safety.
/// </summary>
internal sealed unsafe class Workspace(long plannedBytes) : IDisposable
{
    // The tests turn this on, so that a read of scratch that was never written, or was released, gives NaN.
    private static readonly bool Poison = AppContext.TryGetSwitch("Owl.PoisonScratch", out bool on) && on;

    private readonly Stack<Arena> _spilled = new();
    private Arena _arena = new(plannedBytes);
    private long _spilledBytes;

    /// <summary>The bytes of the arena that are handed out now.</summary>
    public long Used { get; private set; }

    /// <summary>The most bytes that were ever handed out at once, spilled ones included.</summary>
    public long Peak { get; private set; }

    /// <summary>How many requests did not fit the plan, each of them a native allocation.</summary>
    public int Spills { get; private set; }

    /// <summary>What long routines on this workspace check, if anything.</summary>
    public IAlarm? Alarm { get; set; }

    /// <summary>Everything taken after this is released when the scope is disposed.</summary>
    public Scope Open() => new(this, Used, _spilled.Count);

    /// <summary>Replaces the plan. Nothing may be handed out.</summary>
    public void Replan(long bytes)
    {
        Layout.CheckEqual(Used == 0 ? _spilled.Count : -1, 0);
        _arena.Dispose();
        _arena = new Arena(bytes);
    }

    public Block<T> Matrix<T>(int rows, int columns)
        where T : unmanaged, INumberBase<T> => new((T*)Take((long)Layout.ElementCount(rows, columns) * sizeof(T)), rows, columns, columns);

    public Block<T> CopyOf<T>(Block<T> source)
        where T : unmanaged, INumberBase<T>
    {
        Block<T> copy = Matrix<T>(source.Rows, source.Columns);
        copy.CopyFrom(source);
        return copy;
    }

    public Block<T> AdjointOf<T>(Block<T> source)
        where T : unmanaged, INumberBase<T>
    {
        Block<T> adjoint = Matrix<T>(source.Columns, source.Rows);
        adjoint.CopyAdjointFrom(source);
        return adjoint;
    }

    public Block<T> RowsOf<T>(Block<T> source, ReadOnlySpan<int> rows)
        where T : unmanaged, INumberBase<T>
    {
        Block<T> gathered = Matrix<T>(rows.Length, source.Columns);
        RowKernels.Gather(source.View, rows, gathered.Span);
        return gathered;
    }

    public Span<T> Span<T>(int length)
        where T : unmanaged
    {
        ArgumentOutOfRangeException.ThrowIfNegative(length);
        return new(Take((long)length * sizeof(T)), length);
    }

    public void Dispose()
    {
        Release(0, 0);
        _arena.Touched = Peak;
        _arena.Dispose();
    }

    private static void Spoil(byte* start, long bytes) => System.Runtime.InteropServices.NativeMemory.Fill(start, (nuint)bytes, 0xFF);

    private byte* Take(long bytes)
    {
        ObjectDisposedException.ThrowIf(_arena.IsClosed, this);
        bytes = (bytes + Arena.Alignment - 1) & -Arena.Alignment;
        byte* start = _arena.Start + Used;
        if (Used + bytes <= _arena.Bytes)
        {
            Used += bytes;
            Peak = Math.Max(Peak, Used + _spilledBytes);
        }
        else
        {
            _spilled.Push(new Arena(bytes));
            start = _spilled.Peek().Start;
            _spilledBytes += _spilled.Peek().Bytes;
            Peak = Math.Max(Peak, Used + _spilledBytes);
            Spills++;
        }

        if (Poison)
        {
            Spoil(start, bytes);
        }

        return start;
    }

    private void Release(long used, int spilled)
    {
        if (Poison && Used > used && !_arena.IsClosed)
        {
            Spoil(_arena.Start + used, Used - used);
        }

        Used = used;
        while (_spilled.Count > spilled)
        {
            using Arena arena = _spilled.Pop();
            _spilledBytes -= arena.Bytes;
            if (Poison)
            {
                Spoil(arena.Start, arena.Bytes);
            }
        }
    }

    public readonly ref struct Scope(Workspace owner, long used, int spilled)
    {
        public void Dispose() => owner.Release(used, spilled);
    }
}
