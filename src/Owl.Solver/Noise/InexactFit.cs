using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Noise;

/// <summary>Makes an answer of rows that were tested with any signs, and whose columns may be a little wrong. It has a coordinate for each sensor.</summary>
internal readonly ref struct InexactFit<T>(Context<T> context, in Instance<T> instance, Sources sources)
    where T : unmanaged, INumberBase<T>
{
    private readonly Instance<T> _instance = instance;

    private Workspace Workspace => context.Workspace;

    private RowRules Rules => _instance.Rules;

    /// <summary>Writes least squares on their columns and the required ones. With a frame, it leaves out Y's directions beyond the rank.</summary>
    public void Write(Answer<T> answer, in Frame<T>? frame = null, int? rank = null)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<int> rows = Rules.WithRequired(Rules.Groups.ColumnsOf(sources.Groups, Workspace), Workspace);
        if (frame is { } whole && rank < whole.Spectrum.Rank)
        {
            answer.Refit(whole, rows, rank.Value);
        }
        else
        {
            answer.Refit(_instance, rows);
        }

        Block<double> offsets = answer.Findings.Place(sources.Offsets.Rows > 0 ? rows.Length : 0);
        for (int i = 0; i < sources.Offsets.Rows; i++)
        {
            sources.Offsets.Row(i).CopyTo(offsets.Row(rows.IndexOf(sources.Groups[i])));
        }
    }

    /// <summary>Whether they fit about as well with the signs that Z must have.</summary>
    public bool SuitSigns()
    {
        // The signs may raise the squared residual by this factor, beyond what the lost freedom explains.
        const double Slack = 1.1;
        if (Rules.Signs == Signs.Free)
        {
            return true;
        }

        using Workspace.Scope scope = Workspace.Open();
        Span<int> rows = Rules.Groups.ColumnsOf(sources.Groups, Workspace);
        (Block<T> z, double free) = Neighbours<T>.Refit(_instance, rows, _instance.Y.Inside, context.Algebra);
        double lostFreedom = 1 + (0.5 * rows.Length / Math.Max(1, _instance.Y.Measurements - rows.Length));
        return !rows.IsEmpty && NonNegativeRefit<T>.Improve(context, _instance, _instance.Y.Inside, rows, z) <= (Slack * lostFreedom * free) + _instance.Y.ExactSquared;
    }

    /// <summary>
    /// Divides an audited answer's misfit between noise of at most this variance and an error in A, of which a source's distance from
    /// its column is one. Returns the error's share of Y.
    /// </summary>
    public double ShareOutMisfit(double variance, Answer<T> audited)
    {
        Signals<T> y = _instance.Y;
        Span<double> deviations = audited.Findings.SensorNoise;
        double misfit = Vectors.SquaredNorm<double>(deviations) / y.Measurements, entries = Math.Max(0.0, y.Measurements - audited.Support.Length) * y.Count;
        double noise = audited.Support.IsEmpty ? misfit : Math.Min(variance, misfit);
        foreach (ref double deviation in deviations)
        {
            deviation = deviation > 0 ? Math.Sqrt(noise) : 0;
        }

        using Workspace.Scope scope = Workspace.Open();
        double squared = sources.Offsets.Rows > 0 ? Neighbours<T>.Refit(_instance, audited.Support, y.Inside, context.Algebra).SquaredResidual : misfit * entries;
        return Math.Sqrt(Math.Max(0, squared - (noise * entries))) / y.Norm;
    }
}
