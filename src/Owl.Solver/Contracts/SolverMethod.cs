namespace Owl.Solver;

/// <summary>The algorithm that finds the rows or columns. docs/methods.md compares them.</summary>
public enum SolverMethod
{
    /// <summary>Tries several methods, cheapest first, and refits the best rows. What it tries may improve between releases.</summary>
    Auto = 0,

    /// <summary>A stationary point of the owl objective, by the fastest route.</summary>
    Owl = 1,

    /// <summary>The proximal gradient method of Petrosyan, Pieper and Tran, as published.</summary>
    OwlPaper = 2,

    /// <summary>The convex ℓ2,1 norm, also known as the group lasso.</summary>
    L21 = 3,

    /// <summary>Rank-aware sparse Bayesian learning, with exchanges and pruning.</summary>
    Sbl = 4,

    /// <summary>Greedy selection with exchanges.</summary>
    Greedy = 5,

    /// <summary>Rank-aware order recursive matching pursuit.</summary>
    RaOrmp = 6,

    /// <summary>Subspace-augmented MUSIC.</summary>
    SaMusic = 7,

    /// <summary>Simultaneous normalised iterative hard thresholding.</summary>
    Sniht = 8,

    /// <summary>Pivoted QR. It is for selection only.</summary>
    Qr = 9,
}
