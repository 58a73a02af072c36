using System.Runtime.InteropServices;
using System.Text.RegularExpressions;

namespace Owl.IO.Arrays;

/// <summary>NumPy's .npy files, versions 1 to 3.</summary>
internal static partial class NpyFormat
{
    private const int LongestHeader = 1 << 16;

    public static ReadOnlySpan<byte> Magic => [0x93, (byte)'N', (byte)'U', (byte)'M', (byte)'P', (byte)'Y'];

    public static Table Open(string source, Stream stream, ReadOptions options)
    {
        string header = ReadHeader(source, stream);
        Match type = TypePattern().Match(header), order = OrderPattern().Match(header), shape = ShapePattern().Match(header);
        if (!order.Success || !shape.Success)
        {
            throw Faults.In(source, "its .npy header is damaged");
        }

        bool isComplex = type.Groups[2].Value == "c";
        int step = isComplex ? 2 : 1;
        ElementType element = type.Success
            ? new(isComplex ? 'f' : type.Groups[2].Value[0], int.Parse(type.Groups[3].ValueSpan, CultureInfo.InvariantCulture) / step, type.Groups[1].Value == ">")
            : default;
        if (!element.IsSupported)
        {
            throw Faults.In(source, "it holds text, objects or records, not plain numbers");
        }

        long[] lengths = [.. shape.Groups[1].Captures.Select(length => long.Parse(length.ValueSpan, CultureInfo.InvariantCulture))];
        (long rows, int columns) = Limits.MatrixShape(source, lengths);
        Int128 promised = (Int128)rows * columns * step * element.Bytes;
        if (promised > stream.Length - stream.Position)
        {
            throw Faults.In(source, $"its header promises {promised} bytes of data, but only {stream.Length - stream.Position} follow");
        }

        var real = new ArrayPart(stream.Position, element, step);
        return new ArrayTable(source, stream, new ArrayLayout(rows, columns, order.Groups[1].Value == "True", real, isComplex ? real with { Phase = 1 } : null), options);
    }

    public static void WriteHeader<T>(Stream stream, int rows, int columns)
    {
        const int Preamble = 10, Alignment = 64;
        string type = Scalar.IsComplex<T>() ? "c16" : Scalar.IsSingle<T>() ? "f4" : "f8";
        string header = $"{{'descr': '<{type}', 'fortran_order': False, 'shape': ({rows}, {columns}), }}";
        header = header.PadRight(((header.Length + Preamble + Alignment) / Alignment * Alignment) - Preamble - 1) + "\n";
        stream.Write([.. Magic, 1, 0, (byte)header.Length, 0, .. Encoding.ASCII.GetBytes(header)]);
    }

    public static void Write<T>(Stream stream, Matrix<T> matrix)
        where T : unmanaged
    {
        WriteHeader<T>(stream, matrix.Rows, matrix.Columns);
        for (int row = 0; row < matrix.Rows; row++)
        {
            stream.Write(MemoryMarshal.AsBytes(matrix.Row(row)));
        }
    }

    private static string ReadHeader(string source, Stream stream)
    {
        Span<byte> start = stackalloc byte[12];
        if (stream.ReadAtLeast(start, start.Length, throwOnEndOfStream: false) < start.Length || !start.StartsWith(Magic) || start[6] is < 1 or > 3)
        {
            throw Faults.In(source, "it is cut short, or is not a .npy file of version 1 to 3");
        }

        long length = start[6] == 1 ? BitConverter.ToUInt16(start[8..]) : BitConverter.ToUInt32(start[8..]);
        stream.Position = start[6] == 1 ? 10 : 12;
        if (length > Math.Min(LongestHeader, stream.Length - stream.Position))
        {
            throw Faults.In(source, "its .npy header is cut short or damaged");
        }

        byte[] header = new byte[length];
        stream.ReadExactly(header);
        return Encoding.Latin1.GetString(header);
    }

    [GeneratedRegex("""['"]descr['"]\s*:\s*['"]([<>|=]?)([a-z])([0-9]{1,2})['"]""")]
    private static partial Regex TypePattern();

    [GeneratedRegex("""['"]fortran_order['"]\s*:\s*(True|False)""")]
    private static partial Regex OrderPattern();

    [GeneratedRegex("""['"]shape['"]\s*:\s*\(\s*(?:([0-9]{1,18})L?\s*(?:,\s*|(?=\))))*\)""")]
    private static partial Regex ShapePattern();
}
