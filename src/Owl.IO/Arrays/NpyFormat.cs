using System.Runtime.InteropServices;

namespace Owl.IO.Arrays;

/// <summary>NumPy's .npy files, versions 1 to 3.</summary>
internal static class NpyFormat
{
    public static ReadOnlySpan<byte> Magic => [0x93, (byte)'N', (byte)'U', (byte)'M', (byte)'P', (byte)'Y'];

    public static Table Open(string source, Stream stream, ReadOptions options)
    {
        var header = NpyHeader.Read(source, stream);
        header.CountIn(source, stream.Length);
        (long rows, int columns) = Limits.MatrixShape(source, header.Lengths);
        var layout = ArrayLayout.Interleaved(source, stream, (rows, columns), header.IsColumnMajor, header.Element, header.IsComplex);
        return new ArrayTable(source, stream, layout, options, new() { AreOfBooleans = header.Element.Kind == 'b' });
    }

    public static void WriteHeader<T>(Stream stream, int rows, int columns)
    {
        const int Preamble = 10, Alignment = 64;
        string type = Scalar.IsComplex<T>() ? Scalar.IsSingle<T>() ? "c8" : "c16" : Scalar.IsSingle<T>() ? "f4" : "f8";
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
}
