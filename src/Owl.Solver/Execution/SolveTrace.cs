namespace Owl.Solver.Execution;

/// <summary>What a report shows of one solve. Recording allocates, so it is off unless a trace is attached.</summary>
internal sealed class SolveTrace
{
    /// <summary>The singular values of Y, in the caller's units.</summary>
    public double[] SingularValues { get; set; } = [];

    /// <summary>The largest singular value that the noise alone would give, or null.</summary>
    public double? NoiseEdge { get; set; }

    /// <summary>The relative residual of each set of rows that was tried.</summary>
    public List<(int Iteration, double Value)> Residuals { get; } = [];

    /// <summary>The distance from stationarity at each step: the optimality residual, or the size of a fixed-point step.</summary>
    public List<(int Iteration, double Value)> Optimality { get; } = [];
}
