using Owl.Solver.Operators;

namespace Owl.Solver.Model;

/// <summary>Which rows may or must be used, and what each one costs.</summary>
internal sealed class RowRules
{
    private readonly bool[] _allowed;
    private readonly int[] _allowedRows;
    private readonly int[] _required;
    private readonly double[] _weights;
    private readonly int[] _requiredGroups;
    private int _count;
    private int _allowedCount;
    private int _requiredCount;
    private int _requiredGroupCount;

    /// <summary>Room for the rules of a working set of up to this many columns.</summary>
    public RowRules(int capacity, bool hasGroups)
    {
        (_allowed, Groups) = (new bool[capacity], GroupMap.WithRoom(capacity, areSingles: !hasGroups));
        _allowedRows = _required = _requiredGroups = [.. Enumerable.Range(0, capacity)];
        _weights = new double[capacity];
        Array.Fill(_allowed, true);
        Grid = new Grid(capacity, null);
    }

    public RowRules(ReadOnlySpan<double> lengths, RecoveryOptions options)
    {
        int count = lengths.Length;
        Checks.Indices(options.RequiredRows, count, nameof(options.RequiredRows));
        Checks.Indices(options.ExcludedRows, count, nameof(options.ExcludedRows));
        (_allowed, _weights) = (new bool[count], ReadWeights(options, count));
        Signs = options.SumToOne ? Signs.Simplex : options.NonNegative ? Signs.NonNegative : Signs.Free;
        (Grid, FalseAlarm, Smallest) = (new Grid(count, options.Positions), options.FalseAlarm, options.Smallest);
        (HasExclusions, HasWeights) = (options.ExcludedRows.Count > 0, options.RowWeights.Count > 0);
        for (int row = 0; row < count; row++)
        {
            _allowed[row] = lengths[row] > 0;
        }

        GroupMap? groups = options.Groups?.Resolve([.. Enumerable.Range(0, count)], count);
        foreach (int row in groups?.ColumnsOf(groups.GroupsOf(options.ExcludedRows)) ?? options.ExcludedRows)
        {
            _allowed[row] = false;
        }

        _required = options.RequiredRows.Count == 0 ? [] : [.. options.RequiredRows.Distinct()];
        foreach (int row in _required.Where(row => groups is null && !_allowed[row]))
        {
            throw new ArgumentException($"Row {row} is required, but it is excluded or its column of A is zero.", nameof(options));
        }

        (Groups, _requiredGroups) = (groups?.Only(row => _allowed[row]) ?? GroupMap.Singles(count), groups?.GroupsOf(_required) ?? _required);
        if (HasGroups)
        {
            CheckWeights(Groups, _weights);
            foreach (int group in _requiredGroups.Where(group => Groups[group].IsEmpty))
            {
                throw new ArgumentException($"Group {group} is required, but one of its rows is excluded or all its columns are zero.", nameof(options));
            }

            _required = Groups.ColumnsOf(_requiredGroups);
        }

        Array.ForEach(_required, row => _weights[row] = 0);

        (_count, _requiredCount, _requiredGroupCount) = (count, _required.Length, _requiredGroups.Length);
        RowChoices = _allowedCount = Allowed.Count(true);
        Choices = HasGroups ? Groups.Filled : _allowedCount;
        _allowedRows = new int[_allowedCount];
        for (int row = 0, next = 0; row < count; row++)
        {
            if (_allowed[row])
            {
                _allowedRows[next++] = row;
                HasPenalty |= _weights[row] > 0;
            }
        }
    }

    /// <summary>False for an excluded row and for a zero column.</summary>
    public ReadOnlySpan<bool> Allowed => _allowed.AsSpan(0, _count);

    public ReadOnlySpan<int> AllowedRows => _allowedRows.AsSpan(0, _allowedCount);

    public ReadOnlySpan<int> Required => _required.AsSpan(0, _requiredCount);

