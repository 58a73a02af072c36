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

/// <summary>A binary matrix, streamed in either layout.</summary>
internal sealed class ArrayTable : Table
{
    private readonly Stream _stream;
    private readonly ArrayLayout _layout;
    private byte[] _bytes = [];
    private double[] _decoded = [];
    private long _next;
    private long _end;

    public ArrayTable(string source, Stream stream, ArrayLayout layout, ReadOptions options)
        : base(source, options)
    {
        (_stream, _layout, _end) = (stream, layout, layout.Rows);
        (Width, RowCount, IsComplex) = (layout.Columns, layout.Rows, layout.Imaginary is not null);
    }

    public override bool TryRestrict(int part, int parts)
    {
        (_next, _end) = (_layout.Rows * part / parts, _layout.Rows * (part + 1) / parts);
        RowCount = _end - _next;
        return true;
    }

    public override ArrayTable Transposed()
    {
        (long rows, int columns) = Limits.MatrixShape(Source, [_layout.Columns, _layout.Rows]);
        return new ArrayTable(Source, _stream, _layout with { Rows = rows, Columns = columns, IsColumnMajor = !_layout.IsColumnMajor }, Options);
    }

    /// <summary>Reads from this row on, as <see cref="Table.ReadRows"/> does from the next one.</summary>
    public int ReadFrom(long row, ReadOnlySpan<int> columns, Span<double> values, int maxRows, int parts)
    {
        _next = row;
        return ReadRows(columns, values, maxRows, parts);
    }

    public override void Dispose() => _stream.Dispose();

    protected override int ReadRows(ReadOnlySpan<int> columns, Span<double> values, int maxRows, int parts)
    {
        int rows = (int)Math.Min(Math.Min(maxRows, _end - _next), _layout.IsColumnMajor ? 1 << 16 : ChunkRows(Width));
        values = values[..(rows * columns.Length * parts)];
        if (parts == 2)
        {
            values.Clear();
        }

        ReadPart(_layout.Real, columns, values, rows, parts);
        if (_layout.Imaginary is { } imaginary && rows > 0)
        {
            ReadPart(imaginary, columns, values[1..], rows, parts);
        }

        if (double.IsNaN(Vectors.Largest<double>(values)))
        {
            CheckMissing(columns, values, parts);
        }

        for (int j = 0; j < columns.Length; j++)
        {
            for (int at = j * parts; LabelsOf(columns[j]) is { } labels && at < values.Length; at += columns.Length * parts)
            {
                values[at] = labels.NumberOf(values[at]);
            }
        }

        _next += rows;
        return rows;
    }

    private void ReadPart(ArrayPart part, ReadOnlySpan<int> columns, Span<double> values, int rows, int parts)
    {
        int width = columns.Length;
        for (int j = 0; _layout.IsColumnMajor && j < width; j++)
        {
            ReadOnlySpan<double> run = Decode(part, (columns[j] * _layout.Rows) + _next, rows);
            for (int i = 0; i < rows; i++)
            {
                values[((i * width) + j) * parts] = run[(i * part.Step) + part.Phase];
            }
        }

        int batch = Math.Max(1, (1 << 15) / Width);
        for (int first = 0; !_layout.IsColumnMajor && first < rows; first += batch)
        {
            int count = Math.Min(batch, rows - first);
            ReadOnlySpan<double> run = Decode(part, (_next + first) * Width, count * Width);
            for (int i = 0; i < count; i++)
            {
                ReadOnlySpan<double> row = run[((i * Width * part.Step) + part.Phase)..];
                Span<double> target = values[((first + i) * width * parts)..];
                for (int j = 0; j < width; j++)
                {
                    target[j * parts] = row[columns[j] * part.Step];
                }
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

    private void CheckMissing(ReadOnlySpan<int> columns, Span<double> values, int parts)
    {
        for (int at = 0; at < values.Length; at++)
        {
            if (!double.IsFinite(values[at]))
            {
                values[at] = NotFinite(values[at], _next + (at / parts / columns.Length), columns[at / parts % columns.Length]);
            }
        }
    }
}
