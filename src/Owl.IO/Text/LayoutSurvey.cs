using System.Text.RegularExpressions;

namespace Owl.IO.Text;

/// <summary>Learns a text table's layout from its first rows: its width, its kinds of column and its decimal mark.</summary>
internal sealed partial class LayoutSurvey
{
    // In fewer rows, measurements count upwards or stand in order by chance.
    private const int FewestRowsForAPattern = 8;

    private readonly string _source;
    private readonly ReadOptions _options;
    private readonly char? _separator;
    private readonly int _width;
    private readonly Heading _heading;
    private readonly List<Record> _body;
    private readonly List<string> _notices;
    private readonly bool _quotesOnlyText;

    private LayoutSurvey(string source, List<Record> sample, char? separator, ReadOptions options)
    {
        (_source, _separator, _options) = (source, separator, options);
        List<Record> rows = [.. sample.Where(row => row.HasContent)];
        int usualWidth = rows.Count > 0 ? UsualWidth(rows) : throw Faults.In(source, "it has no rows of data");
        _width = options.RowNames == RowNames.Unnamed ? usualWidth : WithoutTrailingSeparators(rows, usualWidth);
        _heading = new Heading(source, sample, _width, options);
        _notices = _heading.Notices;

        List<Record> data = [.. rows.Where(row => row.Line >= _heading.FirstDataLine && row.Cells.Length >= _width)];
        List<Record> samples = [.. data.Where(row => !TotalRows.IsLabel(row.Cells[0]))];
        _body = 2 * samples.Count > data.Count ? samples : data;
        _quotesOnlyText = _body.Exists(row => Enumerable.Range(0, _width).Any(column => !row.IsQuoted(column) && Cells.IsNumber(row.Cells[column])));
        bool onlyHeaderIsShort = _width == usualWidth - 1 && _heading.HasRowOfNames && _body.TrueForAll(row => row.Cells.Length > _width);
        if (onlyHeaderIsShort && options.RowNames is null && CouldNameRows(0))
        {
            throw Faults.In(source, "a separator ends every row but the header. If it is a spare one, use --row-names yes or no. "
                + "If instead the first column has no name and the last is empty, use --row-names unnamed");
        }
    }

    private IEnumerable<int> Columns => Enumerable.Range(0, _width);

    public static TableLayout Learn(string source, List<Record> sample, char? separator, ReadOptions options) =>
        new LayoutSurvey(source, sample, separator, options).Layout();

    /// <summary>The width that holds the most cells; of equals, the later one.</summary>
    public static int UsualWidth(List<Record> rows) => rows.Count == 0 ? 0
        : rows.GroupBy(row => row.Cells.Length).MaxBy(group => (group.Sum(row => row.Cells.Any(Cells.IsNumber) ? 4 : 1), group.Last().Line))!.Key;

    // Where some row ends before the empty cells that close the others, those cells are no columns.
    private static int WithoutTrailingSeparators(List<Record> rows, int width)
    {
        int filled = rows.Where(row => row.Cells.Length == width).Max(row => Array.FindLastIndex(row.Cells, cell => cell.Length > 0) + 1);
        return rows.Select(row => row.Cells.Length).Where(length => length >= filled).Min();
    }

    [GeneratedRegex(
        @"^(wave ?(length|number)|raman ?shift|frequency|nm|cm-1|m/?z|ppm|time|gene|entrez|probe|otu|feature)s?($| ?[(\[/])", RegexOptions.IgnoreCase)]
    private static partial Regex AxisName();

    [GeneratedRegex(@"^day$|(^|[ _.])(date|datum|datetime|timestamp)($|[ _.])", RegexOptions.IgnoreCase)]
    private static partial Regex DateName();

    private static bool IsSmallCount(string cell) => cell.TrimStart('-') is { Length: > 0 and <= 3 } digits && digits.All(char.IsAsciiDigit);

