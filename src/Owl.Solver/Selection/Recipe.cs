namespace Owl.Solver.Selection;

/// <summary>All that one selection is told: by the caller, or by cross-validation.</summary>
internal sealed record Recipe(SelectionGoal Goal)
{
    /// <summary>The search's ridge, as a share of the number of samples.</summary>
    public double Ridge { get; init; }

    public double RefitRidge { get; init; }

    /// <summary>Whether the ridges are still to be multiplied by a typical column's variance, so that they suit any units.</summary>
    public bool RidgesAreRelative { get; init; }

    /// <summary>Whether to stop after the additions, with no exchanges.</summary>
    public bool IsGreedy { get; init; }

    /// <summary>Whether held-out rows showed that a closer fit pays, so that the search should try harder.</summary>
    public bool Persists { get; init; }

    /// <summary>If set, the columns that are missed least are then dropped, down to this many.</summary>
    public int? PrunedTo { get; init; }

    /// <summary>If set, the model is the minimiser of ℓ2,1 at this share of the α that leaves no column.</summary>
    public double? AlphaShare { get; init; }

    /// <summary>The answer if there is no time for a search.</summary>
    public int[] Fallback { get; init; } = [];

    /// <summary>
    /// If set, least squares is taken instead where it must predict better than this squared held-out error. That is so for a fit that
    /// takes all the rows to find, which no fold had.
    /// </summary>
    public (double SquaredError, double EffectiveShare)? Rival { get; init; }

    public string? CountRule { get; init; }

    /// <summary>Whether cross-validation made it.</summary>
    public bool IsTuned { get; init; }

    /// <summary>Whether the subset is then to be proved the best. Those of folds never are.</summary>
    public bool Proves { get; init; }

    public bool IsPenalized(SelectionOptions options) => AlphaShare is not null || options.FixesAlpha;

    public static Recipe AsGiven(SelectionGoal goal, SelectionOptions options) =>
        new(goal) { Ridge = options.Ridge ?? 0, RefitRidge = options.Ridge ?? 0 };
}
