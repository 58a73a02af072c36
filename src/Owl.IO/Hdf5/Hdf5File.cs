using System.Reflection;
using System.Runtime.InteropServices;
using Owl.IO.Arrays;
using Owl.IO.SparseFiles;
using PureHDF;
using PureHDF.VOL.Native;

namespace Owl.IO.Hdf5;

/// <summary>
/// An open HDF5 file, and the reading of its datasets. Numbers are read as raw bytes, and everything through the overloads
/// that take a span, so that Native AOT needs only the few types that rd.xml lists.
/// </summary>
internal sealed class Hdf5File(string source, Stream stream, int signature) : IDisposable
{
    // Links may form a loop, and a damaged file may have no end of them.
    private const int DeepestGroup = 16;
    private const int MostObjects = 100_000;

    private readonly long _length = stream.Length;
    private readonly NativeFile _file = OpenAtSignature(stream, signature);

    public string Source => source;

    public IH5Group Root => _file;

    public static bool IsText(IH5DataType type) => type.Class == H5DataTypeClass.String
        || (type.Class == H5DataTypeClass.VariableLength && type.VariableLength.BaseType.Size == 1);

    public static bool IsNumeric(IH5Dataset dataset) => dataset.Space.Type != H5DataspaceType.Null && ElementOf(dataset.Type) is { IsSupported: true };

    public static long[] LengthsOf(IH5Dataset dataset) => Array.ConvertAll(dataset.Space.Dimensions, length => (long)length);

    /// <summary>The object at this path, if there is one.</summary>
    public static IH5Object? Find(IH5Group group, string path) => path.Length > 0 && group.LinkExists(path) ? group.Get(path) : null;

    /// <summary>Every object that is wanted, with its path. It does not look inside those.</summary>
    public Dictionary<string, IH5Object> List(char separator, Func<IH5Object, bool> isWanted, Func<IH5Group, bool> isEntered)
    {
        Dictionary<string, IH5Object> found = [];
        Queue<(IH5Group Group, string Prefix, int Depth)> waiting = new([(Root, "", 0)]);
        for (int seen = 0; seen < MostObjects && waiting.TryDequeue(out (IH5Group Group, string Prefix, int Depth) next);)
        {
            foreach (IH5Object child in next.Group.Children())
            {
                seen++;
                if (isWanted(child))
                {
                    found[next.Prefix + child.Name] = child;
                }
                else if (child is IH5Group group && next.Depth < DeepestGroup && isEntered(group))
                {
                    waiting.Enqueue((group, next.Prefix + child.Name + separator, next.Depth + 1));
                }
            }
        }

        return found;
    }

    /// <summary>A dataset's numbers, in the order of C.</summary>
    public StoredNumbers Numbers(IH5Object? item, string name)
    {
        if (item is not NativeDataset dataset || !IsNumeric(dataset))
        {
            throw Faults.In(source, $"{Faults.Quote(name)} is absent, or does not hold plain numbers");
        }

        long count = CountOf(dataset);
        ElementType type = ElementOf(dataset.Type)!.Value;
        return new StoredNumbers(source, name, new DatasetStream(source, dataset, count), type, count, dataset.Type.Class == H5DataTypeClass.Compound);
    }

    /// <summary>A copy of a dense matrix, in memory or, if it is large, in a temporary file.</summary>
    /// <param name="dataset">The matrix.</param>
    /// <param name="isReversed">Whether its dimensions are stored in reverse, as MATLAB's are.</param>
    /// <param name="margins">What the file says around it.</param>
    /// <param name="options">How to read it.</param>
    public ArrayTable OpenDense(IH5Dataset dataset, bool isReversed, Margins margins, ReadOptions options)
    {
        (long Rows, int Columns) shape = Limits.MatrixShape(source, isReversed ? [.. LengthsOf(dataset).Reverse()] : LengthsOf(dataset));
        StoredNumbers numbers = Numbers(dataset, dataset.Name);
        Limits.CheckFits(source, options.IsReadWhole ? numbers.Count * sizeof(double) : 0);
        Stream copy = Spool.Exactly(source, numbers.Bytes, numbers.Count * dataset.Type.Size);
        var layout = ArrayLayout.Interleaved(source, copy, shape, isReversed, numbers.Type, numbers.IsComplex);
        return new ArrayTable(source, copy, layout with { Unpack = UnpackingOf(dataset) }, options, margins);
    }

    public string[] Words(IH5Dataset dataset) => LibraryFaults.Explain(source, dataset.Name, () =>
    {
        string?[] words = new string?[Limits.Entries(source, CountOf(dataset))];
        if (words.Length > 0)
        {
            ((NativeDataset)dataset).Read(words.AsSpan());
        }

        return Array.ConvertAll(words, word => word ?? "");
    });

    /// <summary>Empty if the attribute is absent, or is not text.</summary>
    public string[] WordsOf(IH5Object item, string attribute) =>
        Attribute(item, attribute) is { } found && IsText(found.Type) ? Array.ConvertAll(Read<string?>(found), word => word ?? "") : [];

