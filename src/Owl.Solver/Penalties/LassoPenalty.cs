using System.Runtime.CompilerServices;
using Owl.Solver.Model;

namespace Owl.Solver.Penalties;

/// <summary>
/// ℓ2,1 on a working set, where rows of Z are held as columns: its value, prox and violation. Each group costs √(Σ t²‖z‖²)
/// over its rows, and the signs restrict Z.
/// </summary>
internal readonly ref struct LassoPenalty<T>(RowRules rules, LinearAlgebra<T> algebra)
    where T : unmanaged, INumberBase<T>
{
    private const int MostNewtonSteps = 50;

    private readonly bool _hasGroups = rules.HasGroups;

    /// <summary>t for each place.</summary>
    public ReadOnlySpan<double> Thresholds { get; init; }

    /// <summary>What each place's violation of stationarity is multiplied by. It turns t into the row's weight.</summary>
    public ReadOnlySpan<double> Units { get; init; }

    /// <summary>On the simplex, the row c for which cZ is 1 in every signal.</summary>
    public Block<T>? Shares { get; init; }

    public GroupMap Groups => rules.Groups;

    public bool IsSigned { get; } = rules.Signs != Signs.Free;

    private Workspace Workspace => algebra.Workspace;

    public double Value(Block<T> zAdjoint)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<double> norms = Norms(zAdjoint, Thresholds);
        double sum = 0;
        for (int j = 0; j < norms.Length; j += SizeAt(j))
        {
            sum += norms[j];
        }

        return sum;
    }

    /// <summary>Replaces V, which is whole groups from this place on, by the minimum of ½·curvature·‖Z − V‖² plus the penalty. It ignores the sums.</summary>
    public void Prox(Block<T> vAdjoint, int first, double curvature)
    {
        using Workspace.Scope scope = Workspace.Open();
        if (IsSigned)
        {
            vAdjoint.ClipBelowZero();
        }

        Span<T> squares = Workspace.Span<T>(vAdjoint.Columns);
        Span<double> factors = Workspace.Span<double>(squares.Length);
        ColumnKernels.SumSquares(vAdjoint, squares);
        for (int j = 0, size; j < squares.Length; j += size)
        {
            size = SizeAt(first + j);
            WriteShrinkage(squares.Slice(j, size), Thresholds.Slice(first + j, size), curvature, factors.Slice(j, size));
        }

        ColumnKernels.Scale(vAdjoint, factors, vAdjoint, Workspace);
    }

    /// <summary>Gives a place that is no part of a group its best row: z + slope, shrunk by t. False if that is no change.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Settle(Block<T> zAdjoint, int place, ReadOnlySpan<T> slope, Span<T> change)
    {
        (double squared, double threshold, bool isSigned) = (0, Thresholds[place], IsSigned);
        for (int k = 0; k < change.Length; k++)
        {
            change[k] = zAdjoint[k, place] + slope[k];
            if (isSigned && T.IsNegative(change[k]))
            {
                change[k] = T.Zero;
            }

            squared += Scalar.AbsSquared(change[k]);
        }

        double factor = squared > threshold * threshold ? 1 - (threshold / Math.Sqrt(squared)) : 0;
        bool hasMoved = false;
        for (int k = 0; k < change.Length; k++)
        {
            T next = Scalar.Times(change[k], factor);
            (change[k], zAdjoint[k, place]) = (next - zAdjoint[k, place], next);
            hasMoved |= !T.IsZero(change[k]);
        }

        return hasMoved;
    }

    /// <summary>The squared violation of stationarity. A non-zero group's slopes must be the penalty's gradient, and a zero group's within its weight.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Violation(Block<T> zAdjoint, Block<T> slopes)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<double> norms = Norms(zAdjoint, Thresholds);
        Block<T> gaps = Gaps(zAdjoint, slopes, norms);
        if (Shares is { } shares)
        {
            algebra.Multiply(Multipliers(zAdjoint, slopes), shares, gaps, Adjoint.Left, -1, 1);
        }

        for (int k = 0; IsSigned && k < gaps.Rows; k++)
        {
            ForgiveBlocked(zAdjoint.Row(k), gaps.Row(k));
        }

        Span<double> left = Norms(gaps, Units);
        ReadOnlySpan<double> weights = rules.Weights;
        double sum = 0;
        for (int j = 0; j < norms.Length; j += SizeAt(j))
        {
            double excess = norms[j] > 0 ? left[j] : Math.Max(0, left[j] - weights[j]);
            sum += excess * excess;
        }

        return sum;
    }

    /// <summary>The multiplier of each signal's sum, as a row in new scratch. At the minimum all its positive entries give the same, and this is their mean.</summary>
    public Block<T> Multipliers(Block<T> zAdjoint, Block<T> slopes)
    {
        Block<T> multipliers = Workspace.Matrix<T>(1, zAdjoint.Rows);
        using Workspace.Scope scope = Workspace.Open();
        Block<T> gaps = Gaps(zAdjoint, slopes, Norms(zAdjoint, Thresholds));
        for (int k = 0; k < gaps.Rows; k++)
        {
            multipliers[0, k] = Vectors.Dot<T>(zAdjoint.Row(k), gaps.Row(k));
        }

        return multipliers;
    }

    /// <summary>On the simplex, scales each signal to its sum. One that is zero goes to the first place.</summary>
    public void KeepSums(Block<T> zAdjoint)
    {
        for (int k = 0; Shares is { } shares && k < zAdjoint.Rows; k++)
        {
            Span<T> signal = zAdjoint.Row(k);
            signal[0] = signal.ContainsAnyExcept(T.Zero) ? signal[0] : T.One;
            Vectors.Scale(signal, 1 / Vectors.RealDot<T>(signal, shares.Row(0)));
        }
    }

    // An entry at zero may be pulled further down.
    private static void ForgiveBlocked(ReadOnlySpan<T> values, Span<T> gaps)
    {
        for (int j = 0; j < values.Length; j++)
        {
            gaps[j] = T.IsZero(values[j]) && T.IsNegative(gaps[j]) ? T.Zero : gaps[j];
        }
    }

    // A row shrinks by ρ/(ρ + b), with b = t²/curvature and ρ the group's cost afterwards. So f = Σ t²‖v‖²/(ρ + b)² is 1, or ρ is 0.
    // Newton's method on 1/√f rises to that from a lower bound, which is exact where the thresholds are equal.
    private static void WriteShrinkage(ReadOnlySpan<T> squares, ReadOnlySpan<double> t, double curvature, Span<double> factors)
    {
        (double costSquared, double largest) = (0, 0);
        for (int j = 0; j < t.Length; j++)
        {
            factors[j] = t[j] * t[j] / curvature;
            (costSquared, largest) = (costSquared + (t[j] * t[j] * Scalar.Real(squares[j])), Math.Max(largest, factors[j]));
        }

        double cost = Math.Sqrt(costSquared) > largest ? Math.Sqrt(costSquared) - largest : 0;
        for (int step = 0; step < MostNewtonSteps && t.Length > 1; step++)
        {
            (double f, double fall) = (0, 0);
            for (int j = 0; j < t.Length; j++)
            {
                double term = Scalar.Real(squares[j]) * t[j] * t[j] / (cost + factors[j]) / (cost + factors[j]);
                (f, fall) = (f + term, fall + (term / (cost + factors[j])));
            }

            if (!(f > 1 + (100 * Scalar.Epsilon<double>())))
            {
                break;
            }

            cost += (Math.Sqrt(f) - 1) * f / fall;
        }

        foreach (ref double factor in factors)
        {
            factor = factor > 0 ? cost / (cost + factor) : 1;
        }
    }

    private int SizeAt(int place) => _hasGroups ? rules.GroupSize(place) : 1;

    // The slopes less the penalty's gradient, in new scratch.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Block<T> Gaps(Block<T> zAdjoint, Block<T> slopes, ReadOnlySpan<double> norms)
    {
        Block<T> gaps = Workspace.Matrix<T>(zAdjoint.Rows, norms.Length);
        Span<double> pulls = Workspace.Span<double>(norms.Length);
        for (int j = 0; j < pulls.Length; j++)
        {
            pulls[j] = norms[j] > 0 ? Thresholds[j] * (Thresholds[j] / norms[j]) : 0;
        }

        ColumnKernels.Scale(zAdjoint, pulls, gaps, Workspace);
        gaps.SetSum(slopes, -1, gaps);
        return gaps;
    }

    // For each place, the norm of its group's scaled columns, in new scratch.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Span<double> Norms(Block<T> columns, ReadOnlySpan<double> scales)
    {
        Span<double> norms = Workspace.Span<double>(scales.Length);
        Span<T> squares = Workspace.Span<T>(scales.Length);
        ColumnKernels.SumSquares(columns, squares);
        for (int j = 0; j < norms.Length; j++)
        {
            norms[j] = scales[j] * Math.Sqrt(Scalar.Real(squares[j]));
        }

        rules.PoolAll(norms);
        return norms;
    }
}
