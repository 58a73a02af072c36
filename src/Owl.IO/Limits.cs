namespace Owl.IO;

/// <summary>The stated limits on input. docs/formats.md lists them.</summary>
internal static class Limits
{
    public const int Columns = 16_000_000;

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
}
