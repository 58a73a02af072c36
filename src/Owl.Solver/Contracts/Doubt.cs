namespace Owl.Solver;

/// <summary>Why the rows of an answer are not certified. Later releases may add reasons.</summary>
public enum Doubt
{
    /// <summary>The method does not test its rows: the answer is penalised, a baseline's, or needed no search.</summary>
    NotTested = 0,

    /// <summary>There is no doubt: the rows are certified.</summary>
    None = 1,

    /// <summary>A budget, a token or the iteration limit stopped the search first.</summary>
    Interrupted = 2,

    /// <summary>The rows leave more of Y than noise would.</summary>
    DoesNotFit = 3,

    /// <summary>So many rows could fit this well by chance.</summary>
    CouldBeChance = 4,

    /// <summary>There are too few measurements, for this many rows and this rank, to rule out other rows.</summary>
    NotUnique = 5,

    /// <summary>The noise had to be judged from the fit itself, and is a large share of Y.</summary>
    NoiseIsGuessed = 6,

    /// <summary>Another row could replace one of these and fit almost as well.</summary>
    CloseRival = 7,

    /// <summary>Y holds more than noise beyond the rank that was given.</summary>
    RankTooLow = 8,

    /// <summary>What the rows leave differs between sensors or signals, or has outliers, so the tests for white noise do not apply.</summary>
    UnevenNoise = 9,

    /// <summary>The rows are the few that stand out. What they leave beyond the noise is put down to an error in A.</summary>
    InexactModel = 10,

    /// <summary>One row could be two close sources, or two rows one source between them.</summary>
    Unresolved = 11,

    /// <summary>The columns crowd into few of their dimensions, so that other rows could fit as well.</summary>
    CrowdedColumns = 12,

    /// <summary>What the rows leave is correlated between sensors, in a way that Y does not fully show.</summary>
    CorrelatedNoise = 13,
}
