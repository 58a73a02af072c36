using System.Runtime.InteropServices;
using ParquetSharp;

namespace Owl.IO.ParquetFiles;

/// <summary>
/// One column of one row group, read from the top as numbers or as words. A null is NaN, or null.
/// It takes the values as they are stored, since the library's logical readers are made by reflection, which Native AOT cannot follow.
/// </summary>
internal sealed class ParquetColumn(string source, ColumnReader reader, ParquetField field) : IDisposable
{
    // The Julian day of 1 January 1970.
    private const int EpochDay = 2_440_588;

    private readonly LogicalType _type = reader.ColumnDescriptor.LogicalType;
    private readonly short _presentLevel = reader.ColumnDescriptor.MaxDefinitionLevel;

    private bool IsUnsigned => _type is IntLogicalType { IsSigned: false };

    public double[] ReadNumbers(int rows)
    {
        double[] Numbers<TStored>(Func<TStored, double> convert)
            where TStored : unmanaged => Read(rows, convert, double.NaN);
        (bool isUnsigned, double scale) = (IsUnsigned, Math.Pow(10, (_type as DecimalLogicalType)?.Scale ?? 0));
        int length = reader.ColumnDescriptor.TypeLength;
        return (field.Kind == FieldKind.Number ? reader : null) switch
        {
            ColumnReader<double> => Numbers<double>(value => value),
            ColumnReader<float> => Numbers<float>(value => value),
            ColumnReader<bool> => Numbers<bool>(value => value ? 1 : 0),
            ColumnReader<int> => Numbers<int>(value => isUnsigned ? (uint)value : value / scale),
            ColumnReader<long> => Numbers<long>(value => isUnsigned ? (ulong)value : value / scale),
            ColumnReader<FixedLenByteArray> when _type is Float16LogicalType => Numbers<FixedLenByteArray>(value => (double)LogicalRead.ToHalf(value)),
            ColumnReader<FixedLenByteArray> => Numbers<FixedLenByteArray>(value => Unscaled(new ByteArray(value.Pointer, length)) / scale),
            ColumnReader<ByteArray> => Numbers<ByteArray>(value => Unscaled(value) / scale),
            _ => throw Faults.In(source, $"column {Faults.Quote(field.Name)} holds " + field.Kind switch
            {
                FieldKind.Text => "text, not numbers",
                FieldKind.Time => "dates or times, not numbers",
                _ => "neither numbers nor plain text",
            }),
        };
    }

    /// <summary>Long integers keep all their digits, and dates are written as pandas writes them in a CSV file.</summary>
    public string?[] ReadWords(int rows)
    {
        string?[] Words<TStored>(Func<TStored, string?> convert)
            where TStored : unmanaged => Read(rows, convert, null);
        (CultureInfo plain, bool isUnsigned) = (CultureInfo.InvariantCulture, IsUnsigned);
        return (field.Kind, reader, _type) switch
        {
            (FieldKind.Text, _, _) => Words<ByteArray>(LogicalRead.ToString),
            (FieldKind.Number, ColumnReader<bool>, _) => Words<bool>(value => value.ToString()),
            (FieldKind.Time, _, DateLogicalType) => Words<int>(days => DateOf(days * TimeSpan.TicksPerDay)),
            (FieldKind.Time, _, TimestampLogicalType { TimeUnit: var unit }) => Words<long>(time => DateOf(Ticks(time, unit))),
            (FieldKind.Time, ColumnReader<Int96>, _) =>
                Words<Int96>(time => DateOf(((time.C - EpochDay) * TimeSpan.TicksPerDay) + Ticks(((long)time.B << 32) | (uint)time.A, TimeUnit.Nanos))),
            (FieldKind.Time, ColumnReader<int>, _) => Words<int>(time => time.ToString(plain)),
            (not FieldKind.Other, ColumnReader<long>, not DecimalLogicalType) =>
                Words<long>(value => isUnsigned ? ((ulong)value).ToString(plain) : value.ToString(plain)),
            _ => Array.ConvertAll(ReadNumbers(rows), value => double.IsNaN(value) ? null : value.ToString(plain)),
        };
    }

    public void Dispose()
    {
        _type.Dispose();
        reader.Dispose();
    }

    private static double Unscaled(ByteArray number)
    {
        byte[] bytes = new byte[number.Length];
        Marshal.Copy(number.Pointer, bytes, 0, bytes.Length);
        return (double)new BigInteger(bytes, isBigEndian: true);
    }

    private static long Ticks(long time, TimeUnit unit) => unit switch
    {
        TimeUnit.Millis => time * TimeSpan.TicksPerMillisecond,
        TimeUnit.Micros => time * TimeSpan.TicksPerMicrosecond,
        _ => time / TimeSpan.NanosecondsPerTick,
    };

    private static string DateOf(long ticks) =>
        DateTime.UnixEpoch.AddTicks(ticks).ToString(ticks % TimeSpan.TicksPerDay == 0 ? "yyyy-MM-dd" : "yyyy-MM-dd HH:mm:ss.FFFFFFF", CultureInfo.InvariantCulture);

    // A batch ends with its page, and its bytes are valid only until the next.
    private TResult[] Read<TStored, TResult>(int rows, Func<TStored, TResult> convert, TResult ofNull)
        where TStored : unmanaged
    {
        (var results, var stored, short[] levels) = (new TResult[rows], new TStored[rows], new short[rows]);
        for (int row = 0; row < rows;)
        {
            long count = ((ColumnReader<TStored>)reader).ReadBatch(rows - row, levels, default, stored, out _);
            if (count == 0)
            {
                throw new EndOfStreamException();
            }

            for (int i = 0, next = 0; i < count; i++)
            {
                results[row++] = levels[i] == _presentLevel ? convert(stored[next++]) : ofNull;
            }
        }

        return results;
    }
}
