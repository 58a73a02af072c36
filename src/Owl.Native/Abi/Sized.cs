namespace Owl.Native.Abi;

/// <summary>Structs that begin with their size, so that the caller's header may be older or newer than this library.</summary>
internal static unsafe class Sized
{
    // No struct is near this size, so a larger one was never set.
    private const int MostBytes = 1 << 16;

    /// <summary>What the caller's struct lacks is zero.</summary>
    public static TStruct Read<TStruct>(TStruct* given, string name)
        where TStruct : unmanaged
    {
        TStruct known = default;
        new ReadOnlySpan<byte>(given, SharedBytes(given, sizeof(TStruct), name)).CopyTo(new Span<byte>(&known, sizeof(TStruct)));
        return known;
    }

    /// <summary>How much of the caller's struct we know, which for NULL is nothing. What it has beyond that must be zero, since it would be ignored.</summary>
    public static int SharedBytes(void* given, int knownBytes, string name)
    {
        var bytes = new ReadOnlySpan<byte>(given, given is null ? 0 : SizeOf(given, name));
        int shared = Math.Min(bytes.Length, knownBytes);
        return bytes[shared..].ContainsAnyExcept((byte)0)
            ? throw new ArgumentException($"{name} has a field set that this release of OwlFast does not know. The header is newer than the library.")
            : shared;
    }

    /// <summary>Writes as much as the caller's struct has room for.</summary>
    public static void Write<TStruct>(TStruct known, TStruct* given, string name)
        where TStruct : unmanaged
    {
        int shared = Math.Min(SizeOf(given, name), sizeof(TStruct));
        new ReadOnlySpan<byte>(&known, shared).CopyTo(new Span<byte>(given, shared));
    }

    private static int SizeOf(void* given, string name)
    {
        nuint size = *(nuint*)given;

        // The size of a pointer is the usual mistake.
        return size > (nuint)sizeof(nuint) && size <= MostBytes
            ? (int)size
            : throw new ArgumentException($"{name} has the size {size}. Set that field to the struct's sizeof.");
    }
}
