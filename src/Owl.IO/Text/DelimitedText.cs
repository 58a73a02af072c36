using System.Text.RegularExpressions;

namespace Owl.IO.Text;

/// <summary>Opens a text table: finds its encoding, then its format or its separator.</summary>
internal static class DelimitedText
{
    private const int SampleCharacters = 1 << 14;
    private const int SampleLines = 6;
    private const int LongestSample = 1 << 25;

    public static Table Open(string source, Stream stream, ReadOptions options)
    {
        TextReader reader = Decoding.Open(stream, options);
        string sample = ReadSample(reader);
        if (sample.Contains('\0', StringComparison.Ordinal))
        {
            throw Faults.In(source, "it is not text, nor a binary format that OwlFast reads. If it is UTF-16 with no byte-order mark, give --encoding utf-16 or utf-16be");
        }

        if (ArffFormat.Matches(sample))
        {
            return ArffFormat.Open(source, new PrefixedReader(sample, reader), options);
        }

        if (GeoSeries.Matches(sample))
        {
            return GeoSeries.Open(source, new PrefixedReader(sample, reader), options);
        }

        // Excel's hint, "sep=;", stands alone on the first line.
        bool hasHint = sample.Length > 5 && sample.StartsWith("sep=", StringComparison.OrdinalIgnoreCase) && sample[5] is '\r' or '\n' && ",;\t|".Contains(sample[4], StringComparison.Ordinal);
        char separator = options.Separator ?? (hasHint ? sample[4] : GuessSeparator(sample));
        return TextTable.Learn(source, Split(hasHint ? sample[5..] : sample, reader, separator, options.ObeysQuotes), options);
    }

    private static SplitRecords Split(string sample, TextReader rest, char separator, bool? obeysQuotes)
    {
        var dialect = new Dialect(separator, obeysQuotes, EscapesByBackslash(sample, separator) ? '\\' : '"');
        return new(new PrefixedReader(sample, rest) { HasOneBlank = separator == ' ' }, dialect);
    }

    // R's write.table and many databases put a backslash before a quote, where others double it. A path may end in a backslash too.
    private static bool EscapesByBackslash(string sample, char separator)
    {
        const string Plain = @"(?:[^""\\\n]|\\[^""])*";
        string ends = $@"\x{(int)separator:X2}\r\n";
        return sample.Contains("\\\"", StringComparison.Ordinal)
            && Regex.IsMatch(sample, $@"(?<![^{ends}])""(?:{Plain}\\"")+{Plain}""(?![^{ends}])")
            && !Regex.IsMatch(sample, $@"[^\\{ends}]""{{2}}");
    }

    private static string ReadSample(TextReader reader)
    {
        var sample = new StringBuilder();
        char[] buffer = new char[SampleCharacters];
        char lineStart = '\0';
        for (int lines = 0; lines < SampleLines && sample.Length < LongestSample && reader.ReadBlock(buffer) is > 0 and int read;)
        {
            sample.Append(buffer, 0, read);
            foreach (char next in buffer.AsSpan(0, read))
            {
                // Pages of comments may stand before the first line of ARFF, so those and blank lines do not count.
                bool endsLine = next is '\n' or '\r';
                lines += endsLine && lineStart is not ('\0' or '%') ? 1 : 0;
                lineStart = endsLine ? '\0' : lineStart == '\0' && next != ' ' ? next : lineStart;
            }
        }

        return sample.ToString();
    }

    // The right separator is the one that leaves the most text in cells that are numbers, in rows of one width.
    private static char GuessSeparator(string sample)
    {
        char[] present = [.. ",;\t| ".Where(separator => sample.Contains(separator, StringComparison.Ordinal))];
        if (present.Length <= 1)
        {
            return present is [char only and not ' '] ? only : present is [] ? ',' : Score(sample, ' ') > Score(sample, ',') ? ' ' : ',';
        }

        return present.Prepend(',').Distinct().MaxBy(separator => Score(sample, separator));
    }

    private static double Score(string sample, char separator)
    {
        List<Record> rows;
        try
        {
            using SplitRecords records = Split(sample, TextReader.Null, separator, obeysQuotes: null);
            rows = [.. records.Take(24, 2000).Where(row => row.HasContent)];
        }
        catch (FormatException)
        {
            // The sample may end inside a quote.
            return sample.Contains('"', StringComparison.Ordinal) ? Score(sample.Replace("\"", "", StringComparison.Ordinal), separator) : 0;
        }

        int width = LayoutSurvey.UsualWidth(rows);
        bool IsValue(string cell) => Cells.IsNumber(cell) || (width > 1 && Notation.Of(cell) is { IsUnmistakable: true });
        double Length(Record row) => row.Cells.Take(200).Where(IsValue).Sum(cell => cell.Length + 1.0) * Math.Max(1, width / 200.0);
        double score = rows.Where(row => row.Cells.Length == width).Sum(Length);

        // Blanks also split names, dates and padded cells, so they must win clearly. Commas lose a tie to a rarer mark.
        return separator == ' ' ? 0.7 * score : separator == ',' ? 0.999 * score : score;
    }

    /// <summary>Text that was read ahead, followed by the rest.</summary>
    private sealed class PrefixedReader(string prefix, TextReader rest) : TextReader
    {
        private int _at;

        /// <summary>Whether tabs and no-break spaces read as spaces.</summary>
        public bool HasOneBlank { get; init; }

        public override int Peek() => _at < prefix.Length ? prefix[_at] : rest.Peek();

        public override int Read() => _at < prefix.Length ? prefix[_at++] : rest.Read();

        public override int Read(char[] buffer, int index, int count) => Read(buffer.AsSpan(index, count));

        public override int Read(Span<char> buffer)
        {
            int count = Math.Min(buffer.Length, prefix.Length - _at);
            prefix.AsSpan(_at, count).CopyTo(buffer);
            _at += count;
            count += count < buffer.Length ? rest.Read(buffer[count..]) : 0;
            Span<char> spaced = buffer[..(HasOneBlank ? count : 0)];
            spaced.Replace('\t', ' ');
            spaced.Replace('\u00A0', ' ');
            return count;
        }

        protected override void Dispose(bool disposing)
        {
            rest.Dispose();
            base.Dispose(disposing);
        }
    }
}
