using System.Runtime.InteropServices;
using Owl.IO.Arrays;
using Owl.IO.Text;

namespace Owl.IO.SparseFiles;

/// <summary>Matrix Market files: a banner, comments, the sizes, and then an entry or a value on each line.</summary>
internal sealed class MatrixMarket
{
    private readonly string _source;
    private readonly LineScanner _lines;
    private readonly long _fileLength;
    private readonly bool _isCoordinate;
    private readonly bool _isComplex;
    private readonly bool _isPattern;
    private readonly Symmetry _symmetry;

    private MatrixMarket(string source, LineScanner lines, long fileLength)
    {
        (_source, _lines, _fileLength) = (source, lines, fileLength);
        ReadOnlySpan<char> banner;
        while (lines.TryReadLine(out banner) && banner.IsWhiteSpace())
        {
        }

        string[] words = banner.ToString().ToLowerInvariant().Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);
        if (words is not [_, "matrix", ("coordinate" or "array") and var format, string field, string symmetry])
        {
            throw lines.Fault("a Matrix Market file begins with '%%MatrixMarket matrix', 'coordinate' or 'array', a field and a symmetry");
        }

        (_isCoordinate, _isComplex, _isPattern) = (format == "coordinate", field == "complex", field == "pattern");
        if (field is not ("real" or "double" or "integer" or "unsigned-integer" or "complex") && !(_isPattern && _isCoordinate))
        {
            throw lines.Fault($"the field is {Faults.Quote(field)}, but must be real, integer, complex or, for coordinates, pattern");
        }

