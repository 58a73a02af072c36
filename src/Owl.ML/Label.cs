using System.Globalization;
using Microsoft.ML;
using Microsoft.ML.Data;

namespace Owl.ML;

/// <summary>A label column as targets: a number as it is, and classes as a column of zeros and ones each.</summary>
internal sealed class Label
{
    // Below this many rows, even real classes may have a row each.
    private const int FewestRowsOfAnId = 20;
    private const double IdShare = 0.9;

    // Null for a number.
    private readonly Dictionary<string, int>? _classes;

    /// <summary>Classes take a pass over the label alone.</summary>
    public Label(IDataView view, DataViewSchema.Column column)
    {
        Column = column;
        CheckType(column.Name, column.Type);
        _classes = column.Type is NumberDataViewType ? null : FindClasses(view);
    }

    public DataViewSchema.Column Column { get; }

    /// <summary>How many targets it makes.</summary>
    public int Width => _classes?.Count ?? 1;

    public static void CheckType(string name, DataViewType type)
    {
        if (type is not (NumberDataViewType or BooleanDataViewType or KeyDataViewType or TextDataViewType))
        {
            throw new ArgumentException($"The label '{name}' must be a number, a Boolean, a key or text, but is {type}.");
        }
    }

    /// <summary>Reads the cursor's label as text, or null if it is missing: a key of 0, empty text, or a number that is not finite.</summary>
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

    /// <summary>Writes a label that is not missing into targets that are zero.</summary>
    public void Write(string text, Span<double> targets)
    {
        if (_classes is null)
        {
            targets[0] = Number(text);
        }
        else
        {
            targets[_classes[text]] = 1;
        }
    }

    private static double Number(string text) => double.Parse(text, CultureInfo.InvariantCulture);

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

    private Dictionary<string, int> FindClasses(IDataView view)
    {
        Dictionary<string, long> sizes = [];
        using DataViewRowCursor cursor = view.GetRowCursor([Column]);
        for (Func<string?> read = Reader(cursor); cursor.MoveNext();)
        {
            if (read() is { } text)
            {
                sizes[text] = sizes.GetValueOrDefault(text) + 1;
            }
        }

        long rows = sizes.Values.Sum();
        int alone = sizes.Values.Count(size => size == 1);
        return rows >= FewestRowsOfAnId && alone >= IdShare * rows
            ? throw new ArgumentException($"The label '{Column.Name}' looks like an identifier: {alone} of {rows} rows have a class of their own.")
            : sizes.Keys.Index().ToDictionary(label => label.Item, label => label.Index);
    }
}
