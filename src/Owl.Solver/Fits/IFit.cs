using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Fits;

/// <summary>
/// The best fit of Y on a changing support, and what each move would do to it. This is all that a search knows of the arithmetic.
/// It speaks of groups by their numbers. A plain row is a group of one, whose number is its own.
/// </summary>
internal interface IFit
{
    /// <summary>The locked groups come first.</summary>
    ReadOnlySpan<int> Chosen { get; }

    Fit Fit { get; }

    /// <summary>The additions and exchanges since it was opened.</summary>
    int Steps { get; }

    /// <summary>By number of dimensions from 0, what is taken off a group's gain when groups are compared. Empty if all have one.</summary>
    Span<double> Prices => [];

    /// <summary>Takes these groups in order, up to so many dimensions, and passes over those that it cannot use. The first few are locked.</summary>
    void Set(ReadOnlySpan<int> groups, int locked, int limit = int.MaxValue);

    /// <summary>Rids it of the rounding of earlier moves, and makes ready for exchanges.</summary>
    void Refresh();

    /// <summary>The dimensions of the group that the next <see cref="TryAddBest"/> would add.</summary>
    int NextDimensions() => 1;

    /// <summary>Adds the best group, if it gains more than this.</summary>
    bool TryAddBest(double threshold);

    /// <summary>Of the unlocked group at this place.</summary>
    Removal RemovalOf(int index);

    /// <summary>Of the unlocked group that is missed least.</summary>
    Removal Weakest();

    void RemoveAt(int index);

    /// <summary>Replaces one group by another, if that is an improvement.</summary>
    bool TryExchange();

    /// <summary>Whether some exchange raises the squared residual by less than this.</summary>
    bool HasRivalWithin(double margin);

    /// <summary>Replaces a few groups by others at random, to leave a local minimum.</summary>
    void Kick(ref Shuffler random);
}

/// <summary>A fit that is opened on one instance after another, without allocating.</summary>
internal interface IRecoveryFit<T> : IFit
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The rows of Z in the order of <see cref="IFit.Chosen"/>, if it keeps them.</summary>
    Block<T>? Coefficients => null;

    long ScratchElements(Shape shape);

    /// <summary>Starts empty on these signals, which may be a reduction of the instance's, with storage that the scope owns.</summary>
    Workspace.Scope Open(in Instance<T> instance, Block<T> y);

    /// <summary>The least and the greatest squared distance of any column on offer from the support's span.</summary>
    (double Nearest, double Farthest) Distances();
}

/// <summary>What a <see cref="PairsFit{T}"/> asks of the fit of each pair, beyond a search's own moves.</summary>
internal interface IPairFit<T> : IRecoveryFit<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>For each group: what adding it would take off the squared residual, and how many dimensions it would bring.</summary>
    void WriteGains(Span<double> gains, Span<double> dimensions);

    /// <inheritdoc cref="TrialFit.TryAdd"/>
    bool TryAdd(int group);

    /// <inheritdoc cref="TrialFit.TakeOut"/>
    int TakeOut(int index);

    /// <inheritdoc cref="TrialFit.PutBack"/>
    void PutBack();
}
