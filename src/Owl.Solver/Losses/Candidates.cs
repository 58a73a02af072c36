using System.Runtime.CompilerServices;

namespace Owl.Solver.Losses;

/// <summary>The groups of a training set that a search may take. A single column is a group of one.</summary>
internal sealed class Candidates
{
    private readonly Parts _parts;

    /// <param name="parts">The rows.</param>
    /// <param name="groups">All the groups.</param>
    /// <param name="allowed">For each column, whether it may be chosen.</param>
    /// <param name="required">The groups that must be. One that has no allowed column is passed over.</param>
    public Candidates(Parts parts, GroupMap groups, bool[] allowed, int[] required)
    {
        (_parts, Groups) = (parts, groups.AreSingles ? groups : groups.Only(column => allowed[column]));
        bool IsOffered(int unit) => Groups[unit] is [int first, ..] && allowed[first];
        Required = Array.FindAll(required, IsOffered);
        (int[] free, int count, Sizes) = (new int[Groups.Count], 0, new double[Groups.Count]);
        for (int unit = 0; unit < free.Length; unit++)
        {
            if (IsOffered(unit))
            {
                (Sizes[unit], free[count]) = (RootMeanSquare(unit, ofMeans: false), unit);
                count += required.Length > 0 && required.Contains(unit) ? 0 : 1;
            }
        }

        Free = free[..count];
    }

    private Candidates(Candidates whole, int[] free) => (_parts, Groups, Required, Sizes, Free) = (whole._parts, whole.Groups, whole.Required, whole.Sizes, free);

    public GroupMap Groups { get; }

    public int[] Required { get; }

    /// <summary>The others, ascending.</summary>
    public int[] Free { get; }

    /// <summary>For each group, the root mean square of its columns' spreads as the search sees them, in the part where that is largest.</summary>
    public double[] Sizes { get; }

    /// <summary>The same, with no free groups but these.</summary>
    public Candidates Only(int[] units) => new(this, [.. units.Except(Required).Order()]);

    /// <summary>The same of the means of a group's columns.</summary>
    public double Offset(int unit) => RootMeanSquare(unit, ofMeans: true);

    /// <summary>The squared norm of a group's products with each part's residual, whose rows add up to these sums. Each part's is times its share.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double SquaredSlope(int unit, double[][] sums, Span<double> scratch)
    {
        double squared = 0;
        for (int index = 0; index < sums.Length; index++)
        {
            Part part = _parts.All[index];
            squared += part.Share * part.Share * SquaredSlope(part.Set, unit, part.Expansion.Residual, sums[index], scratch[..sums[index].Length]);
        }

        return squared;
    }

    /// <summary>The squared norm of the gradient of each free group where the expansions stand, and 0 for the others. It takes a pass.</summary>
    /// <param name="ridge">If given, each output's squares are multiplied by the mean curvature over its own, both with this ridge.</param>
    public double[] Slopes(double? ridge = null)
    {
        (double[] slopes, Workspace workspace) = (new double[Groups.Count], _parts.Algebra.Workspace);
        foreach (Part part in _parts.All)
        {
            using Workspace.Scope scope = workspace.Open();
            (double[] sums, double[] scratch) = (part.Expansion.ResidualSums(), new double[part.Outputs]);
            Block<double> residual = workspace.CopyOf(part.Expansion.Residual);
            foreach ((int output, double factor) in (ridge is { } given ? part.Expansion.OutputFactors(given / part.Share) : []).Index())
            {
                Vectors.Scale(residual.Row(output), Math.Sqrt(factor));
                sums[output] *= Math.Sqrt(factor);
            }

            workspace.Alarm?.Check();
            double weight = part.Share * (ridge is null ? part.Share : (_parts.Curvature + ridge.Value) / (part.Set.Curvature + (ridge.Value / part.Share)));
            foreach (int unit in Free)
            {
                slopes[unit] += weight * SquaredSlope(part.Set, unit, residual, sums, scratch);
            }
        }

        return slopes;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double SquaredSlope(TrainingSet set, int unit, Block<double> residual, ReadOnlySpan<double> sums, Span<double> scratch)
    {
        if (Groups.AreSingles)
        {
            return set.SquaredCorrelation(unit, residual, sums, scratch);
        }

        double squared = 0;
        foreach (int column in Groups[unit])
        {
            squared += set.SquaredCorrelation(column, residual, sums, scratch);
        }

        return squared;
    }

    private double RootMeanSquare(int unit, bool ofMeans)
    {
        double largest = 0;
        foreach (Part part in _parts.All)
        {
            (double[] values, double[] scales, double sum) = (ofMeans ? part.Set.Means : part.Set.Spreads, part.Set.Scales, 0);
            foreach (int column in Groups[unit])
            {
                sum += values[column] * scales[column] * values[column] * scales[column];
            }

            largest = Math.Max(largest, sum);
        }

        return Math.Sqrt(largest / Groups[unit].Length);
    }
}
