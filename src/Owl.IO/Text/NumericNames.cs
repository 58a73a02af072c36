namespace Owl.IO.Text;

/// <summary>Judges whether a first row of numbers is names: pandas writes 0, 1, 2, and spectra have their wavelengths.</summary>
internal sealed class NumericNames
{
    // Fewer numbers than these fall in order by chance too often: one row in 3, in 12, in 360 and in 20,000.
    private const int FewestOrdered = 3;
    private const int FewestWhenApart = 4;
    private const int FewestBesideWords = 6;
    private const int FewestAlone = 8;

    // How far outside its column's range a name lies, in such ranges. Where the samples rise or fall too, an odd sample looks much the same.
    private const double FarOff = 3;
    private const double VeryFarOff = 20;
    private const double ShareFarOff = 0.9;
    private const int FewestRowsForARange = 3;
    private const int FewestRowsForAnOutlier = 8;

    // As a multiple of the narrowest. A detector's pixels differ by less.
    private const double WidestStep = 4;

    private readonly Record _row;
    private readonly List<Record> _body;
    private readonly int[] _columns;
    private readonly double[] _values;

    /// <param name="row">The first row.</param>
    /// <param name="body">The rows under it.</param>
    /// <param name="columns">Where both have numbers.</param>
    public NumericNames(Record row, List<Record> body, int[] columns) =>
        (_row, _body, _columns, _values) = (row, body, columns, [.. columns.Select(column => Cells.ValueOf(row.Cells[column]))]);

    public enum Verdict
    {
        Data,
        LikelyData,
        Unclear,
        LikelyNames,
        Names,
    }

    /// <param name="hasWords">Whether words stand over other columns of numbers, as the name of a target does.</param>
    public Verdict Judge(bool hasWords)
    {
        if (_values.Length < FewestOrdered || _body.Count == 0)
        {
            return hasWords ? Verdict.Unclear : Verdict.Data;
        }

        bool isOrdered = Series.IsOrdered(_values);
        bool isAloneOrdered = isOrdered && !_body.Exists(other => Series.IsOrdered(ValuesOf(other)));
        bool isRuler = Series.Step(_values) is not null && !_body.Exists(other => Series.Step(ValuesOf(other)) is not null);
        bool isApart = StandsApart(isOrdered && !isAloneOrdered ? VeryFarOff : FarOff);
        bool hasCorner = !Cells.IsNumber(_row.Cells[0]);
        if ((hasWords || hasCorner) && (isRuler || (isOrdered && isApart) || (isAloneOrdered && _values.Length >= FewestBesideWords)))
        {
            return hasWords || isApart || _row.Cells[0].Length == 0 ? Verdict.Names : Verdict.LikelyNames;
        }

        return hasWords ? Verdict.Unclear
            : isRuler && CountsFromZero() ? Verdict.Names
            : isOrdered && isApart && _values.Length >= FewestWhenApart ? Verdict.LikelyNames
            : isRuler && _values.Length >= FewestBesideWords ? Verdict.Unclear
            : isAloneOrdered && LooksLikeAGrid() ? Verdict.LikelyNames
            : isApart && _body.Count >= FewestRowsForAnOutlier ? Verdict.LikelyData
            : isAloneOrdered && _values.Length >= FewestAlone ? Verdict.LikelyData
            : Verdict.Data;
    }

    private IEnumerable<double> ValuesOf(Record row) => _columns.Select(column => Cells.ValueOf(row.Cells[column]));

    private bool CountsFromZero() =>
        _row.Cells[_columns[0]] == "0" && _values[1] == 1 && _body.Exists(other => _columns.Any(column => Cells.HasFraction(other.Cells[column])));

    // Raw counts may be as large as their wavelengths. Those are still positive, and nearly evenly spaced.
    private bool LooksLikeAGrid()
    {
        double[] steps = [.. Series.Steps(_values).Select(Math.Abs)];
        return _values.Length >= FewestAlone && _body.Count >= FewestRowsForAnOutlier && _values.Min() > 0 && steps.Max() <= WidestStep * steps.Min();
    }

    private bool StandsApart(double ranges)
    {
        int allowedNear = (int)((1 - ShareFarOff) * _columns.Length);
        IEnumerable<int> near = Enumerable.Range(0, _columns.Length).Where(j => !IsFarOff(_values[j], _columns[j], ranges));
        return _body.Count >= FewestRowsForARange && !near.Skip(allowedNear).Any();
    }

    private bool IsFarOff(double value, int column, double ranges)
    {
        double[] others = [.. _body.Select(row => Cells.ValueOf(row.Cells[column])).Where(double.IsFinite)];
        (double low, double high) = others.Length == 0 ? (value, value) : (others.Min(), others.Max());
        return Math.Max(low - value, value - high) > ranges * (high - low);
    }
}