    /// <summary>The caller's groups, cut to the allowed rows. Plain rows are groups of one, allowed or not.</summary>
    public GroupMap Groups { get; }

    /// <summary>Whether the caller gave the groups.</summary>
    public bool HasGroups => !Groups.AreSingles;

    public ReadOnlySpan<int> RequiredGroups => _requiredGroups.AsSpan(0, _requiredGroupCount);

    /// <summary>The factor on each row's penalty. A required row has none.</summary>
    public ReadOnlySpan<double> Weights => _weights.AsSpan(0, _count);

    /// <summary>Whether any allowed row has a weight above zero.</summary>
    public bool HasPenalty { get; private set; }

    public bool HasExclusions { get; }

    public Signs Signs { get; private set; }

    /// <summary>Where the columns lie. That means nothing in a working set.</summary>
    public Grid Grid { get; }

    /// <inheritdoc cref="RecoveryOptions.FalseAlarm"/>
    public double FalseAlarm { get; private set; }

    /// <inheritdoc cref="RecoveryOptions.Smallest"/>
    public double Smallest { get; private set; }

    /// <summary>Whether the caller gave the weights.</summary>
    public bool HasWeights { get; private set; }

    /// <summary>How many groups of the whole A are allowed. Chance had all of them to choose from, whichever are in play.</summary>
    public int Choices { get; private set; }

    /// <summary>How many rows those have.</summary>
    public int RowChoices { get; private set; }

    /// <summary>How many rows this allowed row's group has.</summary>
    public int GroupSize(int row) => Groups[Groups.Of(row)].Length;

    /// <summary>About how many rows so many groups have.</summary>
    public int RowsIn(int groups) => int.CreateSaturating(Math.Ceiling((double)groups * RowChoices / Math.Max(1, Choices)));

    /// <summary>The same rules, but that Z may have any signs.</summary>
    public RowRules Unsigned()
    {
        var copy = (RowRules)MemberwiseClone();
        copy.Signs = Signs.Free;
        return copy;
    }

    /// <summary>Becomes the rules of these allowed columns of the whole, of which the required ones come first.</summary>
    public void Restrict(RowRules whole, ReadOnlySpan<int> columns)
    {
        (_count, _allowedCount, _requiredCount) = (columns.Length, columns.Length, whole.Required.Length);
        (Choices, HasWeights, HasPenalty, _requiredGroupCount) = (whole.Choices, whole.HasWeights, whole.HasPenalty, whole.RequiredGroups.Length);
        (RowChoices, Signs, FalseAlarm, Smallest) = (whole.RowChoices, whole.Signs, whole.FalseAlarm, whole.Smallest);
        Groups.Restrict(whole.Groups, columns);
        for (int place = 0; place < columns.Length; place++)
        {
            _weights[place] = whole.Weights[columns[place]];
        }
    }

    /// <summary>These rows and the required ones that they lack, ascending, in new scratch.</summary>
    public Span<int> WithRequired(ReadOnlySpan<int> rows, Workspace workspace)
    {
        Span<int> all = workspace.Span<int>(rows.Length + Required.Length);
        rows.CopyTo(all);
        int size = rows.Length;
        foreach (int row in Required)
        {
            if (!rows.Contains(row))
            {
                all[size++] = row;
            }
        }

        Ordering.Sort(all[..size]);
        return all[..size];
    }

    /// <summary>The required rows, and then the others of these in their order, in new scratch.</summary>
    public Span<int> RequiredFirst(ReadOnlySpan<int> rows, Workspace workspace)
    {
        Span<int> all = workspace.Span<int>(Required.Length + rows.Length);
        Required.CopyTo(all);
        int size = Required.Length;
        foreach (int row in rows)
        {
            if (!Required.Contains(row))
            {
                all[size++] = row;
            }
        }

        return all[..size];
    }

