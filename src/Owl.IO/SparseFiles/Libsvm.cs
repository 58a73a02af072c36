using System.Text.RegularExpressions;
using Owl.IO.Text;

namespace Owl.IO.SparseFiles;

/// <summary>
/// The text of libsvm and SVMlight: on each line a label, perhaps a query's id, and pairs of index and value.
/// A column's name is its index as the file writes it, so it means the same whether that counts from 0 or from 1.
/// </summary>
internal sealed partial class Libsvm
{
    private const string QueryMark = "qid:";
    private const string Number = @"(?>[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[ed][-+]?[0-9]+)?|nan|inf))";

    private readonly LineScanner _lines;
    private readonly List<int> _starts = [0];
    private readonly List<double> _labels = [];
    private readonly List<double> _queries = [];
    private readonly int[] _indices;
    private readonly double[] _values;
    private int _entries;
    private int _largestIndex = -1;
    private bool _countsFromZero;

    private Libsvm(LineScanner lines, int mostEntries) =>
        (_lines, _indices, _values) = (lines, GC.AllocateUninitializedArray<int>(mostEntries), GC.AllocateUninitializedArray<double>(mostEntries));

    /// <summary>Whether the lines up to the first with an entry are of this format. A fault after that is the reader's to name.</summary>
    public static bool Matches(string start, ReadOptions options)
    {
        if (options.Separator is not null && CouldBeTimes(start))
        {
            return false;
        }

        foreach (ReadOnlySpan<char> whole in start.AsSpan().EnumerateLines())
        {
            ReadOnlySpan<char> line = WithoutComment(whole);
            ReadOnlySpan<char> label = LineScanner.TakeWord(ref line);
            bool hasLabel = !label.Contains(':');
            if (hasLabel && !label.IsEmpty && !LabelsPattern().IsMatch(label))
            {
                return false;
            }

            // A row with no label, which only a multi-label file has, says little by itself.
            if (hasLabel ? !line.IsWhiteSpace() : !EntriesPattern().IsMatch(label))
            {
                return hasLabel && EntriesPattern().IsMatch(line);
            }
        }

        return false;
    }

    public static Table Open(string source, Stream stream, string start, ReadOptions options)
    {
        if (CouldBeTimes(start))
        {
            throw Faults.In(source, "its rows may hold times of day, or libsvm's index:value pairs. For a table give --separator, and for libsvm begin the file with a line '#'");
        }

        int mostEntries = Limits.Entries(source, CountColons(stream));
        using var lines = new LineScanner(source, Decoding.Open(stream, options));
        var file = new Libsvm(lines, mostEntries);
        while (lines.TryReadLine(out ReadOnlySpan<char> line))
        {
            file.ReadLine(line);
        }

        return file.ToTable(source, options);
    }

    private static bool CouldBeTimes(string start) =>
        start.Split(['\n', '\r'], StringSplitOptions.RemoveEmptyEntries).All(line => NumberAndTimesPattern().IsMatch(line));

    private static ReadOnlySpan<char> WithoutComment(ReadOnlySpan<char> line) => line.IndexOf('#') is >= 0 and int mark ? line[..mark] : line;

    // Each entry has one, so a quick pass sizes the arrays, which then never grow.
    private static long CountColons(Stream stream)
    {
        long colons = 0;
        Spool.Pass(stream, stream.Length, block => colons += block.Count((byte)':'));
        stream.Position = 0;
        return colons;
    }

    private void ReadLine(ReadOnlySpan<char> whole)
    {
        ReadOnlySpan<char> line = WithoutComment(whole), label = LineScanner.TakeWord(ref line);
        if (label.IsEmpty)
        {
            // scikit-learn says so in a comment, which settles it even if column 0 is empty.
            _countsFromZero |= whole.Contains("Column indices are zero-based", StringComparison.Ordinal);
            return;
        }

        if (label.ContainsAny(',', ':'))
        {
            throw _lines.Fault($"the row begins with {Faults.Quote(label)}, not with one label. Multi-label files are not read: "
                + "give each row one label, and the targets in a file of their own");
        }

        _labels.Add(_lines.Number(label));
        ReadOnlySpan<char> word = LineScanner.TakeWord(ref line);
        bool hasQuery = word.StartsWith(QueryMark, StringComparison.Ordinal);
        _queries.Add(hasQuery ? _lines.Number(word[QueryMark.Length..]) : double.NaN);
        for (word = hasQuery ? LineScanner.TakeWord(ref line) : word; !word.IsEmpty; word = LineScanner.TakeWord(ref line))
        {
            ReadEntry(word);
        }

        _starts.Add(_entries);
    }

    private void ReadEntry(ReadOnlySpan<char> word)
    {
        int colon = word.IndexOf(':');
        long index = colon < 0 ? -1 : LineScanner.WholeNumber(word[..colon]);
        if (index is < 0 or > Limits.Columns)
        {
            throw _lines.Fault(index < 0
                ? $"{Faults.Quote(word)} is not an index, a colon and a value"
                : $"the index {index} is past the limit of {Limits.Columns} columns");
        }

        _countsFromZero |= index == 0;
        _largestIndex = Math.Max(_largestIndex, (int)index);
        _indices[_entries] = (int)index;
        _values[_entries++] = _lines.Number(word[(colon + 1)..]);
    }

    private SparseTable ToTable(string source, ReadOptions options)
    {
        int origin = _countsFromZero ? 0 : 1;
        (long rows, int columns) = Limits.MatrixShape(source, [_labels.Count, _largestIndex + 1 - origin]);
        System.Numerics.Tensors.TensorPrimitives.Subtract<int>(_indices.AsSpan(0, _entries), origin, _indices);

        // After the label, an index that counts from 1 is the column's place in the table, and needs no name.
        var margins = new Margins
        {
            Names = _countsFromZero ? [.. Enumerable.Range(0, columns).Select(index => index.ToString(CultureInfo.InvariantCulture))] : null,
            Leading = [Annotation.OfNumbers("label", [.. _labels])],
            Trailing = _queries.TrueForAll(double.IsNaN) ? [] : [Annotation.OfNumbers("qid", [.. _queries])],
        };
        SparseBlock block = Assembling.FromLines(source, SparseLayout.ByRows, ((int)rows, columns), [.. _starts], _indices, _values, firstColumn: 1);
        return new SparseTable(source, block, margins, options);
    }

    [GeneratedRegex($"^{Number}(?:,{Number})*$", RegexOptions.IgnoreCase)]
    private static partial Regex LabelsPattern();

    // Nothing but entries. Or three things like them to begin with, whatever is wrong with their values or with the rest.
    [GeneratedRegex($@"^\s*(?:(?:qid|[0-9]+):{Number}(?>\s+[0-9]+:{Number})*\s*$|(?:[0-9]+:[^\s:]+\s+){{2}}[0-9]+:)", RegexOptions.IgnoreCase)]
    private static partial Regex EntriesPattern();

    [GeneratedRegex(@"^\s*\S+(?:\s+[0-2]?[0-9]:[0-5][0-9])+\s*$")]
    private static partial Regex NumberAndTimesPattern();
}
