using Apache.Arrow.Ipc;
using Apache.Arrow.Types;
using ParquetSharp;

namespace Owl.IO.ParquetFiles;

internal enum FieldKind
{
    Number,
    Text,

    /// <summary>A date, a time or a span of time. It can name a sample, and is never a number.</summary>
    Time,

    /// <summary>A list, raw bytes or nothing but nulls.</summary>
    Other,
}

/// <summary>One stored column of a Parquet file.</summary>
/// <param name="Path">Its name, after those of the structs around it.</param>
/// <param name="Kind">What it holds.</param>
/// <param name="IsBoolean">Whether its numbers are true and false.</param>
/// <param name="IsCategory">Whether it was written from a dictionary, which is Arrow's type for a category.</param>
internal sealed record ParquetField(string[] Path, FieldKind Kind, bool IsBoolean, bool IsCategory)
{
    public string Name => string.Join('/', Path);

    /// <param name="schema">The file's columns.</param>
    /// <param name="arrowSchema">Its entry "ARROW:schema". Only that tells pandas' periods and spans of time from plain integers.</param>
    public static ParquetField[] AllOf(SchemaDescriptor schema, string? arrowSchema)
    {
        using ArrowStreamReader? arrow = arrowSchema is null ? null : new(Convert.FromBase64String(arrowSchema));
        HashSet<string> times = [.. arrow?.Schema?.FieldsList.Where(IsTime).Select(field => field.Name) ?? []];
        HashSet<string> categories = [.. arrow?.Schema?.FieldsList.Where(field => field.DataType is DictionaryType).Select(field => field.Name) ?? []];
        return [.. Enumerable.Range(0, schema.NumColumns).Select(schema.Column).Select(column =>
        {
            using ParquetSharp.Schema.ColumnPath path = column.Path;
            string[] parts = path.ToDotVector();
            FieldKind kind = parts is [string name] && times.Contains(name) ? FieldKind.Time : KindOf(column);
            return new ParquetField(parts, kind, column.PhysicalType == PhysicalType.Boolean, categories.Contains(parts[0]));
        })];
    }

    private static bool IsTime(Apache.Arrow.Field field) =>
        field.DataType is DurationType || field.Metadata?.GetValueOrDefault("ARROW:extension:name") == "pandas.period";

    private static FieldKind KindOf(ColumnDescriptor column)
    {
        using LogicalType logical = column.LogicalType;
        return column.MaxRepetitionLevel > 0 ? FieldKind.Other : (logical.Type, column.PhysicalType) switch
        {
            (LogicalTypeEnum.Date or LogicalTypeEnum.Time or LogicalTypeEnum.Timestamp, _) or (_, PhysicalType.Int96) => FieldKind.Time,
            (LogicalTypeEnum.String or LogicalTypeEnum.Enum, _) => FieldKind.Text,
            (LogicalTypeEnum.Int or LogicalTypeEnum.Decimal or LogicalTypeEnum.Float16, _) => FieldKind.Number,
            (LogicalTypeEnum.None, not (PhysicalType.ByteArray or PhysicalType.FixedLenByteArray)) => FieldKind.Number,
            _ => FieldKind.Other,
        };
    }
}
