namespace Owl.Solver;

/// <summary>How well one count of columns does on held-out rows.</summary>
public sealed class HeldOutPoint
{
    internal HeldOutPoint(int count, double error, double spread) => (Count, Error, Spread) = (count, error, spread);

    /// <summary>The number of columns.</summary>
    public int Count { get; }

    /// <summary>The relative error over all folds.</summary>
    public double Error { get; }

    /// <summary>Its standard error, from how the folds differ.</summary>
    public double Spread { get; }
}
