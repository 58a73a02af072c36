namespace Owl.IO.Text;

/// <summary>Judges whether a row of numbers above the others is names: pandas writes 0, 1, 2, and spectra have their wavelengths.</summary>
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
    private readonly int _inOrder;
    private readonly bool _isAloneOrdered;
    private readonly bool _isRuler;
    private readonly bool _isApart;

    /// <param name="row">The row.</param>
    /// <param name="body">The rows under it.</param>
    /// <param name="columns">Where both have numbers.</param>
    public NumericNames(Record row, List<Record> body, int[] columns)
    {
        (_row, _columns) = (row, columns);
        _values = [.. ValuesOf(row)];
        _inOrder = Series.InOrder(_values);

        // The same axis may follow in other units, and must not pass for a sample.
        bool IsOrderedToo(Record other) => Series.InOrder(ValuesOf(other)) >= Math.Max(FewestOrdered, _inOrder / 2);
        List<Record> samples = [.. body.SkipWhile(IsOrderedToo)];
        _body = 2 * samples.Count > body.Count ? samples : body;
        _isAloneOrdered = IsOrdered && _body.Count > 0 && !_body.Exists(IsOrderedToo);
        _isRuler = Series.Step(_values) is not null && _body.Count > 0 && !_body.Exists(other => Series.Step(ValuesOf(other)) is not null);
        _isApart = StandsApart(IsOrdered && !_isAloneOrdered ? VeryFarOff : FarOff);
    }

    public enum Verdict
    {
        Data,
        Unclear,
        LikelyNames,
        Names,
    }

    /// <summary>Whether it is more like an axis than a sample would be by chance.</summary>
    public bool MayBeAnAxis => IsOrderedAndApart || (_isRuler && _inOrder >= FewestBesideWords) || (_isAloneOrdered && _inOrder >= FewestAlone);

    private bool IsOrdered => _inOrder >= FewestOrdered;

    private bool IsOrderedAndApart => _isApart && _inOrder >= FewestWhenApart;

    /// <summary>For a first row.</summary>
    /// <param name="hasWords">Whether words stand over other columns of numbers, as the name of a target does.</param>
    public Verdict Judge(bool hasWords)
    {
        if (_values.Length < FewestOrdered || _body.Count == 0)
        {
            return hasWords ? Verdict.Unclear : Verdict.Data;
        }

        bool hasCorner = !Cells.IsNumber(_row.Cells[0]);
        if ((hasWords || hasCorner) && (_isRuler || (IsOrdered && _isApart) || (_isAloneOrdered && _inOrder >= FewestBesideWords)))
        {
            return hasWords || _isApart || _row.Cells[0].Length == 0 ? Verdict.Names : Verdict.LikelyNames;
        }

        bool countsFromZero = _isRuler && _row.Cells[_columns[0]] == "0" && _values[1] == 1;
        return hasWords ? Verdict.Unclear
            : countsFromZero ? (_body.Exists(other => other.Cells.Any(Cells.HasFraction)) ? Verdict.Names : Verdict.Unclear)
            : IsOrderedAndApart || (_isAloneOrdered && !_isRuler && LooksLikeAGrid()) ? Verdict.LikelyNames
            : MayBeAnAxis || (_isApart && _body.Count >= FewestRowsForAnOutlier && HasNoZeros()) ? Verdict.Unclear
            : Verdict.Data;
    }

    private IEnumerable<double> ValuesOf(Record row) => _columns.Select(column => Cells.ValueOf(row.Cells[column]));

    // Beside rows of zeros, as in a sparse answer, any other stands apart.
    private bool HasNoZeros() => !_body.Exists(other => ValuesOf(other).All(value => value == 0));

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
