using System.IO.Compression;

namespace Owl.IO.Matlab;

/// <summary>MATLAB's .mat files of version 5 to 7, compressed or not. Version 7.3 is HDF5, and goes to <see cref="Mat73Format"/>.</summary>
internal static class MatFormat
{
    public const int HeaderLength = 128;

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

        // To list a struct's fields is to expand all of it, so that is done only if no plain variable will do.
        Dictionary<string, Place> found = List(source, stream, isBigEndian, withFields: false);
        if (variable is null ? found.Count == 0 : !found.ContainsKey(variable))
        {
            found = List(source, stream, isBigEndian, withFields: true);
        }

        Place chosen = found[Choose(source, [.. found.Keys], variable)];
        stream.Position = chosen.VariableStart;
        if (chosen.Stored.Type == CompressedType)
        {
            Limits.CheckExpansion(source, chosen.ExpandedBytes, chosen.Stored.Bytes);
            stream = Spool.Exactly(source, new ZLibStream(stream, CompressionMode.Decompress), chosen.ExpandedBytes);
        }

        stream.Position += chosen.Offset;
        return new MatReader(source, stream, isBigEndian).ReadMatrix(Math.Min(stream.Length, stream.Position + chosen.Bytes), options);
    }

    /// <summary>With no name given, a plain variable comes before any field of a struct.</summary>
    public static string Choose(string source, string[] paths, string? wanted)
    {
        string[] plain = Array.FindAll(paths, path => !path.Contains('.', StringComparison.Ordinal));
        return Parts.ChooseNested(source, "numeric variable", wanted is null && plain.Length > 0 ? plain : paths, wanted, '.');
    }

    /// <summary>Joins the parts of complex values, which MATLAB stores apart.</summary>
    public static Complex[] Pair(double[] real, double[] imaginary) =>
        [.. Enumerable.Range(0, Math.Min(real.Length, imaginary.Length)).Select(i => new Complex(real[i], imaginary[i]))];

    /// <summary>Each variable: where it starts after its tag, that tag, the tag of its matrix, and a reader that stands after that.</summary>
    public static IEnumerable<(long Start, MatTag Stored, MatTag Matrix, MatReader Reader)> Variables(string source, Stream stream, bool isBigEndian)
    {
        for (long start = HeaderLength; start + MatTag.Length <= stream.Length;)
        {
            stream.Position = start;
            MatTag stored = new MatReader(source, stream, isBigEndian).ReadTag();
            if (stored.Bytes > stream.Length - stream.Position)
            {
                throw Faults.In(source, $"a variable promises {stored.Bytes} bytes, but only {stream.Length - stream.Position} follow");
            }

            start += MatTag.Length;
            using ZLibStream? inflated = stored.Type == CompressedType ? new ZLibStream(stream, CompressionMode.Decompress, leaveOpen: true) : null;
            var reader = new MatReader(source, inflated ?? stream, isBigEndian);
            yield return (start, stored, inflated is null ? stored : reader.ReadTag(), reader);
            start += stored.Bytes;
        }
    }

    private static Dictionary<string, Place> List(string source, Stream stream, bool isBigEndian, bool withFields)
    {
        Dictionary<string, Place> found = [];
        foreach ((long start, MatTag stored, MatTag matrix, MatReader reader) in Variables(source, stream, isBigEndian))
        {
            if (withFields)
            {
                Limits.CheckExpansion(source, matrix.Bytes, stored.Bytes);
            }

            foreach ((string path, long offset, long bytes) in reader.ListMatrices(matrix, withFields))
            {
                found[path] = new Place(start, stored, MatTag.Length + matrix.Bytes, offset, bytes);
            }
        }

        return found;
    }

    /// <summary>Where a matrix lies: so many bytes at an offset in its variable, once that is expanded.</summary>
    private readonly record struct Place(long VariableStart, MatTag Stored, long ExpandedBytes, long Offset, long Bytes);
}
