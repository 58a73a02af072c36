using System.IO.Compression;
using System.Runtime.InteropServices;
using Owl.IO.Arrays;

namespace Owl.IO.Matlab;

/// <summary>MATLAB's .mat files of version 5 to 7, compressed or not. Version 7.3 is HDF5, and goes to <see cref="Mat73Format"/>.</summary>
internal static class MatFormat
{
    private const int HeaderLength = 128;
    private const int MatrixType = 14;
    private const int CompressedType = 15;

    public static bool Matches(ReadOnlySpan<byte> head) => head.Length >= HeaderLength && head[124..HeaderLength] is [0, 1 or 2, (byte)'I', (byte)'M'] or [1 or 2, 0, (byte)'M', (byte)'I'];

    public static Table Open(string source, Stream stream, string? variable, ReadOptions options)
    {
        byte[] header = new byte[HeaderLength];
        stream.ReadExactly(header);
        bool isBigEndian = header[126] == 'M';
        if (header[isBigEndian ? 124 : 125] == 2)
        {
            return Mat73Format.Open(source, stream, variable, options);
        }

        Dictionary<string, (long Start, MatTag Tag)> found = [];
        for (long start = HeaderLength; start + 8 <= stream.Length;)
        {
            stream.Position = start;
            MatTag tag = new MatReader(source, stream, isBigEndian).ReadTag();
            if (tag.Bytes > stream.Length - stream.Position)
            {
                throw Faults.In(source, $"a variable promises {tag.Bytes} bytes, but only {stream.Length - stream.Position} follow");
            }

            using ZLibStream? inflated = tag.Type == CompressedType ? new ZLibStream(stream, CompressionMode.Decompress, leaveOpen: true) : null;
            var reader = new MatReader(source, inflated ?? stream, isBigEndian);
            if ((inflated is null ? tag : reader.ReadTag()) is { Type: MatrixType, Bytes: > 0 } inner && reader.ReadDescription() is { IsNumeric: true, Name.Length: > 0 } description)
            {
                found[description.Name] = (start + 8, tag with { ExpandedBytes = inner.Bytes });
            }

            start += 8 + tag.Bytes;
        }

        (long position, MatTag chosen) = found[Parts.Choose(source, "numeric variable", [.. found.Keys], variable)];
        stream.Position = position;
        if (chosen.Type == CompressedType)
        {
            Limits.CheckExpansion(source, chosen.ExpandedBytes, chosen.Bytes);
            stream = Spool.Exactly(source, new ZLibStream(stream, CompressionMode.Decompress), chosen.ExpandedBytes + 8);
            stream.Position = 8;
        }

        (Stream values, ArrayLayout layout) = new MatReader(source, stream, isBigEndian).ReadMatrix(stream.Position + chosen.ExpandedBytes);
        return new ArrayTable(source, values, layout, options);
    }

    /// <summary>Writes one uncompressed variable of version 5.</summary>
    public static void Write<T>(Stream stream, Matrix<T> matrix, string name)
        where T : unmanaged
    {
        const int Int8 = 1, Int32 = 5, UInt32 = 6, Double = 9, DoubleClass = 6, ComplexFlag = 0x800;
        byte[] label = Encoding.ASCII.GetBytes(name.PadRight((name.Length + 7) / 8 * 8, '\0'));
        long data = 8L * matrix.Rows * matrix.Columns, total = 40 + label.Length + (Scalar.Parts<T>() * (8 + data));
        if (total > int.MaxValue)
        {
            throw new IOException("a .mat file of version 5 holds at most 2 GB. Use .npy.");
        }

        void Words(params ReadOnlySpan<int> words) => stream.Write(MemoryMarshal.AsBytes(words));
        stream.Write([.. Encoding.ASCII.GetBytes("MATLAB 5.0 MAT-file, written by OwlFast".PadRight(116)), .. new byte[8], 0, 1, (byte)'I', (byte)'M']);
        Words(MatrixType, (int)total, UInt32, 8, DoubleClass | (Scalar.IsComplex<T>() ? ComplexFlag : 0), 0, Int32, 8, matrix.Rows, matrix.Columns, Int8, name.Length);
        stream.Write(label);
        double[] column = new double[matrix.Rows];
        for (int part = 0; part < Scalar.Parts<T>(); part++)
        {
            Words(Double, (int)data);
            for (int j = 0; j < matrix.Columns; j++)
            {
                for (int i = 0; i < column.Length; i++)
                {
                    column[i] = part == 0 ? Scalar.Real(matrix[i, j]) : Scalar.Imaginary(matrix[i, j]);
                }

                stream.Write(MemoryMarshal.AsBytes<double>(column));
            }
        }
    }
}
