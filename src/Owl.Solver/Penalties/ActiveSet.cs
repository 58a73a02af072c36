using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Penalties;

/// <summary>
/// The lasso of one real signal on a working set. The objective is quadratic while no sign changes, so each round
/// takes in the violators and goes to that minimum, dropping each row that reaches zero on the way.
/// </summary>
internal sealed class ActiveSet<T>(Context<T> context, GramSystem<T> system)
    where T : unmanaged, INumberBase<T>
{
    private const int MostRounds = 200;

    // Rounds in which no row enters or leaves only refine the last solve.
    private const int MostRefinements = 3;
    private const int FewestEntering = 8;

    private SupportFactor<T> _factor;

    private static double ObjectiveRounding => 1000 * Scalar.Epsilon<T>();

    private Workspace Workspace => context.Workspace;

    private Span<T> Z => system.ZAdjoint.Row(0);

    public static long ScratchElements(long capacity) => SupportFactor<T>.ScratchElements(capacity) + (12 * capacity);

    /// <summary>Starts with storage in the present scope. It takes none unless the system is scalar.</summary>
    public void Open() => _factor = new SupportFactor<T>(system.IsScalar ? system.Capacity : 0, Workspace);

    /// <summary>Follows <see cref="GramSystem{T}.Keep"/>.</summary>
    public void Keep(ReadOnlySpan<bool> marks)
    {
        for (int i = _factor.Count - 1; i >= 0; i--)
        {
            if (!marks[_factor.Places[i]])
            {
                _factor.RemoveAt(i);
            }
        }

        foreach (ref int place in _factor.Places)
        {
            place = marks[..place].Count(true);
        }
    }

    /// <summary>True once the squared violation of stationarity is within the goal. False if rounding, or the solve's time, stops it first.</summary>
    public bool Run(in LassoPenalty<T> penalty, double goal)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> lastZ = Workspace.Matrix<T>(1, system.Count);
        system.Refresh();
        Follow();
        for (int round = 0, refinements = 0; penalty.Violation(system.ZAdjoint, system.Slopes) > goal; round++)
        {
            if (round == MostRounds || refinements == MostRefinements || !context.MayGoOn)
            {
                return false;
            }

            context.CountIteration();
            lastZ.CopyFrom(system.ZAdjoint);
            double before = system.Objective(system.ZAdjoint, system.Slopes, penalty);
            bool hasGrown = Admit(penalty, goal / system.Count, mayForce: round > 0);
            bool hasShrunk = Descend(penalty.Thresholds);
            refinements = hasGrown || hasShrunk ? 0 : refinements + 1;
            system.Refresh();
            if (!(system.Objective(system.ZAdjoint, system.Slopes, penalty) <= before + (ObjectiveRounding * Math.Abs(before))))
            {
                // The members are too nearly dependent for this precision.
                system.ZAdjoint.CopyFrom(lastZ);
                _factor.Clear();
                return false;
            }
        }

        return true;
    }

    // Z may have been set from outside. A row of it that depends on the others starts again from zero.
    private void Follow()
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<T> z = Z;
        Span<bool> isMember = Workspace.Span<bool>(z.Length);
        isMember.Clear();
        for (int i = _factor.Count - 1; i >= 0; i--)
        {
            isMember[_factor.Places[i]] = true;
            if (T.IsZero(z[_factor.Places[i]]))
            {
                _factor.RemoveAt(i);
            }
        }

        Span<int> missing = Workspace.Span<int>(z.Length);
        (int count, int before) = (0, _factor.Count);
        for (int place = 0; place < z.Length; place++)
        {
            missing[count] = place;
            count += isMember[place] || T.IsZero(z[place]) ? 0 : 1;
        }

        _factor.Append(system.Gram, missing[..count], context.Algebra);
        if (_factor.Count < before + count)
        {
            foreach (int place in missing[..count])
            {
                z[place] = _factor.Places[before..].Contains(place) ? z[place] : T.Zero;
            }

            system.Refresh();
        }
    }

    // Appends the worst of the zero rows whose squared violation is above the floor. True if there was any.
    private bool Admit(in LassoPenalty<T> penalty, double floor, bool mayForce)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<T> z = Z, slopes = system.Slopes.Row(0);
        Span<int> places = Workspace.Span<int>(z.Length);
        Span<double> keys = Workspace.Span<double>(z.Length);
        int count = 0;
        for (int place = 0; place < z.Length; place++)
        {
            double pull = penalty.IsSigned ? Scalar.Real(slopes[place]) : Math.Abs(Scalar.Real(slopes[place]));
            double excess = penalty.Units[place] * (pull - penalty.Thresholds[place]);
            (places[count], keys[count]) = (place, -excess);
            count += T.IsZero(z[place]) && excess > 0 && excess * excess > floor ? 1 : 0;
        }

        Ordering.Sort(keys[..count], places[..count]);
        int before = _factor.Count;
        _factor.Append(system.Gram, places[..Math.Min(count, FewestEntering + (before / 8))], context.Algebra);

        // When the rows span everything, one can enter only by pushing another out.
        if (count > 0 && _factor.Count == before && mayForce)
        {
            _factor.Force(system.Gram, places[0]);
        }

        return _factor.Count > before;
    }

    // True if a row left.
    private bool Descend(ReadOnlySpan<double> thresholds)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<T> z = Z, slopes = system.Slopes.Row(0), step = Workspace.Span<T>(_factor.Count);

        // By place: the sign that each member keeps, and the slope beyond what its penalty takes.
        Span<double> signs = Workspace.Span<double>(z.Length), surplus = Workspace.Span<double>(z.Length);
        foreach (int place in _factor.Places)
        {
            signs[place] = Math.CopySign(1, Scalar.Real(T.IsZero(z[place]) ? slopes[place] : z[place]));
            surplus[place] = Scalar.Real(slopes[place]) - (signs[place] * thresholds[place]);
        }

        int before = _factor.Count;
        for (double length = 0; length < 1 && _factor.Count > 0 && !context.Clock.IsUp;)
        {
            step = step[.._factor.Count];
            for (int i = 0; i < step.Length; i++)
            {
                step[i] = Scalar.From<T>(surplus[_factor.Places[i]]);
            }

            _factor.Solve(step);
            length = Advance(step, signs, surplus);
        }

        return _factor.Count < before;
    }

    // Moves until the first row reaches zero, and drops those that do. Returns the share of the step that was taken.
    private double Advance(ReadOnlySpan<T> step, ReadOnlySpan<double> signs, Span<double> surplus)
    {
        Span<T> z = Z;
        double length = 1;
        for (int i = 0; i < step.Length; i++)
        {
            int place = _factor.Places[i];
            length = Math.Min(length, ShareToZero(z[place], step[i], signs[place]));
        }

        for (int i = step.Length - 1; i >= 0; i--)
        {
            int place = _factor.Places[i];
            bool isBlocked = ShareToZero(z[place], step[i], signs[place]) <= length;
            z[place] = isBlocked ? T.Zero : z[place] + Scalar.Times(step[i], length);
            surplus[place] *= 1 - length;
            if (isBlocked || (length == 1 && T.IsZero(z[place])))
            {
                _factor.RemoveAt(i);
            }
        }

        return length;
    }

    private static double ShareToZero(T value, T step, double sign) =>
        Scalar.Real(step) * sign < 0 ? Math.Abs(Scalar.Real(value) / Scalar.Real(step)) : double.PositiveInfinity;
}
