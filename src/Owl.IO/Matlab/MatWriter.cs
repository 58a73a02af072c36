using System.Runtime.InteropServices;

namespace Owl.IO.Matlab;

/// <summary>Writes a matrix as the uncompressed variable Z of version 5, and keeps the file's other variables byte for byte.</summary>
internal static class MatWriter
{
    private const string Name = "Z";

    // Where the header says at which byte the insides of MATLAB's objects lie.
    private const int SubsystemField = 116;

    public static ReadOnlySpan<byte> Signature => "MATLAB 5.0 MAT-file, written by OwlFast"u8;

    /// <summary>Whether it is a .mat file. One that cannot take another variable is refused.</summary>
    public static bool IsWorkspace(string path, byte[] head)
    {
        bool takesVariables = MatFormat.Matches(head) && head.AsSpan(124) is [0, 1, (byte)'I', ..];
        if (!takesVariables && (MatFormat.Matches(head) || Mat4Format.Matches(head) || Hdf5.Hdf5Format.FindSignature(head) is not null))
        {
            throw new IOException(
                $"{path} is a .mat file of version 4 or 7.3, or a big-endian one. Its variables would be lost, so not even --force writes to it. Give another name, or save it with -v7.");
        }

        return takesVariables;
    }

    public static bool HoldsZ(string path, Stream stream) => Variables(path, stream).Exists(variable => variable.IsZ);

    public static void Write<T>(Stream stream, Matrix<T> matrix, string path)
        where T : unmanaged
    {
        const int Int8 = 1, Int32 = 5, UInt32 = 6, Double = 9, DoubleClass = 6, ComplexFlag = 0x800;
        long data = 8L * matrix.Rows * matrix.Columns, total = 48 + (Scalar.Parts<T>() * (8 + data));
        if (total > int.MaxValue)
        {
            throw new IOException("a .mat file of version 5 holds at most 2 GB. Use .npy.");
        }

        using Stream earlier = new FileInfo(AtomicFile.RealPath(path)) is { Exists: true, Length: > 0 } ? File.OpenRead(path) : Stream.Null;
        byte[] header = new BinaryReader(earlier).ReadBytes(MatFormat.HeaderLength);
        List<(long Start, long Length, bool IsZ)> others = MatFormat.Matches(header) ? Variables(path, earlier).FindAll(variable => !variable.IsZ) : [];
        if (others.Count == 0)
        {
            header = [.. Signature, .. Enumerable.Repeat((byte)' ', SubsystemField - Signature.Length), .. new byte[8], 0, 1, (byte)'I', (byte)'M'];
        }

        // Z comes first, since MATLAB keeps the subsystem last.
        if (others.FindIndex(variable => variable.Start == BitConverter.ToInt64(header, SubsystemField)) is >= 0 and int subsystem)
        {
            BitConverter.TryWriteBytes(header.AsSpan(SubsystemField), header.Length + MatTag.Length + total + others.Take(subsystem).Sum(variable => variable.Length));
        }

        void Words(params ReadOnlySpan<int> words) => stream.Write(MemoryMarshal.AsBytes(words));
        stream.Write(header);
        Words(MatReader.MatrixType, (int)total, UInt32, 8, DoubleClass | (Scalar.IsComplex<T>() ? ComplexFlag : 0), 0, Int32, 8, matrix.Rows, matrix.Columns, Int8, 1, Name[0], 0);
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

        foreach ((long start, long length, _) in others)
        {
            earlier.Position = start;
            Spool.Pass(earlier, length, block => stream.Write(block));
        }
    }

    private static List<(long Start, long Length, bool IsZ)> Variables(string path, Stream stream) => Faults.Guard(path, () =>
        MatFormat.Variables(path, stream, isBigEndian: false)
            .Select(variable => (variable.Start - MatTag.Length, MatTag.Length + variable.Stored.Bytes, variable.Reader.ReadName(variable.Matrix) == Name)).ToList());
}
