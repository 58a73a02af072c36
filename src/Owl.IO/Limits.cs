namespace Owl.IO;

/// <summary>The stated limits on input. docs/formats.md lists them.</summary>
internal static class Limits
{
    public const int Columns = 16_000_000;

    // Real data compresses tens of times. Only a file that is nearly all one value passes both of these.
    private const long AlwaysExpandable = 1L << 30;
    private const int Ratio = 500;

    public static void CheckExpansion(string source, Int128 expanded, long compressed)
    {
        if (ExpansionFault(source, expanded, compressed) is { } fault)
        {
            throw fault;
        }
    }

    /// <summary>Holds a stream of unknown length to the same limit.</summary>
    public static PeekStream Expand(string source, Stream expanding, long compressed, int headLength) => new(expanding, headLength, read => ExpansionFault(source, read, compressed));

    /// <summary>Memory for a variable that cannot be streamed.</summary>
    public static byte[] AllocateVariable(string source, Int128 bytes) => bytes <= Array.MaxLength
        ? new byte[(int)bytes]
        : throw Faults.In(source, $"the variable takes {bytes} bytes, and this format is read up to 2 GB. Save it as .npy, which is streamed");

    /// <summary>The rows and columns of a stored array. A vector is one column.</summary>
    public static (long Rows, int Columns) MatrixShape(string source, long[] lengths)
    {
        (long rows, long columns) = lengths switch
        {
            [] => (1, 1),
            [long length] => (length, 1),
            [long height, long width] => (height, width),
            _ => throw Faults.In(source, $"it has {lengths.Length} dimensions ({string.Join('×', lengths.Take(8))}), but a matrix has two"),
        };
        return rows <= 0 || columns <= 0 ? throw Faults.In(source, $"it is empty ({rows}×{columns})")
            : columns > Columns ? throw Faults.In(source, $"it has {columns} columns, and the limit is {Columns}")
            : (rows, (int)columns);
    }

    private static InvalidDataException? ExpansionFault(string source, Int128 expanded, long compressed) => expanded > Int128.Max(AlwaysExpandable, (Int128)Ratio * compressed)
        ? Faults.In(source, $"{compressed} compressed bytes expand to {expanded} or more, past the limit of 1 GiB or {Ratio} times. Store it uncompressed")
        : null;
}
