namespace Owl.Solver.Model;

/// <summary>The constraint on the entries of Z.</summary>
internal enum Signs
{
    Free,
    NonNegative,

    /// <summary>Non-negative, and each column of Z adds up to 1.</summary>
    Simplex,
}
