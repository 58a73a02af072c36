using System.Runtime.InteropServices;

namespace Owl.Cli;

/// <summary>.NET's console hides a broken pipe from the writer, so the system is asked.</summary>
internal static partial class StandardOutput
{
    private const int Descriptor = 1;

    // POLLOUT, and POLLERR with POLLHUP. Linux and macOS number them alike.
    private const short Writable = 4;
    private const short Broken = 8 | 16;

    /// <summary>Whether its reader has gone, as head does once it has its lines. Always false on Windows.</summary>
    public static bool IsClosed()
    {
        var request = new PollRequest { Descriptor = Descriptor, Wanted = Writable, Found = 0 };
        return !OperatingSystem.IsWindows() && Poll(ref request, 1, timeout: 0) > 0 && (request.Found & Broken) != 0;
    }

    [LibraryImport("libc", EntryPoint = "poll")]
    private static partial int Poll(ref PollRequest request, nuint count, int timeout);

    private struct PollRequest
    {
        public int Descriptor;
        public short Wanted;
        public short Found;
    }
}
