namespace Owl.IO;

/// <summary>The stated limits on input. docs/formats.md lists them.</summary>
internal static class Limits
{
    public const int Columns = 16_000_000;

    // Real data compresses tens of times. Only a file that is nearly all one value passes both of these.
    private const long AlwaysExpandable = 1L << 30;
    private const int Ratio = 500;

    // Deflate cannot do better than 1,032 to 1.
    private const int BestDeflateRatio = 1100;

    // A sparse file need not store its empty rows, but each costs memory and time. Past this many, it must have an entry for each.
    private const int AlwaysAllowedSparseRows = 16_000_000;

    public static void CheckExpansion(string source, Int128 expanded, long compressed)
    {
        if (expanded > Int128.Max(AlwaysExpandable, (Int128)Ratio * compressed))
        {
            throw Faults.In(source, $"{compressed} compressed bytes expand to {expanded} or more, past the limit of 1 GiB or {Ratio} times. Store it uncompressed");
        }
    }

    /// <summary>Refuses bytes that a file of this length cannot hold, before any memory is set aside for them.</summary>
    public static void CheckPromise(string source, string what, Int128 bytes, long fileLength, bool isCompressed)
    {
        if (bytes < 0 || bytes > (Int128)fileLength * (isCompressed ? BestDeflateRatio : 1))
        {
            throw Faults.In(source, $"{what} promises {bytes} bytes of data, but the whole file has {fileLength}");
        }

        CheckExpansion(source, bytes, fileLength);
    }

    /// <summary>Refuses, with the amount, what this process has no room for.</summary>
    public static void CheckFits(string source, double bytes) => Solver.Execution.Sizes.EnsureFits((long)bytes, $"{source}: reading it");

    /// <summary>Memory for a variable that cannot be streamed.</summary>
    public static byte[] AllocateVariable(string source, Int128 bytes)
    {
        CheckFits(source, (double)bytes);
        return bytes <= Array.MaxLength
            ? new byte[(int)bytes]
            : throw Faults.In(source, $"the variable takes {bytes} bytes, and this format is read up to 2 GB. Save it as .npy, which is streamed");
    }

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

    /// <summary>The rows and columns of a sparse matrix that stores so many entries.</summary>
    public static (int Rows, int Columns) SparseShape(string source, long[] lengths, long entries)
    {
        (long rows, int columns) = MatrixShape(source, lengths);
        return rows <= Math.Max(AlwaysAllowedSparseRows, Entries(source, entries))
            ? ((int)rows, columns)
            : throw Faults.In(source, $"it declares {rows} rows for {entries} entries, and the limit is {AlwaysAllowedSparseRows} rows or one for each entry");
    }

    /// <summary>The entries of a sparse matrix, which is held in memory.</summary>
    public static int Entries(string source, long count, int bytesEach = sizeof(int) + sizeof(double))
    {
        CheckFits(source, (double)count * bytesEach);
        return count < Array.MaxLength ? (int)count : throw Faults.In(source, $"it has {count} entries, and the limit is {Array.MaxLength - 1}");
    }
}
