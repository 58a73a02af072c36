namespace Owl.IO.ParquetFiles;

/// <summary>A struct in Thrift's compact protocol, of which the integers, booleans and inner structs are kept by their field numbers.</summary>
internal sealed class ThriftStruct
{
    // A page's header holds a struct, which holds its statistics.
    private const int DeepestStruct = 8;

    private readonly Dictionary<long, long> _numbers = [];
    private readonly Dictionary<long, ThriftStruct> _structs = [];

    private enum Kind
    {
        True = 1,
        False = 2,
        Int16 = 4,
        Int32 = 5,
        Int64 = 6,
        Binary = 8,
        Struct = 12,
    }

    public long? Number(int field) => _numbers.TryGetValue(field, out long value) ? value : null;

    public ThriftStruct? Inner(int field) => _structs.GetValueOrDefault(field);

    /// <exception cref="InvalidDataException">It has a kind of field that no page's header has.</exception>
    public static ThriftStruct Read(BinaryReader reader, int depth = 0)
    {
        var result = new ThriftStruct();
        long field = 0;
        for (int header; (header = reader.ReadByte()) != 0;)
        {
            field = header >> 4 == 0 ? ReadSigned(reader) : field + (header >> 4);
            switch ((Kind)(header & 0xF))
            {
                case Kind.True: result._numbers[field] = 1; break;
                case Kind.False: result._numbers[field] = 0; break;
                case Kind.Int16 or Kind.Int32 or Kind.Int64: result._numbers[field] = ReadSigned(reader); break;
                case Kind.Binary: Skip(reader.BaseStream, (uint)reader.Read7BitEncodedInt()); break;
                case Kind.Struct when depth < DeepestStruct: result._structs[field] = Read(reader, depth + 1); break;
                default: throw new InvalidDataException("a page's header is damaged");
            }
        }

        return result;
    }

    private static void Skip(Stream stream, long bytes) => stream.Position = Math.Min(stream.Position + bytes, stream.Length);

    // The sign is the lowest bit.
    private static long ReadSigned(BinaryReader reader)
    {
        long folded = reader.Read7BitEncodedInt64();
        return (folded >>> 1) ^ -(folded & 1);
    }
}
