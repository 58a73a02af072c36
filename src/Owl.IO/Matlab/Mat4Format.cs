using System.Buffers.Binary;
using System.Runtime.InteropServices;
using Owl.IO.Arrays;
using Owl.IO.SparseFiles;

namespace Owl.IO.Matlab;

/// <summary>MATLAB's version 4, which has no mark of its own: each variable is five integers, a name and its values.</summary>
internal static class Mat4Format
{
    private const int HeaderLength = 20;
    private const int LongestName = 256;

    private enum Storage
    {
        Dense,
        Text,
        Sparse,
    }

    public static bool Matches(ReadOnlySpan<byte> head) => Describe(head, 0) is not null;

    public static Table Open(string source, Stream stream, string? name, ReadOptions options)
    {
        Dictionary<string, Variable> found = [];
        byte[] head = new byte[HeaderLength + LongestName];
        for (long start = 0; start < stream.Length;)
        {
            stream.Position = start;
            int read = stream.ReadAtLeast(head, head.Length, throwOnEndOfStream: false);
            Variable next = Describe(head.AsSpan(0, read), start) ?? throw Faults.In(source, "it is a damaged .mat file of version 4");
            Int128 bytes = next.PartBytes * (next.IsComplex ? 2 : 1);
            if (bytes > stream.Length - next.Start)
            {
                throw Faults.In(source, $"{Faults.Quote(next.Name)} promises {bytes} bytes, but only {stream.Length - next.Start} follow");
            }

            if (next.Storage != Storage.Text)
            {
                found[next.Name] = next;
            }

            start = next.Start + (long)bytes;
        }

        Variable chosen = found[MatFormat.Choose(source, [.. found.Keys], name)];
        if (chosen.Storage == Storage.Sparse)
        {
            using (stream)
            {
                return new SparseTable(source, ReadSparse(source, stream, chosen), Margins.None, options);
            }
        }

        (long rows, int columns) = Limits.MatrixShape(source, [chosen.Rows, chosen.Columns]);
        var real = new ArrayPart(chosen.Start, chosen.Type);
        ArrayPart? imaginary = chosen.IsComplex ? real with { Start = chosen.Start + (long)chosen.PartBytes } : null;
        return new ArrayTable(source, stream, new ArrayLayout(rows, columns, IsColumnMajor: true, real, imaginary), options);
    }

    // A table of entries: row, column, real part and perhaps imaginary part. Its last row is the matrix's shape.
    private static SparseBlock ReadSparse(string source, Stream stream, Variable table)
    {
        if (table.Rows < 1 || table.Columns is not (3 or 4))
        {
            throw Faults.In(source, "its sparse matrix is damaged");
        }

        stream.Position = table.Start;
        var column = new StoredNumbers(source, "indices", stream, table.Type, table.Rows);
        (int[] rows, int[] columns, double[] real) = (column.ReadIndices(origin: 1), column.ReadIndices(origin: 1), column.ReadValues<double>());
        int count = table.Rows - 1;
        (int Rows, int Columns) shape = Limits.SparseShape(source, [rows[^1] + 1L, columns[^1] + 1L], count);
        return table.Columns == 3
            ? Assembling.FromEntries(source, shape, rows, columns, real, count)
            : Assembling.FromEntries(source, shape, rows, columns, MatFormat.Pair(real, column.ReadValues<double>()), count);
    }

    // The first integer's decimal digits are the byte order, a zero, the type of a number, and the storage.
    private static Variable? Describe(ReadOnlySpan<byte> head, long start)
    {
        if (head.Length < HeaderLength)
        {
            return null;
        }

        bool isBigEndian = BinaryPrimitives.ReadInt32BigEndian(head) is >= 1000 and < 1100;
        int[] words = MemoryMarshal.Cast<byte, int>(head[..HeaderLength]).ToArray();
        words = isBigEndian ? Array.ConvertAll(words, BinaryPrimitives.ReverseEndianness) : words;
        (int precision, int storage) = Math.DivRem(words[0] - (isBigEndian ? 1000 : 0), 10);
        if (words is not [_, >= 0 and int rows, >= 0 and int columns, (0 or 1) and int imaginary, > 1 and <= LongestName and int nameLength]
            || precision is < 0 or > 5 || storage is < 0 or > (int)Storage.Sparse
            || head.Length < HeaderLength + nameLength || head[HeaderLength] <= ' ' || head[HeaderLength + nameLength - 1] != 0)
        {
            return null;
        }

        var type = new ElementType("ffiiuu"[precision], ((ReadOnlySpan<int>)[8, 4, 4, 2, 2, 1])[precision], isBigEndian);
        string name = Encoding.Latin1.GetString(head.Slice(HeaderLength, nameLength)).TrimEnd('\0');
        return new Variable(name, (Storage)storage, type, rows, columns, imaginary == 1, start + HeaderLength + nameLength);
    }

    private sealed record Variable(string Name, Storage Storage, ElementType Type, int Rows, int Columns, bool IsComplex, long Start)
    {
        public Int128 PartBytes => (Int128)Rows * Columns * Type.Bytes;
    }
}
