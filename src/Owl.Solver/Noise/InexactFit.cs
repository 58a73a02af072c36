using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Noise;

/// <summary>Fits a few rows where A is a little wrong. The frame has a coordinate for each sensor.</summary>
internal readonly ref struct InexactFit<T>(Context<T> context, in Frame<T> frame, in Elbow elbow)
    where T : unmanaged, INumberBase<T>
{
    private readonly Frame<T> _frame = frame;
    private readonly Elbow _elbow = elbow;

    private Workspace Workspace => context.Workspace;

    /// <summary>The directions of Y that are fitted. Leaving out those of the noise keeps it out of Z.</summary>
    public int Rank => _elbow.Rank ?? _frame.Spectrum.Rank;

    /// <summary>Writes least squares on these rows and the required ones.</summary>
    public void Write(ReadOnlySpan<int> rows, Answer<T> answer)
    {
        using Workspace.Scope scope = Workspace.Open();
        answer.Refit(_frame, _frame.Rules.WithRequired(rows, Workspace), Rank);
    }

    /// <summary>Whether these rows, which were found with any signs, fit about as well with the signs that Z must have.</summary>
    public bool SuitSigns(ReadOnlySpan<int> rows)
    {
        // The signs may raise the squared residual by this factor, beyond what the lost freedom explains.
        const double Slack = 1.1;
        if (_frame.Rules.Signs == Signs.Free)
        {
            return true;
        }

        using Workspace.Scope scope = Workspace.Open();
        (Block<T> z, double free) = Neighbours<T>.Refit(_frame.Instance, rows, _frame.Y.Inside, context.Algebra);
        double lostFreedom = 1 + (0.5 * rows.Length / Math.Max(1, _frame.Y.Measurements - rows.Length));
        return !rows.IsEmpty && NonNegativeRefit<T>.Improve(context, _frame.Instance, _frame.Y.Inside, rows, z) <= (Slack * lostFreedom * free) + _frame.Y.ExactSquared;
    }

    /// <summary>
    /// By how many deviations the rows beyond the rank explain more than noise below the floor. Those that fit an error in A
    /// explain nothing there, since that error moves with the other rows.
    /// </summary>
    public double OwnDirection(ReadOnlySpan<int> rows)
    {
        if (rows.Length <= Rank || rows.Length > _frame.A.Dimension || Rank == _frame.Spectrum.Rank)
        {
            return 0;
        }

        using Workspace.Scope scope = Workspace.Open();
        var fit = new SensorFit<T>(_frame.A.Atoms(rows, Workspace), context.Algebra);
        Block<T> tail = _frame.Spectrum.Reduced(_frame.Spectrum.Rank).ColumnRange(Rank, _frame.Spectrum.Rank - Rank);
        double samples = (double)(rows.Length - Rank) * (_frame.Y.Count - Rank);
        double explained = context.Algebra.Product(fit.Basis, tail).SquaredNorm() / _elbow.Variance;
        return (explained - samples) / Math.Sqrt(2 * samples / _frame.Y.Parts);
    }

    /// <summary>Divides the misfit that an audit found between noise of at most this variance and the model's error. Returns the error's share of Y.</summary>
    public double ShareOutMisfit(double variance, Answer<T> audited)
    {
        Signals<T> y = _frame.Y;
        Span<double> deviations = audited.Findings.SensorNoise;
        double misfit = Vectors.SquaredNorm<double>(deviations) / y.Measurements;
        double noise = audited.Support.IsEmpty ? misfit : Math.Min(variance, misfit);
        foreach (ref double deviation in deviations)
        {
            deviation = deviation > 0 ? Math.Sqrt(noise) : 0;
        }

        return Math.Sqrt((misfit - noise) * Math.Max(0, y.Measurements - audited.Support.Length) * y.Count) / y.Norm;
    }
}