    private TableLayout Layout()
    {
        // Nearly all of a wide table's columns are plain, and need no closer look.
        int[] unusual = [.. Columns.Where(column => !IsPlain(column))];
        Dictionary<int, Notation> notations = [];
        foreach (int column in unusual)
        {
            if (Notation.SharedBy(CellsOf(column)) is { } notation)
            {
                notations[column] = notation;
            }
        }

        int[] identifiers = [.. Columns.Where(column => !notations.ContainsKey(column) && LooksLikeIdentifier(column))];
        HashSet<int> text = [.. RowNameColumns(identifiers, notations)];
        int[] bare = [.. unusual.Where(column => !text.Contains(column) && !notations.ContainsKey(column))];
        text.UnionWith(bare.Where(HoldsLevels).Concat(Columns.Where(HoldsNumberedDates)));
        int[] numberless = [.. bare.Where(column => !CellsOf(column).Any(Cells.IsNumber))];
        text.UnionWith(numberless);

        int[] numeric = [.. Columns.Where(column => !text.Contains(column))];
        IEnumerable<string> NumbersOf(int column) =>
            notations.TryGetValue(column, out Notation? notation) ? CellsOf(column).Select(cell => notation.Strip(cell) ?? "") : CellsOf(column);
        char decimalMark = _options.DecimalMark ?? FindDecimalMark([.. numeric.Select(NumbersOf)]);

        // Between commas, a spreadsheet with decimal points writes a column of large counts as "1,234".
        bool HoldsCounts(int column) => _separator == ',' && decimalMark == '.' && !NumbersOf(column).Any(cell => cell.Contains('.', StringComparison.Ordinal));
        return new TableLayout(_width, _heading.Names)
        {
            FirstDataLine = _heading.FirstDataLine,
            DecimalMark = decimalMark,
            IsComplex = unusual.Except(text).SelectMany(NumbersOf).Any(cell => Cells.IsComplex(cell) && Cells.IsNumber(cell)),
            TextColumns = text,
            NumberlessColumns = [.. numberless.Where(column => !IsQuotedAsText(column))],
            EmptyColumns = [.. numberless.Where(column => _heading.Names?[column] != "" && CellsOf(column).All(cell => Cells.IsMissing(cell)))],
            GroupedColumns = [.. unusual.Where(column => HoldsCounts(column) || NumbersOf(column).Any(cell => Cells.IsSurelyGrouped(cell, decimalMark)))],
            Notations = notations.Where(pair => !text.Contains(pair.Key)).ToDictionary(),
            Identifiers = [.. identifiers.Where(column => !text.Contains(column))],
            QuotesOnlyText = _quotesOnlyText,
            Notices = _notices,
        };
    }

    private bool IsPlain(int column) => _body.TrueForAll(row => Cells.TryParsePlain(row.Cells[column], '.', out _));

    private IEnumerable<string> CellsOf(int column) => _body.Select(row => row.Cells[column]).Concat(_options.LateCells?.GetValueOrDefault(column) ?? []);

    // The columns that name the rows even though they may hold numbers.
    private int[] RowNameColumns(int[] identifiers, Dictionary<int, Notation> notations)
    {
        if (_width == 1 || _options.RowNames == RowNames.No)
        {
            return [];
        }

        Notation? notation = notations.GetValueOrDefault(0);
        bool isIndex = _options.RowNames is not null || (_heading.HasRowOfNames && _heading.Names![0] is "" or "Unnamed: 0");
        bool isName = notation is { IsUnmistakable: false } && CouldNameRows(0);
        int[] first = isIndex || isName ? [0] : [];
        if (!_options.IsTransposed)
        {
            return first;
        }

        // On its side, a column of ids or of wavelengths would become a sample.
        bool hasUnitOfItsOwn = notation is not null && notation != notations.GetValueOrDefault(1);
        int[] ids = _heading.Names is null ? [] : [.. identifiers.Union(Columns.Where(column => (column == 0 && hasUnitOfItsOwn) || IsAxis(column))).Except(first)];
        int next = Columns.FirstOrDefault(column => !first.Contains(column) && !ids.Contains(column));
        if (_options.RowNames is null && CellsOf(0).All(Cells.IsNumber) && MayBeAnAxis(next))
        {
            throw Faults.In(_source, $"column {next + 1} may name the rows, or be a sample. "
                + (next == 0 ? "Say which with --row-names yes or no" : "Remove it or, if it is a sample, use --row-names yes"));
        }

        if (ids.Length > 0)
        {
            _notices.Add($"{_source}: column '{_heading.Names![ids[0]]}' looks like ids, and is no sample. If it is one, use --row-names no.");
        }

        return [.. first, .. ids];
    }

    private bool CouldNameRows(int column) => !CellsOf(column).Any(Cells.HasFraction) && CellsOf(column).Distinct().Count() == _body.Count;

    private bool IsAxis(int column)
    {
        bool isNamedSo = AxisName().IsMatch(_heading.Names![column]) && CellsOf(column).Distinct().Count() == _body.Count;
        return (isNamedSo || (column == 0 && _body.Count >= FewestRowsForAPattern && IsAloneWhole(column))) && CellsOf(column).All(Cells.IsNumber);
    }

    // A table may as well be sorted by its first sample.
    private bool MayBeAnAxis(int column)
    {
        bool IsOrdered(int any) => Series.InOrder(CellsOf(any).Select(Cells.ValueOf)) >= FewestRowsForAPattern;
        return CellsOf(column).All(Cells.IsNumber) && ((IsOrdered(column) && !IsOrdered(_width - 1)) || (_heading.Names is not null && IsAloneWhole(column)));
    }