    /// <summary>Given a norm for every row, gives each allowed one the norm of its whole group.</summary>
    public void PoolAll(Span<double> norms)
    {
        for (int group = 0; HasGroups && group < Groups.Count; group++)
        {
            double squared = 0;
            foreach (int row in Groups[group])
            {
                squared += norms[row] * norms[row];
            }

            foreach (int row in Groups[group])
            {
                norms[row] = Math.Sqrt(squared);
            }
        }
    }

    /// <summary>Gives each row its group's score: the mean of all, plus the group's excess over that, scaled so that chance favours no size.</summary>
    public void PoolScores(Span<double> scores)
    {
        double mean = HasGroups ? TensorPrimitives.Average<double>(scores) : 0;
        for (int group = 0; HasGroups && group < Groups.Count; group++)
        {
            double excess = 0;
            foreach (int row in Groups[group])
            {
                excess += scores[row] - mean;
            }

            foreach (int row in Groups[group])
            {
                scores[row] = mean + (excess / Math.Sqrt(Groups[group].Length));
            }
        }
    }

    /// <summary>The same for the scores of these rows, whose groups are whole and adjacent. With no rows, they are of all.</summary>
    public void PoolScores(Span<double> scores, ReadOnlySpan<int> rows)
    {
        if (rows.IsEmpty || !HasGroups)
        {
            PoolScores(scores);
            return;
        }

        double mean = TensorPrimitives.Average<double>(scores);
        for (int first = 0; first < rows.Length; first += GroupSize(rows[first]))
        {
            Span<double> own = scores.Slice(first, GroupSize(rows[first]));
            own.Fill(mean + ((TensorPrimitives.Average<double>(own) - mean) * Math.Sqrt(own.Length)));
        }
    }

    /// <summary>The allowed column of another group that overlaps most with this one, given its overlap with each. And that overlap, squared.</summary>
    public (int Column, double Overlap) Nearest<T>(ReadOnlySpan<T> overlaps, int own)
        where T : unmanaged, INumberBase<T>
    {
        (int nearest, double most) = (-1, 0);
        ReadOnlySpan<bool> allowed = Allowed;
        for (int column = 0; column < overlaps.Length; column++)
        {
            double overlap = Scalar.AbsSquared(overlaps[column]);
            if (overlap > most && allowed[column] && Groups.Of(column) != Groups.Of(own))
            {
                (nearest, most) = (column, overlap);
            }
        }

        return (nearest, most);
    }

    /// <summary>Throws if these rules leave no answer with this many rows, or groups.</summary>
    public void CheckCount(int? count)
    {
        if (count < RequiredGroups.Length)
        {
            throw new ArgumentException($"The count is {count}, but {RequiredGroups.Length} {(HasGroups ? "groups" : "rows")} are required.");
        }

        if (HasGroups && count > Groups.Count)
        {
            throw new ArgumentException($"The count is {count}, but there are only {Groups.Count} groups to choose from.");
        }

        if (!HasPenalty && count < Choices)
        {
            throw new ArgumentException("Every row weight is zero, so the penalty cannot choose rows for a count.");
        }
    }

    private static void CheckWeights(GroupMap groups, double[] weights)
    {
        for (int row = 0; row < weights.Length; row++)
        {
            if (groups.Of(row) is >= 0 and int group && weights[row] != weights[groups[group][0]])
            {
                throw new ArgumentException($"The rows of group {group} have different weights, but a group has one penalty.");
            }
        }
    }

    private static double[] ReadWeights(RecoveryOptions options, int count)
    {
        if (options.RowWeights.Count != 0 && options.RowWeights.Count != count)
        {
            throw new ArgumentException($"There are {options.RowWeights.Count} row weights, but A has {count} columns.", nameof(options));
        }

        double[] weights = new double[count];
        Array.Fill(weights, 1);
        for (int row = 0; row < options.RowWeights.Count; row++)
        {
            weights[row] = options.RowWeights[row];
            if (!(weights[row] >= 0 && double.IsFinite(weights[row])))
            {
                throw new ArgumentException($"The weight of row {row} must be finite and at least 0.", nameof(options));
            }
        }

        return weights;
    }
}
