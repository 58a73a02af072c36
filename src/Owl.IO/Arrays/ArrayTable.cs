using Owl.IO.SparseFiles;

namespace Owl.IO.Arrays;

/// <summary>Where the numbers of a binary matrix lie in a stream that can seek.</summary>
/// <param name="Rows">Its height.</param>
/// <param name="Columns">Its width.</param>
/// <param name="IsColumnMajor">Whether whole columns follow each other.</param>
/// <param name="Real">The real parts.</param>
/// <param name="Imaginary">The imaginary parts, if it has any.</param>
internal sealed record ArrayLayout(long Rows, int Columns, bool IsColumnMajor, ArrayPart Real, ArrayPart? Imaginary = null)
{
    /// <summary>Gives the value of a stored number, if they differ.</summary>
    public Func<double, double>? Unpack { get; init; }

    /// <summary>For values that lie next in the stream, each real part beside its imaginary one.</summary>
    public static ArrayLayout Interleaved(string source, Stream stream, (long Rows, int Columns) shape, bool isColumnMajor, ElementType type, bool isComplex)
    {
        int parts = isComplex ? 2 : 1;
        type = type.IsLongDouble ? LongDouble.Settle(source, stream, type, shape.Rows * shape.Columns * parts) : type;
        var real = new ArrayPart(stream.Position, type, parts);
        return new(shape.Rows, shape.Columns, isColumnMajor, real, isComplex ? real with { Phase = 1 } : null);
    }
}

/// <summary>Numbers from a position on, of which every <paramref name="Step"/>th counts, beginning with number <paramref name="Phase"/>.</summary>
internal readonly record struct ArrayPart(long Start, ElementType Type, int Step = 1, int Phase = 0);

/// <summary>A binary matrix, streamed in either layout. Its margins have no leading columns.</summary>
internal sealed class ArrayTable : AnnotatedTable
{
    // Small enough to stay in the cache between reading and converting.
    private const int Batch = 1 << 15;

    private readonly Stream _stream;
    private readonly ArrayLayout _layout;
    private byte[] _bytes = [];
    private double[] _decoded = [];

    public ArrayTable(string source, Stream stream, ArrayLayout layout, ReadOptions options, Margins? margins = null)
        : base(source, layout.Rows, layout.Columns, margins ?? Margins.None, options) =>
        (_stream, _layout, IsComplex) = (stream, layout, layout.Imaginary is not null);

    public override void Dispose()
    {
        _stream.Dispose();
        base.Dispose();
    }

    protected override Table Transposed(Margins margins) =>
        new ArrayTable(Source, _stream, _layout with { Rows = _layout.Columns, Columns = (int)_layout.Rows, IsColumnMajor = !_layout.IsColumnMajor }, Options, margins);

    protected override void ReadMatrix(long firstRow, int rows, ReadOnlySpan<int> columns, Span<double> values, int parts)
    {
        int batch = _layout.IsColumnMajor ? Batch : Math.Max(1, Batch / _layout.Columns), stride = columns.Length * parts;
        for (int row = 0; row < rows; row += batch)
        {
            Options.Stop.ThrowIfCancellationRequested();
            int count = Math.Min(batch, rows - row);
            Span<double> band = values.Slice(row * stride, count * stride);
            ReadPart(_layout.Real, firstRow + row, count, columns, band, parts);
            if (_layout.Imaginary is { } imaginary)
            {
                ReadPart(imaginary, firstRow + row, count, columns, band[1..], parts);
            }

            if (double.IsNaN(Vectors.Largest<double>(band)))
            {
                CheckMissing(firstRow + row, columns, band, parts);
            }
        }
    }

    private void ReadPart(ArrayPart part, long firstRow, int rows, ReadOnlySpan<int> columns, Span<double> values, int parts)
    {
        (int width, int stored) = (columns.Length, _layout.Columns);
        for (int j = 0; _layout.IsColumnMajor && j < width; j++)
        {
            ReadOnlySpan<double> run = IsInMatrix(columns[j]) ? Decode(part, (columns[j] * _layout.Rows) + firstRow, rows) : [];
            for (int i = 0; i < rows && !run.IsEmpty; i++)
            {
                values[((i * width) + j) * parts] = run[(i * part.Step) + part.Phase];
            }
        }

        ReadOnlySpan<double> band = _layout.IsColumnMajor ? [] : Decode(part, firstRow * stored, rows * stored);
        for (int i = 0; i < rows && !band.IsEmpty; i++)
        {
            ReadOnlySpan<double> row = band[((i * stored * part.Step) + part.Phase)..];
            Span<double> target = values[(i * width * parts)..];
            for (int j = 0; j < width; j++)
            {
                target[j * parts] = columns[j] < stored ? row[columns[j] * part.Step] : 0;
            }
        }
    }

    private ReadOnlySpan<double> Decode(ArrayPart part, long firstElement, int elements)
    {
        int count = elements * part.Step, bytes = count * part.Type.Bytes;
        _bytes = _bytes.Length < bytes ? new byte[bytes] : _bytes;
        _decoded = _decoded.Length < count ? new double[count] : _decoded;
        _stream.Position = part.Start + (firstElement * part.Step * part.Type.Bytes);
        _stream.ReadExactly(_bytes, 0, bytes);
        part.Type.Decode(_bytes.AsSpan(0, bytes), _decoded);
        for (int i = 0; _layout.Unpack is { } unpack && i < count; i++)
        {
            _decoded[i] = unpack(_decoded[i]);
        }

        return _decoded.AsSpan(0, count);
    }

    private void CheckMissing(long firstRow, ReadOnlySpan<int> columns, Span<double> values, int parts)
    {
        for (int at = 0; at < values.Length; at++)
        {
            if (!double.IsFinite(values[at]))
            {
                values[at] = NotFinite(values[at], firstRow + (at / parts / columns.Length), columns[at / parts % columns.Length]);
            }
        }
    }
}
