using System.Runtime.InteropServices;

namespace Owl.Spans;

/// <summary>
/// Asks Linux for 2 MB pages under a large block that is about to be filled, as NumPy does. With 4 KB pages, filling it and
/// then striding across it spend much of their time on page faults and address translation. Elsewhere this does nothing.
/// </summary>
internal static unsafe class LargePages
{
    private const long Size = 2 << 20;
    private const int Advice = 14;

    private static readonly delegate* unmanaged<nint, nuint, int, int> Advise =
        OperatingSystem.IsLinux() && NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "madvise", out nint address)
            ? (delegate* unmanaged<nint, nuint, int, int>)address
            : null;

    public static void Request<T>(Block<T> block)
        where T : unmanaged, System.Numerics.INumberBase<T>
    {
        void* start = block.Pointer;
        long bytes = (long)block.Rows * block.Stride * sizeof(T);
        long first = ((long)start + Size - 1) & -Size, end = ((long)start + bytes) & -Size;
        if (end > first && Advise is not null)
        {
            // It is only advice, so a refusal is no fault.
            _ = Advise((nint)first, (nuint)(end - first), Advice);
        }
    }
}
