using System.Runtime.InteropServices;

namespace Owl.Spans;

/// <summary>
/// One owner's hold on an aligned piece of native memory. The piece goes back to a pool exactly once,
/// whether the hold is disposed, collected or both, and the next owner gets a hold of its own.
/// </summary>
internal sealed unsafe class Arena : SafeHandle
{
    public const int Alignment = 64;

    private const int PoolSlots = 16;
    private const long PoolBytes = 512L << 20;

    private static readonly List<Piece> Pool = new(PoolSlots + 1);
    private static long _pooledBytes;

    private readonly long _touchedBefore;

    /// <summary>Takes the closest fit from the pool, whose pages are already mapped, or allocates.</summary>
    public Arena(long bytes)
        : base(0, ownsHandle: true)
    {
        bytes = Math.Max(bytes, Alignment);
        Piece piece = TakePooled(bytes) ?? new(Allocate(bytes), bytes, 0);
        SetHandle(piece.Start);
        (Bytes, _touchedBefore, Touched) = (piece.Bytes, piece.Touched, piece.Bytes);
    }

    public long Bytes { get; }

    /// <summary>How far this owner may have written. The rest is only address space, which costs the pool nothing to keep.</summary>
    public long Touched { get; set; }

    public byte* Start => (byte*)handle;

    public override bool IsInvalid => handle == 0;

    // The pool frees its oldest pieces to stay within its limits.
    protected override bool ReleaseHandle()
    {
        long touched = Math.Min(Bytes, Math.Max(Touched, _touchedBefore));
        if (touched > PoolBytes)
        {
            NativeMemory.AlignedFree(Start);
            return true;
        }

        lock (Pool)
        {
            Pool.Add(new Piece(handle, Bytes, touched));
            _pooledBytes += touched;
            while (Pool.Count > PoolSlots || _pooledBytes > PoolBytes)
            {
                NativeMemory.AlignedFree((void*)TakeAt(0).Start);
            }
        }

        return true;
    }

    private static nint Allocate(long bytes)
    {
        try
        {
            return (nint)NativeMemory.AlignedAlloc((nuint)bytes, Alignment);
        }
        catch (OutOfMemoryException failure)
        {
            throw new InsufficientMemoryException(FormattableString.Invariant($"This job needs {bytes / 1e9:G3} GB more memory, which the system refused."), failure);
        }
    }

    private static Piece? TakePooled(long bytes)
    {
        lock (Pool)
        {
            (int best, long largest) = (-1, 2 * bytes);
            for (int i = 0; i < Pool.Count; i++)
            {
                if (Pool[i].Bytes >= bytes && Pool[i].Bytes <= largest)
                {
                    (best, largest) = (i, Pool[i].Bytes);
                }
            }

            return best < 0 ? null : TakeAt(best);
        }
    }

    private static Piece TakeAt(int index)
    {
        Piece piece = Pool[index];
        Pool.RemoveAt(index);
        _pooledBytes -= piece.Touched;
        return piece;
    }

    private readonly record struct Piece(nint Start, long Bytes, long Touched);
}
