using System.Runtime.CompilerServices;

namespace Owl.Solver.Losses;

/// <summary>The groups of a training set that a search may take. A single column is a group of one.</summary>
internal sealed class Candidates
{
    private readonly TrainingSet _set;

    /// <param name="set">The rows.</param>
    /// <param name="groups">All the groups.</param>
    /// <param name="allowed">For each column, whether it may be chosen.</param>
    /// <param name="required">The groups that must be. One that has no allowed column is passed over.</param>
    public Candidates(TrainingSet set, GroupMap groups, bool[] allowed, int[] required)
    {
        (_set, Groups) = (set, groups.AreSingles ? groups : groups.Only(column => allowed[column]));
        bool IsOffered(int unit) => Groups[unit] is [int first, ..] && allowed[first];
        Required = Array.FindAll(required, IsOffered);
        (int[] free, int count, Sizes) = (new int[Groups.Count], 0, new double[Groups.Count]);
        for (int unit = 0; unit < free.Length; unit++)
        {
            if (IsOffered(unit))
            {
                (Sizes[unit], free[count]) = (RootMeanSquare(unit, set.Spreads), unit);
                count += required.Length > 0 && required.Contains(unit) ? 0 : 1;
            }
        }

        Free = free[..count];
    }

    private Candidates(Candidates whole, int[] free) => (_set, Groups, Required, Sizes, Free) = (whole._set, whole.Groups, whole.Required, whole.Sizes, free);

    public GroupMap Groups { get; }

    public int[] Required { get; }

    /// <summary>The others, ascending.</summary>
    public int[] Free { get; }

    /// <summary>For each group, the root mean square of its columns' spreads, as the search sees them.</summary>
    public double[] Sizes { get; }

    /// <summary>The same, with no free groups but these.</summary>
    public Candidates Only(int[] units) => new(this, [.. units.Except(Required).Order()]);

    /// <summary>The root mean square of the means of a group's columns, as the search sees them.</summary>
    public double Offset(int unit) => RootMeanSquare(unit, _set.Means);

    /// <inheritdoc cref="TrainingSet.SquaredCorrelation"/>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double SquaredSlope(int unit, Block<double> residual, ReadOnlySpan<double> sums, Span<double> scratch)
    {
        if (Groups.AreSingles)
        {
            return _set.SquaredCorrelation(unit, residual, sums, scratch);
        }

        double squared = 0;
        foreach (int column in Groups[unit])
        {
            squared += _set.SquaredCorrelation(column, residual, sums, scratch);
        }

        return squared;
    }

    /// <summary>The squared norm of the gradient of each free group, and 0 for the others. It takes a pass.</summary>
    /// <param name="expansion">Where the model stands.</param>
    /// <param name="factors">If given, what each output's squares are multiplied by.</param>
    public double[] Slopes(Expansion expansion, double[]? factors = null)
    {
        using Workspace.Scope scope = _set.Algebra.Workspace.Open();
        (double[] slopes, double[] sums, double[] scratch) = (new double[Groups.Count], expansion.ResidualSums(), new double[_set.Family.Outputs]);
        Block<double> residual = _set.Algebra.Workspace.CopyOf(expansion.Residual);
        foreach ((int output, double factor) in (factors ?? []).Index())
        {
            Vectors.Scale(residual.Row(output), Math.Sqrt(factor));
            sums[output] *= Math.Sqrt(factor);
        }

        _set.Algebra.Workspace.Alarm?.Check();
        foreach (int unit in Free)
        {
            slopes[unit] = SquaredSlope(unit, residual, sums, scratch);
        }

        return slopes;
    }

    private double RootMeanSquare(int unit, double[] values)
    {
        double sum = 0;
        foreach (int column in Groups[unit])
        {
            sum += values[column] * _set.Scales[column] * values[column] * _set.Scales[column];
        }

        return Math.Sqrt(sum / Groups[unit].Length);
    }
}