    /// <summary>Empty if the attribute is absent, or is not numbers.</summary>
    public double[] NumbersOf(IH5Object item, string attribute)
    {
        if (Attribute(item, attribute) is not { } found || ElementOf(found.Type) is not { IsSupported: true, Bytes: <= sizeof(long) } type)
        {
            return [];
        }

        // The library gives an attribute's bytes as any type of its size.
        Span<byte> bytes = found.Type.Size switch
        {
            sizeof(long) => MemoryMarshal.AsBytes(Read<long>(found).AsSpan()),
            sizeof(int) => MemoryMarshal.AsBytes(Read<int>(found).AsSpan()),
            sizeof(short) => MemoryMarshal.AsBytes(Read<short>(found).AsSpan()),
            _ => Read<byte>(found),
        };
        double[] numbers = new double[bytes.Length / type.Bytes];
        type.Decode(bytes, numbers);
        return numbers;
    }

    public long[] IntegersOf(IH5Object item, string attribute) => Array.ConvertAll(NumbersOf(item, attribute), number => (long)number);

    public void Dispose() => _file.Dispose();

    private static NativeAttribute? Attribute(IH5Object item, string name) =>
        item.AttributeExists(name) && item.Attribute(name) is NativeAttribute { Space.Type: not H5DataspaceType.Null } found ? found : null;

    // A complex number is a pair, whose parts MATLAB and h5py name differently. h5py's booleans are an enumeration.
    private static ElementType? ElementOf(IH5DataType type) => type.Class switch
    {
        H5DataTypeClass.FloatingPoint => new ElementType('f', type.Size, IsBigEndian(type)),
        H5DataTypeClass.FixedPoint => new ElementType(type.FixedPoint.IsSigned ? 'i' : 'u', type.Size, IsBigEndian(type)),
        H5DataTypeClass.Enumerated when type.Size == 1 => ElementOf(type.Enumeration.BaseType),
        H5DataTypeClass.Compound when type.Compound.Members is [{ Name: "real" or "r", Offset: 0 } real, { Name: "imag" or "i" } imaginary]
            && type.Size == 2 * real.Type.Size && imaginary.Type.Class == real.Type.Class
            && real.Type.Class != H5DataTypeClass.Compound => ElementOf(real.Type),
        _ => null,
    };

    // The library gives raw bytes as they are stored, and shows their order only in a record of its own.
    private static bool IsBigEndian(IH5DataType type)
    {
        FieldInfo? message = Type.GetType("PureHDF.VOL.Native.NativeDataType, PureHDF")?.GetField("_dataType", BindingFlags.Instance | BindingFlags.NonPublic);
        string description = message?.GetValue(type)?.ToString() ?? throw new NotSupportedException("this version of PureHDF does not show the byte order");
        return description.Contains("ByteOrder = BigEndian", StringComparison.Ordinal);
    }

    // The library looks for the signature in the wrong places after a user's block of more than 512 bytes, but starts from where the stream stands.
    private static NativeFile OpenAtSignature(Stream stream, int signature)
    {
        stream.Position = signature;
        return H5File.Open(new BufferedStream(stream));
    }

    // NetCDF 4 is HDF5, and with these attributes its stored numbers are not its values.
    private Func<double, double>? UnpackingOf(IH5Dataset dataset)
    {
        double[] missing = [.. NumbersOf(dataset, "_FillValue"), .. NumbersOf(dataset, "missing_value")];
        (double scale, double offset) = (NumbersOf(dataset, "scale_factor").FirstOrDefault(1), NumbersOf(dataset, "add_offset").FirstOrDefault(0));
        return (missing.Length, scale, offset) is (0, 1, 0) ? null : stored => missing.Contains(stored) ? double.NaN : (stored * scale) + offset;
    }

    private TValue[] Read<TValue>(NativeAttribute attribute) => LibraryFaults.Explain(source, attribute.Name, () =>
    {
        var values = new TValue[CountOf(attribute.Name, attribute.Space, attribute.Type, isCompressed: false)];
        attribute.Read(values.AsSpan());
        return values;
    });

    private long CountOf(IH5Dataset dataset)
    {
        if (dataset.Layout.Class == H5DataLayoutClass.VirtualStorage)
        {
            throw Faults.In(source, $"{Faults.Quote(dataset.Name)} is a virtual dataset, whose values are elsewhere. Name the dataset that holds them");
        }

        bool isChunked = dataset.Layout.Class == H5DataLayoutClass.Chunked;
        long count = CountOf(dataset.Name, dataset.Space, dataset.Type, isCompressed: isChunked);
        if (isChunked && count > 0)
        {
            CheckChunks(dataset);
        }

        return count;
    }

    // A chunk that was never written reads as zeros, so a damaged size could cost any time and memory. A written one takes a byte at least.
    private void CheckChunks(IH5Dataset dataset)
    {
        (double chunks, double chunkBytes) = (1, dataset.Type.Size);
        foreach ((ulong length, ulong chunkLength) in dataset.Space.Dimensions.Zip(dataset.Layout.Chunks))
        {
            chunks *= Math.Ceiling((double)length / chunkLength);
            chunkBytes *= chunkLength;
        }

        Limits.CheckPromise(source, $"a chunk of {Faults.Quote(dataset.Name)}", Int128.CreateSaturating(chunkBytes), _length, isCompressed: true);
        if (chunks > _length)
        {
            throw Faults.In(source, $"{Faults.Quote(dataset.Name)} promises more chunks than the file has bytes");
        }
    }

    private long CountOf(string name, IH5Dataspace space, IH5DataType type, bool isCompressed)
    {
        // A product of doubles cannot overflow, and is exact for any count that passes.
        double count = space.Dimensions.Aggregate(1.0, (product, length) => product * length);
        Limits.CheckPromise(source, Faults.Quote(name), Int128.CreateSaturating(count * Math.Max(type.Size, 1)), _length, isCompressed);
        return (long)count;
    }
}
