namespace Owl.Solver;

/// <summary>How the K×K weight W of the penalty is held.</summary>
internal enum WeightForm
{
    /// <summary>Whichever is cheaper at each step.</summary>
    Auto,

    /// <summary>A K×K Cholesky factor.</summary>
    Dense,

    /// <summary>From a pivoted QR of the non-zero rows, in memory proportional to NK.</summary>
    LowRank,
}
