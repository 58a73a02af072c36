using System.Diagnostics;
using Owl.Solver.Execution;

namespace Owl.Solver.Model;

/// <summary>
/// Minimises ½xᵀGx − bᵀx over x ≥ 0, for one b after another, by the active set of Lawson and Hanson. With shares c, it also keeps cᵀx = 1.
/// </summary>
internal ref struct NonNegativeSquares
{
    // A slope below this share of the largest entry of b is rounding.
    private const double FlatSlope = 1e-13;

    // A place whose squared distance from the others is below this share of its own is dependent on them.
    private const double LeastDistance = 1e-14;

    private const double GraceSeconds = 0.1;

    private readonly Block<double> _gram;
    private readonly ReadOnlySpan<double> _shares;
    private readonly Span<double> _aim;
    private readonly Span<double> _lever;
    private readonly Span<bool> _isSettled;
    private SupportFactor<double> _factor;

    /// <summary>Takes storage in the present scope. With shares it changes G, by a term that is constant where cᵀx = 1.</summary>
    public NonNegativeSquares(Block<double> gram, ReadOnlySpan<double> shares, Workspace workspace)
    {
        // That term keeps G regular for columns that are independent only as points, as a zero-sum spectrum and its opposite are.
        double weight = shares.IsEmpty ? 0 : 1 / Math.Pow(TensorPrimitives.Max(shares), 2);
        for (int i = 0; i < shares.Length; i++)
        {
            Vectors.Add(gram.Row(i), weight * shares[i], shares);
        }

        _gram = gram;
        _shares = shares;
        _aim = workspace.Span<double>(gram.Rows);
        _lever = workspace.Span<double>(gram.Rows);
        _isSettled = workspace.Span<bool>(gram.Rows);
        _factor = new SupportFactor<double>(gram.Rows, workspace);
    }

    /// <summary>In elements of <c>float</c>, which is the most for any type.</summary>
    public static long ScratchElements(long rows) => (4 * rows * rows) + (16 * rows) + 256;

    /// <summary>The Gram matrix of real rows, in new scratch.</summary>
    public static Block<double> GramOf<T>(Block<T> rows, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        Block<double> gram = workspace.Matrix<double>(rows.Rows, rows.Rows);
        for (int i = 0; i < rows.Rows; i++)
        {
            for (int j = 0; j <= i; j++)
            {
                gram[i, j] = gram[j, i] = Vectors.RealDot<T>(rows.Row(i), rows.Row(j));
            }
        }

        return gram;
    }

    /// <summary>Solves for each column of the correlations, from the same column of the values, which need not be feasible.</summary>
    /// <remarks>Once time is well past, the signals that are left only get the best multiple of their start, or its feasible one.</remarks>
    public void SolveAll<T>(Block<T> correlations, Block<T> values, Clock clock, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        using Workspace.Scope scope = workspace.Open();
        Span<double> b = workspace.Span<double>(values.Rows), x = workspace.Span<double>(values.Rows);
        long? upSince = null;
        for (int signal = 0; signal < values.Columns && values.Rows > 0; signal++)
        {
            for (int i = 0; i < x.Length; i++)
            {
                (b[i], x[i]) = (Scalar.Real(correlations[i, signal]), Math.Max(0, Scalar.Real(values[i, signal])));
            }

            upSince ??= clock.IsUp ? Stopwatch.GetTimestamp() : null;
            if (upSince is { } since && Stopwatch.GetElapsedTime(since).TotalSeconds > GraceSeconds)
            {
                Rescale(b, x);
            }
            else
            {
                Solve(b, x);
            }

            for (int i = 0; i < x.Length; i++)
            {
                values[i, signal] = Scalar.From<T>(x[i]);
            }
        }
    }

    private readonly void Rescale(scoped ReadOnlySpan<double> b, scoped Span<double> x)
    {
        if (!x.ContainsAnyExcept(0))
        {
            x[TensorPrimitives.IndexOfMax(b)] = 1;
        }

        double curvature = 0;
        for (int i = 0; i < x.Length; i++)
        {
            curvature += x[i] > 0 ? x[i] * Vectors.RealDot<double>(_gram.Row(i), x) : 0;
        }

        Vectors.Scale(x, !_shares.IsEmpty ? 1 / Vectors.RealDot(x, _shares) : curvature > 0 ? Math.Max(0, Vectors.RealDot(b, x) / curvature) : 0);
    }

    private void Solve(scoped ReadOnlySpan<double> b, scoped Span<double> x)
    {
        Begin(b, x);
        double flat = FlatSlope * Math.Abs(TensorPrimitives.MaxMagnitude(b));
        for (int step = 0, entered = -1; step < 10 + (5 * x.Length); step++)
        {
            double multiplier = Descend(b, x);

            // A place that rounding sends straight back must not be tried again.
            bool hasFailed = entered >= 0 && x[entered] == 0;
            for (int i = 0; !hasFailed && i < x.Length; i++)
            {
                _isSettled[i] = x[i] > 0;
            }

            do
            {
                if ((entered = Steepest(b, x, multiplier, flat)) < 0)
                {
                    return;
                }

                _isSettled[entered] = true;
            }
            while (!TryAppend(entered));
        }

        Descend(b, x);
    }

    private bool TryAppend(int place) => _factor.TryAppend(_gram, place, LeastDistance);

    private void DropZeros(scoped ReadOnlySpan<double> x)
    {
        for (int i = _factor.Count - 1; i >= 0; i--)
        {
            if (!(x[_factor.Places[i]] > 0))
            {
                _factor.RemoveAt(i);
            }
        }
    }

    // Makes the start feasible, and factors its positive places. Neighbouring signals mostly share them.
    private void Begin(scoped ReadOnlySpan<double> b, scoped Span<double> x)
    {
        DropZeros(x);
        _isSettled.Clear();
        foreach (int place in _factor.Places)
        {
            _isSettled[place] = true;
        }

        for (int place = 0; place < x.Length; place++)
        {
            x[place] = x[place] > 0 && (_isSettled[place] || TryAppend(place)) ? x[place] : 0;
        }

        if (_shares.IsEmpty)
        {
            return;
        }

        if (_factor.Count == 0 && TensorPrimitives.IndexOfMax(b) is int best && TryAppend(best))
        {
            x[best] = 1;
        }

        Vectors.Scale(x, 1 / Vectors.RealDot(x, _shares));
    }

    // Walks to the minimum on the listed places, and drops each that reaches zero on the way. Returns the multiplier of cᵀx = 1.
    private double Descend(scoped ReadOnlySpan<double> b, scoped Span<double> x)
    {
        while (true)
        {
            ReadOnlySpan<int> places = _factor.Places;
            double multiplier = Aim(b), reach = 1;
            int blocking = -1;
            for (int i = 0; i < places.Length; i++)
            {
                double value = x[places[i]];
                if (_aim[i] <= 0 && (value == 0 ? 0 : value / (value - _aim[i])) is var room && room <= reach)
                {
                    (reach, blocking) = (room, places[i]);
                }
            }

            for (int i = 0; i < places.Length; i++)
            {
                double moved = blocking < 0 ? _aim[i] : x[places[i]] + (reach * (_aim[i] - x[places[i]]));
                x[places[i]] = places[i] == blocking ? 0 : Math.Max(0, moved);
            }

            if (blocking < 0)
            {
                return multiplier;
            }

            DropZeros(x);
        }
    }

    private readonly double Aim(scoped ReadOnlySpan<double> b)
    {
        ReadOnlySpan<int> places = _factor.Places;
        Span<double> aim = _aim[..places.Length], lever = _lever[..places.Length];
        for (int i = 0; i < places.Length; i++)
        {
            (aim[i], lever[i]) = (b[places[i]], _shares.IsEmpty ? 0 : _shares[places[i]]);
        }

        _factor.Solve(aim);
        if (_shares.IsEmpty)
        {
            return 0;
        }

        _factor.Solve(lever);
        (double excess, double stiffness) = (-1, 0);
        for (int i = 0; i < places.Length; i++)
        {
            (excess, stiffness) = (excess + (_shares[places[i]] * aim[i]), stiffness + (_shares[places[i]] * lever[i]));
        }

        Vectors.Add(aim, -excess / stiffness, lever);
        return excess / stiffness;
    }

    private readonly int Steepest(scoped ReadOnlySpan<double> b, scoped ReadOnlySpan<double> x, double multiplier, double flat)
    {
        (int best, double steepest) = (-1, flat + (FlatSlope * Math.Abs(multiplier) * (_shares.IsEmpty ? 0 : _shares[0])));
        for (int i = 0; i < x.Length; i++)
        {
            double slope = _isSettled[i] ? 0 : b[i] - Vectors.RealDot<double>(_gram.Row(i), x) - (_shares.IsEmpty ? 0 : multiplier * _shares[i]);
            (best, steepest) = slope > steepest ? (i, slope) : (best, steepest);
        }

        return best;
    }
}
