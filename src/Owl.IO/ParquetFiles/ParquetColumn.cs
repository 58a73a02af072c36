using Parquet;
using Parquet.Meta;
using Parquet.Schema;
using Type = System.Type;

namespace Owl.IO.ParquetFiles;

/// <summary>One column of one row group, as numbers or as words. A null is NaN, or null.</summary>
internal sealed class ParquetColumn(string source, Stream file, ParquetRowGroupReader group, DataField field)
{
    private readonly int _rows = checked((int)group.RowCount);

    /// <summary>
    /// The file's columns. Parquet.Net 6.1 cannot decode half floats, nor single bytes in every encoding,
    /// so it is shown them as what they are stored as: pairs of bytes, and plain integers.
    /// </summary>
    public static DataField[] FieldsOf(ParquetReader reader)
    {
        List<(SchemaElement Element, LogicalType Type)> halves = [];
        foreach (SchemaElement element in reader.Metadata!.Schema)
        {
            if (element.LogicalType is { FLOAT16: not null } half)
            {
                halves.Add((element, half));
                element.LogicalType = null;
            }
            else if (element.LogicalType?.INTEGER?.BitWidth == 8 || element.ConvertedType is ConvertedType.INT_8 or ConvertedType.UINT_8)
            {
                (element.LogicalType, element.ConvertedType) = (null, null);
            }
        }

        DataField[] fields = reader.Schema.GetDataFields();
        halves.ForEach(half => half.Element.LogicalType = half.Type);
        return fields;
    }

    // The type that is called unknown is that of a column of nulls.
    public static bool IsNumeric(DataField field) => field.MaxRepetitionLevel == 0 && field.SchemaElement?.LogicalType?.UNKNOWN is null
        && (field.SchemaElement?.LogicalType?.FLOAT16 is not null
            || Type.GetTypeCode(field.ClrType) is TypeCode.Boolean or (>= TypeCode.SByte and <= TypeCode.Decimal));

    public static bool IsText(DataField field) =>
        field.MaxRepetitionLevel == 0 && (field.ClrType == typeof(string) || field.ClrType == typeof(ReadOnlyMemory<char>));

    public double[] ReadNumbers() => (IsNumeric(field) ? Type.GetTypeCode(field.ClrType) : TypeCode.Empty) switch
    {
        TypeCode.Double => Numbers<double>(),
        TypeCode.Single => Numbers<float>(),
        TypeCode.Decimal => Numbers<decimal>(),
        TypeCode.Int64 => Numbers<long>(),
        TypeCode.UInt64 => Numbers<ulong>(),
        TypeCode.Int32 => Numbers<int>(),
        TypeCode.UInt32 => Numbers<uint>(),
        TypeCode.Int16 => Numbers<short>(),
        TypeCode.UInt16 => Numbers<ushort>(),
        TypeCode.Object => Read<ReadOnlyMemory<byte>, double>(pair => (double)BitConverter.ToHalf(pair.Span), double.NaN),
        TypeCode.Boolean => BooleanPages.Read(source, file, Chunk(), field.MaxDefinitionLevel, _rows)
            ?? Read<bool, double>(value => value ? 1 : 0, double.NaN),
        _ => throw Faults.In(source, $"column {Faults.Quote(field.Name)} holds {(IsText(field) ? "text, not numbers" : "neither numbers nor plain text")}"),
    };

    /// <summary>Long integers keep all their digits, and times are written as pandas writes them in a CSV file.</summary>
    public string?[] ReadWords()
    {
        if (IsText(field))
        {
            string?[] words = new string?[_rows];
            group.ReadAsync(field, words.AsMemory()).AsTask().GetAwaiter().GetResult();
            return words;
        }

        CultureInfo plain = CultureInfo.InvariantCulture;
        return (field.MaxRepetitionLevel == 0 ? Type.GetTypeCode(field.ClrType) : TypeCode.Empty) switch
        {
            TypeCode.Int64 => Read<long, string?>(value => value.ToString(plain), null),
            TypeCode.UInt64 => Read<ulong, string?>(value => value.ToString(plain), null),
            TypeCode.DateTime => Read<DateTime, string?>(time => time.ToString(time == time.Date ? "yyyy-MM-dd" : "yyyy-MM-dd HH:mm:ss.FFFFFFF", plain), null),
            _ => Array.ConvertAll(ReadNumbers(), value => double.IsNaN(value) ? null : value.ToString(plain)),
        };
    }

    private ColumnMetaData Chunk() => group.GetMetadata(field)?.MetaData ?? throw Faults.In(source, $"a row group lacks column {Faults.Quote(field.Name)}");

    private double[] Numbers<TStored>()
        where TStored : struct, INumberBase<TStored> => Read<TStored, double>(double.CreateTruncating, double.NaN);

    private TResult[] Read<TStored, TResult>(Converter<TStored, TResult> convert, TResult ofNull)
        where TStored : struct
    {
        if (field.MaxDefinitionLevel == 0)
        {
            TStored[] present = new TStored[_rows];
            group.ReadAsync(field, present.AsMemory()).AsTask().GetAwaiter().GetResult();
            return Array.ConvertAll(present, convert);
        }

        TStored?[] optional = new TStored?[_rows];
        group.ReadAsync(field, optional.AsMemory()).AsTask().GetAwaiter().GetResult();
        return Array.ConvertAll(optional, value => value is { } stored ? convert(stored) : ofNull);
    }
}