    private bool IsAloneWhole(int column) => CouldNameRows(column) && Columns.All(other => other == column || CellsOf(other).Any(Cells.HasFraction));

    private bool LooksLikeIdentifier(int column)
    {
        if (_width == 1 || !_body.TrueForAll(row => row.Cells[column].All(char.IsAsciiDigit)))
        {
            return false;
        }

        bool isNamedSo = Solver.Tables.Identifiers.IsNamedSo(_heading.Names?[column] ?? "");
        return isNamedSo || (_body.Count >= FewestRowsForAPattern && Series.Step(CellsOf(column).Select(Cells.ValueOf)) == 1);
    }

    // A spreadsheet's 43831, Unix's 1577836800 and 20200101 all have five digits or more, where the day of a trial or of a year does not.
    private bool HoldsNumberedDates(int column) =>
        DateName().IsMatch(_heading.Names?[column] ?? "") && _body.Count > 0 && CellsOf(column).All(cell => Cells.IsMissing(cell) || Cells.ValueOf(cell) >= 10_000);

    // Whether numbers stand among words as levels of a category, as 4 does beside front and rear.
    private bool HoldsLevels(int column)
    {
        static bool IsWord(string cell) => cell.Length > 0 && char.IsLetter(cell[0]) && Cells.IsWord(cell);
        string[] words = [.. CellsOf(column).Where(IsWord)];
        if (words.Length == 0)
        {
            return false;
        }

        string[] filled = [.. CellsOf(column).Where(cell => !Cells.IsMissing(cell))];
        (int levels, int wordLevels) = (filled.Distinct().Count(), words.Distinct().Count());
        bool repeats = 2 * levels <= filled.Length && !filled.Any(Cells.HasFraction);

        // A word that fills a column's gaps, such as "unknown", comes alone. Levels come in twos or more.
        bool isMostlyWords = wordLevels > 1 && (2 * words.Length > filled.Length || (repeats && 2 * wordLevels > levels));
        return isMostlyWords || (repeats && IsQuotedAsText(column));
    }

    // A writer that leaves numbers bare says by its quotes that a column is text.
    private bool IsQuotedAsText(int column) =>
        _quotesOnlyText && _body.Exists(row => row.IsQuoted(column) && Cells.IsWord(row.Cells[column]))
        && _body.TrueForAll(row => row.IsQuoted(column) || Cells.IsMissing(row.Cells[column]));

    private char FindDecimalMark(IEnumerable<string>[] columns)
    {
        string? unclear = null;
        int dots = 0, commas = 0;
        foreach (string cell in columns.SelectMany(cells => cells).Where(cell => cell.AsSpan().ContainsAny('.', ',')))
        {
            // Once a point has been seen as the mark, a cell with no comma is not tried the slow way.
            bool asDot = Cells.TryParse(cell, '.', out _);
            bool asComma = (dots == 0 || !asDot || cell.Contains(',', StringComparison.Ordinal)) && Cells.TryParse(cell, ',', out _);
            dots += asDot && !asComma ? 1 : 0;
            commas += asComma && !asDot ? 1 : 0;
            unclear ??= asDot && asComma && cell.Contains(',', StringComparison.Ordinal) ? cell : null;
        }

        // Those who put points between thousands put semicolons between cells, and leave smaller counts bare.
        bool MayGroupByPoints(IEnumerable<string> cells) => _separator == ';' || (_separator == '\t' && cells.Any(IsSmallCount));
        unclear ??= dots + commas > 0 ? null : columns.Where(MayGroupByPoints).SelectMany(cells => cells).FirstOrDefault(cell => Cells.IsPerhapsGrouped(cell, ','));
        if (dots + commas == 0 && unclear is not null)
        {
            Record? row = _body.Find(row => row.Cells.Any(cell => cell.Contains(unclear, StringComparison.Ordinal)));
            string place = row is null ? "" : $"line {row.Line}: ";
            throw Faults.In(_source, place + Cells.DescribeUnclearMark(unclear));
        }

        // Three decimals are too common to refuse, so a lesser doubt gets a notice.
        bool IsInDoubt(IEnumerable<string> cells) =>
            cells.All(cell => IsSmallCount(cell) || Cells.IsMissing(cell) || Cells.IsPerhapsGrouped(cell, ',')) && (_separator == '\t' || cells.Any(IsSmallCount));
        if (dots + commas == 0 && _separator is not null && columns.Where(IsInDoubt).SelectMany(cells => cells).FirstOrDefault(Cells.HasFraction) is { } doubted)
        {
            _notices.Add($"{_source}: read the point in {Faults.Quote(doubted)} as a decimal mark. If points group thousands here, use --decimal comma.");
        }

        return commas > dots ? ',' : '.';
    }
}
