namespace Owl.Solver;

/// <summary>A column that some folds chose in place of a similar one.</summary>
public sealed class StandIn
{
    internal StandIn(int column, int substitute, int folds, double correlation) =>
        (Column, Substitute, Folds, Correlation) = (column, substitute, folds, correlation);

    /// <summary>The column that they did without.</summary>
    public int Column { get; }

    /// <summary>The one that they had.</summary>
    public int Substitute { get; }

    /// <summary>How many folds did so.</summary>
    public int Folds { get; }

    /// <summary>The size of the two columns' correlation, over all rows.</summary>
    public double Correlation { get; }
}
