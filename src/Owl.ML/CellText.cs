using System.Globalization;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace Owl.ML;

/// <summary>A column with one number, Boolean, key or text in each row, read as text.</summary>
internal sealed record CellText(DataViewSchema.Column Column)
{
    /// <summary>Reads the cursor's value as text, or null if it is missing: a key of 0, empty text, or a number that is not finite.</summary>
    public Func<string?> Reader(DataViewRow cursor)
    {
        Func<string> read = Type.GetTypeCode(Column.Type.RawType) switch
        {
            TypeCode.Boolean => TextOf<bool>(cursor),
            TypeCode.Single => TextOf<float>(cursor),
            TypeCode.Double => TextOf<double>(cursor),
            TypeCode.SByte => TextOf<sbyte>(cursor),
            TypeCode.Byte => TextOf<byte>(cursor),
            TypeCode.Int16 => TextOf<short>(cursor),
            TypeCode.UInt16 => TextOf<ushort>(cursor),
            TypeCode.Int32 => TextOf<int>(cursor),
            TypeCode.UInt32 => TextOf<uint>(cursor),
            TypeCode.Int64 => TextOf<long>(cursor),
            TypeCode.UInt64 => TextOf<ulong>(cursor),
            _ => TextOf<ReadOnlyMemory<char>>(cursor),
        };
        return () => read() is var text && IsMissing(text) ? null : text;
    }

    public static double Number(string text) => double.Parse(text, CultureInfo.InvariantCulture);

    private bool IsMissing(string text) => Column.Type switch
    {
        KeyDataViewType => text == "0",
        NumberDataViewType => !double.IsFinite(Number(text)),
        _ => text.Length == 0,
    };

    private Func<string> TextOf<TValue>(DataViewRow cursor)
        where TValue : struct
    {
        ValueGetter<TValue> get = cursor.GetGetter<TValue>(Column);
        return () =>
        {
            TValue value = default;
            get(ref value);
            return Convert.ToString(value, CultureInfo.InvariantCulture) ?? "";
        };
    }
}
