using Owl.Solver.Criteria;

namespace Owl.Solver.Noise;

/// <summary>
/// Noise in which each sensor follows from those just before it, alike all along the row. So few numbers can be told from a source,
/// which any full covariance could absorb. It lies in new scratch.
/// </summary>
internal ref struct Autoregression<T>
    where T : unmanaged, INumberBase<T>
{
    private const int MostOrder = 8;
    private const int MostSteps = 100;

    // An order is taken if chance would give it once in e to this power.
    private const double Level = 9;

    private readonly LinearAlgebra<T> _algebra;

    // Row p: the filter that whitens a sensor with p before it, from its own weight backward. Noise keeps its variance.
    private readonly Block<T> _filters;

    /// <summary>Starts white.</summary>
    public Autoregression(int sensors, LinearAlgebra<T> algebra)
    {
        int most = Math.Min(MostOrder, sensors / 4);
        (_algebra, _filters) = (algebra, algebra.Workspace.Matrix<T>(most + 1, most + 1));
        _filters[0, 0] = T.One;
    }

    public int Order { get; private set; }

    private readonly Workspace Workspace => _algebra.Workspace;

    public static long ScratchElements(long atoms, long sensors, long signals) => (4 * sensors * (signals + atoms)) + SensorFit<T>.ScratchElements(atoms, sensors, signals) + 200;

    /// <summary>Whether neighbouring sensors' residuals are more alike than the fit alone would make them.</summary>
    /// <param name="residual">By sensor.</param>
    /// <param name="basis">The fit's, as rows.</param>
    /// <param name="signals">How many independent ones the residual has.</param>
    /// <param name="parts">The degrees of freedom in one entry.</param>
    /// <param name="workspace">For scratch.</param>
    public static bool IsEvident(Block<T> residual, Block<T> basis, double signals, int parts, Workspace workspace)
    {
        using Workspace.Scope scope = workspace.Open();
        double spare = residual.Rows - basis.Rows, squared = residual.SquaredNorm();
        if (spare < 2 || !(squared > 0))
        {
            return false;
        }

        T excess = Scalar.Times(Lagged(residual, 1), 1 / squared) + Scalar.Times(Lagged(workspace.AdjointOf(basis), 1), 1 / spare);
        return Scalar.AbsSquared(excess) * spare * signals > Tails.Limit(parts, double.PositiveInfinity, Level);
    }

    /// <summary>Fits it to what these columns leave of Y, by expectation-maximisation of the restricted likelihood.</summary>
    /// <param name="columns">M×s.</param>
    /// <param name="y">M×K, or that in fewer columns.</param>
    /// <param name="signals">K.</param>
    /// <param name="parts">The degrees of freedom in one entry.</param>
    public void Learn(Block<T> columns, Block<T> y, int signals, int parts)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<T> lags = Workspace.Span<T>(_filters.Rows);
        double spare = y.Rows - columns.Columns, before = double.PositiveInfinity;
        Order = 0;
        for (int step = 0; step < MostSteps && spare >= 2 && (step == 0 || Order > 0); step++)
        {
            using Workspace.Scope stepping = Workspace.Open();
            var fit = new SensorFit<T>(Workspace.AdjointOf(Whiten(Workspace.CopyOf(columns))), _algebra);
            Block<T> residual = Whiten(Workspace.CopyOf(y));
            fit.Subtract(residual);
            double variance = residual.SquaredNorm() / spare / signals;

            // The fit has taken the noise in its own span, and what is expected there takes its place.
            Block<T> taken = Colour(Workspace.AdjointOf(fit.Basis));
            Colour(residual);
            for (int lag = 0; lag < lags.Length; lag++)
            {
                lags[lag] = Scalar.Times(Scalar.Times(Lagged(residual, lag), 1.0 / signals) + Scalar.Times(Lagged(taken, lag), variance), 1.0 / (y.Rows - lag));
            }

            double left = Solve(lags, Tails.Limit(parts, double.PositiveInfinity, Level) / spare / signals);
            (step, before) = Math.Abs(Math.Log(left / before)) < 0.02 / Math.Sqrt(spare * signals) ? (MostSteps, left) : (step, left);
        }
    }

    /// <summary>The deviance of Y as this noise and Gaussian sources of any covariance on these columns, plus what each order had to gain.</summary>
    public readonly double Cost(Block<T> columns, Block<T> y, int signals, int parts)
    {
        using Workspace.Scope scope = Workspace.Open();
        int spare = y.Rows - columns.Columns;
        if (spare < 1)
        {
            return double.PositiveInfinity;
        }

        Block<T> residual = Whiten(Workspace.CopyOf(y));
        Block<T> fitted = new SensorFit<T>(Workspace.AdjointOf(Whiten(Workspace.CopyOf(columns))), _algebra).Subtract(residual);
        Span<double> energies = Workspace.Span<double>(fitted.Rows);
        if (!energies.IsEmpty)
        {
            _algebra.Eigen(_algebra.Gram(fitted, Adjoint.Right), energies);
        }

        // No direction has less variance than the noise.
        double noise = residual.SquaredNorm() / spare, deviance = spare * Math.Log(noise);
        foreach (double energy in energies)
        {
            deviance += energy > noise ? Math.Log(energy) : Math.Log(noise) + (energy / noise) - 1;
        }

        for (int i = 0; i < y.Rows; i++)
        {
            deviance -= 2 * Math.Log(Scalar.Real(_filters[Math.Min(i, Order), 0]));
        }

        return (parts * signals * deviance) + (2 * Level * Order);
    }

    /// <summary>Whitens the columns in place, and returns them.</summary>
    public readonly Block<T> Whiten(Block<T> columns)
    {
        for (int i = columns.Rows - 1; i >= 0; i--)
        {
            ReadOnlySpan<T> filter = _filters.Row(Math.Min(i, Order));
            Vectors.Multiply(columns.Row(i), filter[0]);
            for (int lag = 1; lag <= Math.Min(i, Order); lag++)
            {
                Vectors.Add(columns.Row(i), filter[lag], columns.Row(i - lag));
            }
        }

        return columns;
    }

    // Σ of each row times the conjugate of the one so far before it.
    private static T Lagged(Block<T> columns, int lag)
    {
        T sum = T.Zero;
        for (int i = lag; i < columns.Rows; i++)
        {
            sum += Vectors.Dot<T>(columns.Row(i), columns.Row(i - lag));
        }

        return sum;
    }

    // The reverse of whitening.
    private readonly Block<T> Colour(Block<T> columns)
    {
        for (int i = 0; i < columns.Rows; i++)
        {
            ReadOnlySpan<T> filter = _filters.Row(Math.Min(i, Order));
            for (int lag = 1; lag <= Math.Min(i, Order); lag++)
            {
                Vectors.Add(columns.Row(i), -filter[lag], columns.Row(i - lag));
            }

            Vectors.Scale(columns.Row(i), 1 / Scalar.Real(filter[0]));
        }

        return columns;
    }

    // Levinson's recursion, up to the last order whose squared reflection passes the bound. Returns the variance that is not predicted.
    private double Solve(ReadOnlySpan<T> lags, double bound)
    {
        (double share, double left) = (1, 1);
        Order = 0;
        for (int order = 1; order < lags.Length; order++)
        {
            Span<T> last = _filters.Row(order - 1), next = _filters.Row(order);
            T error = T.Zero;
            for (int lag = 0; lag < order; lag++)
            {
                error += last[lag] * lags[order - lag];
            }

            T reflection = Scalar.Times(error, -1 / (Math.Sqrt(share) * Scalar.Real(lags[0])));
            double kept = 1 - Scalar.AbsSquared(reflection);
            if (!(kept > Math.Sqrt(Scalar.Epsilon<T>())))
            {
                break;
            }

            for (int lag = 0; lag <= order; lag++)
            {
                next[lag] = Scalar.Times((lag < order ? last[lag] : T.Zero) + (lag > 0 ? reflection * Scalar.Conjugate(last[order - lag]) : T.Zero), 1 / Math.Sqrt(kept));
            }

            share *= kept;
            (Order, left) = 1 - kept > bound ? (order, share) : (Order, left);
        }

        return left * Scalar.Real(lags[0]);
    }
}
