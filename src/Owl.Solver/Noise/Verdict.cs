using Owl.Solver.Criteria;
using Owl.Solver.Model;

namespace Owl.Solver.Noise;

/// <summary>What the test says of the rows that it needs.</summary>
internal readonly record struct Verdict
{
    /// <summary>How many groups are needed. With a count, the rows are that many instead.</summary>
    public int Needed { get; init; }

    /// <summary>The weakest one's loss over the test's bound.</summary>
    public double Margin { get; init; }

    /// <summary>Whether they leave only noise, as far as Y has the signals or the caller the level to show it.</summary>
    public bool Fits { get; init; }

    /// <summary>Whether they are far above any row that could follow.</summary>
    public bool StandsOut { get; init; }

    /// <summary>Whether what they leave beyond the noise is little enough to be an error in A.</summary>
    public bool ExplainsMost { get; init; }

    /// <summary>Whether no further search could add to them: they fit, or there is a direction of the signal for each and only noise beside.</summary>
    public bool IsComplete { get; init; }

    /// <summary>Whether they are another search's answer, but for groups that are not needed.</summary>
    public bool IsSeed { get; init; }

    /// <summary>Whether each group is one source between the places of a grid. No rows can then fit to the noise.</summary>
    public bool IsPointSources { get; init; }

    /// <summary>Whether another set fits almost as well.</summary>
    public bool HasRival { get; init; }

    /// <summary>The directions of Y that hold all of their signal, if those are fewer than all.</summary>
    public int? Rank { get; init; }

    /// <summary>Of the noise alone, as far as it can be told from other misfit.</summary>
    public double Variance { get; init; }

    public double SquaredResidual { get; init; }

    /// <summary>Whether Y's singular values end in a floor of noise.</summary>
    public bool HasFloor { get; init; }

    /// <summary>Whether the signal's directions hold more misfit than the noise explains.</summary>
    public bool HasError { get; init; }

    /// <summary>Whether they leave a floor of noise that is plainly above the level that was given.</summary>
    public bool IsNoiseMistaken { get; init; }

    /// <summary>How many directions of the fit stand above the noise.</summary>
    public int Directions { get; init; }

    /// <summary>Whether they leave only rounding.</summary>
    public bool IsExact { get; init; }

    /// <summary>Whether some lie between columns and have no direction of their own, so that two rows on those columns would look the same.</summary>
    public bool MayBePairs { get; init; }

    public bool IsClear => Fits || (StandsOut && ExplainsMost);

    /// <summary>Whether so many offsets take more off this squared residual of the columns themselves than chance would.</summary>
    public bool GainsBySliding(double onColumns, int offsets, int parts) =>
        onColumns - SquaredResidual > offsets * Tails.Limit(Math.Max(1, offsets), double.PositiveInfinity, -Math.Log(RecoveryOptions.DefaultFalseAlarm / 10)) * Variance / parts;

    /// <summary>Of an answer with so many rows, before its audit.</summary>
    public SolveReport Report<T>(in Goal goal, in Signals<T> y, int size)
        where T : unmanaged, INumberBase<T>
    {
        bool isTooNoisy = IsNoiseMistaken && Math.Sqrt(Variance * y.Entries) > Outcome.MostExcess * goal.NoiseLevel;
        bool converges = goal.Count is not null || (IsClear && !isTooNoisy && (size > 0 || goal.NoiseLevel is not null));
        return new SolveReport
        {
            Status = size < goal.Count ? SolveStatus.RankReached : converges ? SolveStatus.Converged : SolveStatus.NoSparseFit,
            Doubt = !converges || !IsClear || Needed > goal.Count ? Doubt.DoesNotFit
                : HasError || IsPointSources ? Doubt.InexactModel
                : !IsExact && 2 * size >= y.Measurements + Math.Max(1, Directions) ? Doubt.NotUnique
                : HasRival ? Doubt.CloseRival
                : MayBePairs ? Doubt.Unresolved
                : Doubt.None,
            Method = SolverMethod.Greedy,
            SignalRank = Math.Max(1, Directions),
            NoiseDisagrees = IsNoiseMistaken,
            IsRoughlySparse = !IsClear && size > 1 && goal.Count is null,
            HasNearColumns = true,
        };
    }
}
