using System.Runtime.InteropServices;

namespace Owl.Spans;

/// <summary>One aligned piece of native memory, and the pool that keeps such pieces between solvers.</summary>
internal sealed unsafe class Arena : SafeHandle
{
    public const int Alignment = 64;

    private const int PoolSlots = 16;
    private const long PoolBytes = 512L << 20;

    private static readonly List<Arena> Pool = new(PoolSlots + 1);

    private Arena(long bytes)
        : base(0, ownsHandle: true)
    {
        SetHandle((nint)NativeMemory.AlignedAlloc((nuint)bytes, Alignment));
        Bytes = bytes;
    }

    public long Bytes { get; }

    public byte* Start => (byte*)handle;

    public override bool IsInvalid => handle == 0;

    /// <summary>Takes the closest fit from the pool, whose pages are already mapped, or allocates.</summary>
    public static Arena Rent(long bytes)
    {
        bytes = Math.Max(bytes, Alignment);
        lock (Pool)
        {
            Arena? best = null;
            foreach (Arena arena in Pool)
            {
                if (arena.Bytes >= bytes && arena.Bytes <= 2 * bytes && (best is null || arena.Bytes <= best.Bytes))
                {
                    best = arena;
                }
            }

            if (best is not null)
            {
                Pool.Remove(best);
                return best;
            }
        }

        return new Arena(bytes);
    }

    /// <summary>Gives the memory to the pool, which frees its oldest pieces to stay within its limits.</summary>
    public void Return()
    {
        if (Bytes > PoolBytes)
        {
            Dispose();
            return;
        }

        lock (Pool)
        {
            Pool.Add(this);
            while (Pool.Count > PoolSlots || Pool.Sum(arena => arena.Bytes) > PoolBytes)
            {
                Pool[0].Dispose();
                Pool.RemoveAt(0);
            }
        }
    }

    protected override bool ReleaseHandle()
    {
        NativeMemory.AlignedFree((void*)handle);
        return true;
    }
}
