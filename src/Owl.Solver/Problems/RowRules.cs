namespace Owl.Solver.Problems;

/// <summary>Which rows may or must be used, and what each one costs.</summary>
internal sealed class RowRules
{
    public RowRules(ReadOnlySpan<double> lengths, RecoveryOptions options)
    {
        int count = lengths.Length;
        Checks.Indices(options.RequiredRows, count, nameof(options.RequiredRows));
        Checks.Indices(options.ExcludedRows, count, nameof(options.ExcludedRows));
        if (options.RowWeights.Count != 0 && options.RowWeights.Count != count)
        {
            throw new ArgumentException($"There are {options.RowWeights.Count} row weights, but A has {count} columns.", nameof(options));
        }

        (Allowed, Weights) = (new bool[count], new double[count]);
        for (int row = 0; row < count; row++)
        {
            Allowed[row] = lengths[row] > 0;
            Weights[row] = options.RowWeights.Count == 0 ? 1 : options.RowWeights[row];
            if (!(Weights[row] >= 0 && double.IsFinite(Weights[row])))
            {
                throw new ArgumentException($"The weight of row {row} must be finite and at least 0.", nameof(options));
            }
        }

        foreach (int row in options.ExcludedRows)
        {
            Allowed[row] = false;
        }

        Required = options.RequiredRows.Count == 0 ? [] : [.. options.RequiredRows.Distinct()];
        foreach (int row in Required)
        {
            Weights[row] = Allowed[row] ? 0 : throw new ArgumentException($"Row {row} is required, but it is excluded or its column of A is zero.", nameof(options));
        }

        AllowedRows = new int[Allowed.AsSpan().Count(true)];
        for (int row = 0, next = 0; row < count; row++)
        {
            if (Allowed[row])
            {
                AllowedRows[next++] = row;
                HasPenalty |= Weights[row] > 0;
            }
        }
    }

    /// <summary>False for an excluded row and for a zero column.</summary>
    public bool[] Allowed { get; }

    public int[] AllowedRows { get; }

    public int[] Required { get; }

    /// <summary>The factor on each row's penalty. A required row has none.</summary>
    public double[] Weights { get; }

    public bool HasPenalty { get; }
}
