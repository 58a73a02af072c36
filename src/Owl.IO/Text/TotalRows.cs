namespace Owl.IO.Text;

/// <summary>Finds the rows that sum up the others. It takes both a label and the numbers to drop a row. Either alone is an error.</summary>
/// <param name="source">The file, for notices.</param>
/// <param name="layout">Its layout.</param>
/// <param name="columns">The columns that are being read as numbers, each with its place in a row of values.</param>
/// <param name="dropsAll">Whether the user has said that one sign is enough.</param>
/// <param name="notices">Receives what was done.</param>
internal sealed class TotalRows(string source, TableLayout layout, (int Column, int Place)[] columns, bool dropsAll, List<string> notices)
{
    // A report rounds its cells and its total apart.
    private const double LabelledTolerance = 0.01;
    private const double UnlabelledTolerance = 0.001;

    // With no label to go by, fewer rows or columns than this agree by chance. So do means, since samples lie near them.
    private const int FewestUnlabelled = 3;
    private const int LongestLabel = 60;
    private const string Remedy = "Leave it out with --totals drop or, if it is a sample, use --totals keep";

    private static readonly Dictionary<string, Label> Labels = new (Label Kind, string Words)[]
    {
        (Label.Sum, "total,totals,grand total,subtotal,sum,summe,gesamt,gesamtergebnis,insgesamt,total général,somme,totale,totaal,suma,итого,合计,合計"),
        (Label.Margin, "all,overall"),
        (Label.Mean, "mean,average,avg,mittelwert,moyenne,median,stdev,std dev,minimum,maximum"),
        (Label.Statistic, "sd,std,min,max,count"),
    }.SelectMany(kind => kind.Words.Split(',').Select(word => KeyValuePair.Create(word, kind.Kind))).ToDictionary(StringComparer.OrdinalIgnoreCase);

    private readonly int _labelColumn = layout.TextColumns.Where(column => column > 0).DefaultIfEmpty().Min();
    private readonly double[] _sums = new double[columns.Length];
    private readonly double[] _sumsAtLastTotal = new double[columns.Length];
    private readonly double[] _lastRow = new double[columns.Length];
    private long _rows;
    private long _rowsAtLastTotal;
    private long _lastLine;
    private bool _hasDropped;

    private enum Label
    {
        None,
        Sum,

        /// <summary>Empty, or a word that is as often a sample's name.</summary>
        Margin,
        Mean,

        /// <summary>One that may be a name and cannot be checked, and so counts only under a total.</summary>
        Statistic,
    }

    public static bool IsLabel(string cell) => LabelOf(cell) is Label.Sum or Label.Mean or Label.Statistic;

    /// <summary>Whether the current row is to be left out.</summary>
    public bool Drops(Records row)
    {
        (Label label, int column) = FindLabel(row);
        if (label == Label.None && !dropsAll)
        {
            return false;
        }

        bool followsTotal = _hasDropped && _rows == _rowsAtLastTotal;
        bool isTotal = label switch
        {
            Label.Sum => dropsAll || HoldsSums(row, fewestRows: 2, fewestColumns: 1, LabelledTolerance),
            Label.Mean => dropsAll || followsTotal || HoldsMeans(row),
            Label.Statistic => followsTotal,
            Label.Margin => HoldsSums(row, FewestUnlabelled, fewestColumns: 1, UnlabelledTolerance),
            _ => HoldsSums(row, FewestUnlabelled, FewestUnlabelled, UnlabelledTolerance),
        };
        if (isTotal)
        {
            NoteDropped(row, column);
        }
        else if (label == Label.Sum || (label == Label.Mean && column == 0))
        {
            throw Faults.In(source, $"line {row.Line} is named {Faults.Quote(row[column])}, but was not found to sum up the rows above it. {Remedy}");
        }

        return isTotal;
    }

    /// <summary>Counts a row that was kept.</summary>
    public void Add(ReadOnlySpan<double> values, long line)
    {
        for (int j = 0; j < columns.Length; j++)
        {
            double value = values[columns[j].Place];
            _lastRow[j] = value;
            _sums[j] += double.IsNaN(value) ? 0 : value;
        }

        (_rows, _lastLine) = (_rows + 1, line);
    }

    /// <summary>After the last row: refuses it if it holds the sums under no label.</summary>
    public void Finish()
    {
        int agreeing = Enumerable.Range(0, columns.Length).Count(j => Agrees(_lastRow[j], _sums[j] - _lastRow[j], UnlabelledTolerance));
        if (_rows > FewestUnlabelled && agreeing >= FewestUnlabelled && 2 * agreeing > columns.Length)
        {
            throw Faults.In(source, $"line {_lastLine} holds the sums of the rows above it. {Remedy}");
        }
    }

    private static bool Agrees(double value, double expected, double tolerance) => value != 0 && Math.Abs(value - expected) <= tolerance * Math.Abs(value);

    private static Label LabelOf(ReadOnlySpan<char> cell)
    {
        if (cell.IsEmpty || cell.Length > LongestLabel || char.IsAsciiDigit(cell[^1]))
        {
            return Label.None;
        }

        cell = cell.Trim().TrimEnd(':');
        if (Labels.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(cell, out Label label))
        {
            return label;
        }

        // "North total" may be a subtotal, and "Total protein" is a name.
        bool hasTheWord = cell.EndsWith(" total", StringComparison.OrdinalIgnoreCase) || cell.StartsWith("total ", StringComparison.OrdinalIgnoreCase);
        return hasTheWord ? Label.Margin : Label.None;
    }

    private (Label Label, int Column) FindLabel(Records row)
    {
        ReadOnlySpan<char> first = row[0];
        if (LabelOf(first) is not Label.None and var label)
        {
            return (label, 0);
        }

        label = _labelColumn > 0 ? LabelOf(row[_labelColumn]) : Label.None;
        return label != Label.None ? (label, _labelColumn) : (first.IsEmpty && layout.TextColumns.Contains(0) ? Label.Margin : Label.None, 0);
    }

    private bool HoldsSums(Records row, int fewestRows, int fewestColumns, double tolerance) =>
        (_rows >= fewestRows && Holds(row, j => _sums[j], fewestColumns, tolerance))
        || (_rows - _rowsAtLastTotal >= fewestRows && Holds(row, j => _sums[j] - _sumsAtLastTotal[j], fewestColumns, tolerance));

    private bool HoldsMeans(Records row) => _rows >= FewestUnlabelled && Holds(row, j => _sums[j] / _rows, FewestUnlabelled, LabelledTolerance);

    // Most columns must agree, not all: a total row may leave some empty, or give a rate or a mean in them.
    private bool Holds(Records row, Func<int, double> expected, int fewestColumns, double tolerance)
    {
        int filled = 0, agreeing = 0;
        for (int j = 0; j < columns.Length; j++)
        {
            if (layout.TryParse(row[columns[j].Column].Trim(), columns[j].Column, out Complex value) && value.Real != 0)
            {
                filled++;
                agreeing += Agrees(value.Real, expected(j), tolerance) ? 1 : 0;
            }
        }

        return agreeing >= fewestColumns && 2 * agreeing >= filled;
    }

    private void NoteDropped(Records row, int column)
    {
        if (!_hasDropped)
        {
            notices.Add($"{source}: left out line {row.Line} ({Faults.Quote(row[column])}), which sums up other rows, and any more like it. "
                + "If it is a sample, use --totals keep.");
        }

        _sums.CopyTo(_sumsAtLastTotal, 0);
        (_hasDropped, _rowsAtLastTotal) = (true, _rows);
    }
}