        _symmetry = symmetry switch
        {
            "general" => Symmetry.General,
            "symmetric" => Symmetry.Symmetric,
            "skew-symmetric" => Symmetry.Skew,
            "hermitian" => Symmetry.Hermitian,
            _ => throw lines.Fault($"the symmetry is {Faults.Quote(symmetry)}, but must be general, symmetric, skew-symmetric or hermitian"),
        };
    }

    private enum Symmetry
    {
        General,
        Symmetric,
        Skew,
        Hermitian,
    }

    private bool IsMirrored => _symmetry != Symmetry.General;

    // Some writers begin the banner with one percent sign, as a printf of the right one does.
    public static bool Matches(string start) =>
        start.AsSpan().TrimStart() is ['%', ..] and var text
        && text.TrimStart('%').StartsWith("MatrixMarket", StringComparison.OrdinalIgnoreCase);

    public static Table Open(string source, Stream stream, ReadOptions options)
    {
        using var lines = new LineScanner(source, Decoding.Open(stream, options));
        var file = new MatrixMarket(source, lines, stream.Length);
        return file._isComplex ? file.Read<Complex>(options) : file.Read<double>(options);
    }

    private Table Read<T>(ReadOptions options)
        where T : unmanaged, INumberBase<T>
    {
        long[] sizes = ReadSizes();
        Table table = _isCoordinate ? new SparseTable(_source, ReadEntries<T>(sizes), Margins.None, options) : ReadArray<T>(sizes, options);
        return TryNextLine(out _) ? throw _lines.Fault("the file goes on after all the entries that its header promises") : table;
    }

    private long[] ReadSizes()
    {
        long[] sizes = new long[_isCoordinate ? 3 : 2];
        TryNextLine(out ReadOnlySpan<char> line);
        foreach (ref long size in sizes.AsSpan())
        {
            size = LineScanner.WholeNumber(LineScanner.TakeWord(ref line));
        }

        if (sizes.Contains(-1) || !line.IsWhiteSpace())
        {
            throw _lines.Fault($"the numbers of {(_isCoordinate ? "rows, columns and entries" : "rows and columns")} should stand here");
        }

        return IsMirrored && sizes[0] != sizes[1] ? throw _lines.Fault($"a matrix with a symmetry is square, but this is {sizes[0]}×{sizes[1]}") : sizes;
    }

    private SparseBlock ReadEntries<T>(long[] sizes)
        where T : unmanaged, INumberBase<T>
    {
        long count = sizes[2];
        CheckPromise(count, shortestLine: "1 1\n".Length);
        (int Rows, int Columns) shape = Limits.SparseShape(_source, sizes[..2], count);
        var entries = new EntryList<T>(_source, shape, IsMirrored ? 2 * count : count);
        int triangle = 0;
        for (long entry = 0; entry < count; entry++)
        {
            ReadOnlySpan<char> line = NextEntry(entry, count);
            int row = Index(LineScanner.TakeWord(ref line), "row", shape.Rows);
            int column = Index(LineScanner.TakeWord(ref line), "column", shape.Columns);
            T value = ValueOf<T>(line);
            entries.Add(row, column, value);
            if (IsMirrored && row != column)
            {
                // Either triangle will do. With both, each entry would count twice.
                triangle = triangle != Math.Sign(column - row) ? Math.Sign(row - column)
                    : throw _lines.Fault("there are entries on both sides of the diagonal, but a matrix with a symmetry lists one side. Call it 'general'");
                entries.Add(column, row, Mirror(value));
            }
            else if (_symmetry == Symmetry.Skew && !T.IsZero(value))
            {
                throw _lines.Fault("a skew-symmetric matrix has only zeros on its diagonal");
            }
        }

        return entries.ToBlock();
    }

    // Column by column. With a symmetry, each starts at the diagonal, or below it if that must be zero.
    private ArrayTable ReadArray<T>(long[] sizes, ReadOptions options)
        where T : unmanaged, INumberBase<T>
    {
        (long rows, int columns) = Limits.MatrixShape(_source, sizes);
        int belowDiagonal = _symmetry == Symmetry.Skew ? 1 : 0;
        Int128 cells = (Int128)rows * columns, count = IsMirrored ? ((cells + rows) / 2) - (belowDiagonal * rows) : cells;
        CheckPromise(count, shortestLine: "1\n".Length);
        byte[] bytes = Limits.AllocateVariable(_source, cells * Scalar.Parts<T>() * sizeof(double));
        Span<T> values = MemoryMarshal.Cast<byte, T>(bytes.AsSpan());
        for (int column = 0, read = 0, height = (int)rows; column < columns; column++)
        {
            for (int row = IsMirrored ? column + belowDiagonal : 0; row < height; row++)
            {
                T value = ValueOf<T>(NextEntry(read++, (long)count));
                values[(column * height) + row] = value;
                if (IsMirrored && row != column)
                {
                    values[(row * height) + column] = Mirror(value);
                }
            }
        }

        var stream = new MemoryStream(bytes);
        var type = new ElementType('f', sizeof(double), IsBigEndian: false);
        return new ArrayTable(_source, stream, ArrayLayout.Interleaved(_source, stream, (rows, columns), isColumnMajor: true, type, _isComplex), options);
    }

    private void CheckPromise(Int128 count, int shortestLine)
    {
        if (count * shortestLine > _fileLength)
        {
            throw _lines.Fault($"the header promises {count} entries, but the whole file has {_fileLength} bytes");
        }
    }

    private bool TryNextLine(out ReadOnlySpan<char> line)
    {
        while (_lines.TryReadLine(out line))
        {
            if (line.TrimStart() is not ([] or ['%', ..]))
            {
                return true;
            }
        }

        return false;
    }

    private ReadOnlySpan<char> NextEntry(long read, long promised) => TryNextLine(out ReadOnlySpan<char> line)
        ? line
        : throw Faults.In(_source, $"it is cut short: its header promises {promised} entries, but only {read} follow");

    private int Index(ReadOnlySpan<char> word, string kind, int count)
    {
        // Programs that print a whole array of triplets give the indices a fraction and an exponent too.
        double index = LineScanner.TryParse(word, out double number) ? number : double.NaN;
        return index >= 1 && index <= count && double.IsInteger(index)
            ? (int)index - 1
            : throw _lines.Fault($"the {kind} is {Faults.Quote(word)}, but must be from 1 to {count}");
    }

    private T ValueOf<T>(ReadOnlySpan<char> rest)
        where T : unmanaged, INumberBase<T>
    {
        double real = _isPattern ? 1 : _lines.Number(LineScanner.TakeWord(ref rest));
        double imaginary = _isComplex ? _lines.Number(LineScanner.TakeWord(ref rest)) : 0;
        return rest.TrimStart() is [] or ['%', ..]
            ? Scalar.From<T>(real, imaginary)
            : throw _lines.Fault($"{Faults.Quote(rest.Trim())} is more than an entry of this kind of matrix has");
    }

    private T Mirror<T>(T value)
        where T : unmanaged, INumberBase<T> => _symmetry switch
        {
            Symmetry.Skew => -value,
            Symmetry.Hermitian => Scalar.Conjugate(value),
            _ => value,
        };
}
