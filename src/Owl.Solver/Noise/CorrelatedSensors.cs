using System.Diagnostics.CodeAnalysis;
using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Noise;

/// <summary>
/// Where a search ends in a residual that is correlated between sensors, this learns that correlation and searches again.
/// If it cannot, the first answer stands, with its doubt.
/// </summary>
[SuppressMessage("Design", "CA1001", Justification = "The filtered problem holds memory only during a solve, which disposes it.")]
internal sealed class CorrelatedSensors<T>(Context<T> context, IMethod<T> search, bool isOnAGrid) : IMethod<T>
    where T : unmanaged, INumberBase<T>
{
    private const int MostRounds = 8;

    private readonly Answer<T> _trial = new(context);
    private readonly Survey<T> _survey = new(context.Algebra);
    private readonly FilteredProblem<T> _filtered = new(context);

    public long ScratchElements
    {
        get
        {
            (Shape shape, long m) = (context.Shape, context.Shape.Sensors);
            long learning = Autoregression<T>.ScratchElements(shape.Rank, m, shape.Signals) + Likelihood<T>.ScratchElements(shape.Rank, m, shape.Signals) + (m * (shape.Signals + (3L * shape.Rank)));
            return Answer<T>.ScratchElements(shape) + FilteredProblem<T>.ScratchElements(shape) + Math.Max(search.ScratchElements, learning + CaponTest<T>.ScratchElements(shape));
        }
    }

    private Workspace Workspace => context.Workspace;

    public SolveReport Solve(in Instance<T> instance, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        SolveReport report = search.Solve(instance, goal, start, answer);
        bool mayLearn = !instance.Design.AvoidsCopy && instance.Design.Whitener is null or { IsDiagonal: true } && goal is { NoiseLevel: not 0, Tolerance: null };
        if (!mayLearn || !(report.HasCorrelatedResidual || MayHideIt(report, goal)) || !context.MayGoOn)
        {
            return report;
        }

        answer.Save();
        report = TryAlongTheSensors(instance, goal, report, answer) ?? report;
        return (report.HasCorrelatedResidual ? TryAnyCovariance(instance, goal, report, answer) : null) ?? report;
    }

    // Null unless an autoregression is a likelier account of Y than the first answer. It may leave some of the correlation.
    private SolveReport? TryAlongTheSensors(in Instance<T> instance, in Goal goal, in SolveReport first, Answer<T> answer)
    {
        using Workspace.Scope scope = _trial.Open(instance.Y.Count);
        var noise = new Autoregression<T>(instance.Y.Measurements, context.Algebra);
        Block<T> y = context.Algebra.Narrowed(instance.Y.Whole);
        double least = Cost(noise, instance, y, Columns(instance, answer));

        // One row too many is no crowd.
        int mostKept = answer.Support.Length - (first.HasCorrelatedResidual ? 0 : 2);
        bool isWorthASearch = Explain(ref noise, instance, goal, y, answer, mostKept) < least && (goal.Count is null || LeavesWhite(noise, instance, y, answer));
        SolveReport? learned = null;
        for (int round = 1, size = -1; isWorthASearch && noise.Order > 0 && context.MayGoOn; round++)
        {
            using Workspace.Scope filtering = Workspace.Open();
            using FilteredProblem<T> disposing = _filtered;
            _trial.Set([]);
            _trial.Save();
            SolveReport report = search.Solve(_filtered.Open(instance, noise), goal with { NoiseLevel = null }, default, _trial);

            // The correlation must still show once these rows are fitted.
            double cost = Learn(ref noise, instance, y, Columns(instance, _trial));
            bool isSound = report.Status == SolveStatus.Converged || (report.Status == SolveStatus.NoSparseFit && _trial.Support.Length <= 1);
            bool isWhite = report is { HasCorrelatedResidual: false, WeighsSensors: false, Doubt: not Doubt.UnevenNoise } && LeavesWhite(noise, instance, y, _trial);
            double costOfFewer = Explain(ref noise, instance, goal, y, _trial, _trial.Support.Length);
            if (isSound && noise.Order > 0 && cost <= least && cost < costOfFewer + RowCost(instance.Rules))
            {
                // With few signals, a faint source on a grid looks like more of the correlation.
                bool mayHideASource = isOnAGrid && !CaponTest<T>.HasSignals(instance.Y);
                _filtered.Restore(_trial, answer);
                (least, learned) = (cost, report with { WhitensSensors = true, HasCorrelatedResidual = !isWhite, Doubt = !isWhite || (mayHideASource && report.IsCertified) ? Doubt.CorrelatedNoise : report.Doubt });
            }

            bool hasSettled = _trial.Support.Length == size || round == MostRounds || (learned is not null && cost > least);
            size = _trial.Support.Length;
            isWorthASearch = !hasSettled && (costOfFewer < cost - RowCost(instance.Rules) || !(isWhite && report.IsCertified));
        }

        return learned;
    }

    // On a grid, a crowd of weak rows fits correlated noise, and may leave it white.
    private bool MayHideIt(in SolveReport report, in Goal goal) => isOnAGrid && goal.Count is null && report is { IsCertified: false, IsFromPowers: false, SupportSize: <= SlidingFit<T>.MostSources };

    // By sensor, in new scratch.
    private Block<T> Columns(in Instance<T> instance, Answer<T> answer) => Workspace.AdjointOf(instance.SensorAtoms(answer.Support, answer.Findings.Offsets, context.Algebra));

    // Learns the correlation beside the likeliest number of the answer's rows, and returns the cost. Only on a grid can it stand for the weaker ones.
    private double Explain(ref Autoregression<T> noise, scoped in Instance<T> instance, scoped in Goal goal, Block<T> y, Answer<T> answer, int mostKept)
    {
        using Workspace.Scope scope = Workspace.Open();
        if (!isOnAGrid || goal.Count is not null || answer.Support.Length > SlidingFit<T>.MostSources)
        {
            return Learn(ref noise, instance, y, Columns(instance, answer));
        }

        Span<int> order = ByGain(Workspace.AdjointOf(noise.Whiten(Columns(instance, answer))), noise.Whiten(Workspace.CopyOf(y)));
        foreach (ref int row in order)
        {
            row = answer.Support[row];
        }

        (int best, int last, double least) = (0, -1, double.PositiveInfinity);
        for (int kept = 0; kept <= Math.Min(mostKept, best + NeededRows<T>.RowsAhead) && context.MayGoOn; last = kept++)
        {
            double cost = LearnBesideSources(ref noise, instance, y, order[..kept]);
            (best, least) = cost < least ? (kept, cost) : (best, least);
        }

        return best < last ? LearnBesideSources(ref noise, instance, y, order[..best]) : least;
    }

    // Each slides from its column first, since the rows that are left out had pushed it aside.
    private double LearnBesideSources(ref Autoregression<T> noise, scoped in Instance<T> instance, Block<T> y, ReadOnlySpan<int> rows)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<int> columns = Workspace.Span<int>(rows.Length);
        Block<double> offsets = Workspace.Matrix<double>(rows.Length, instance.Rules.Grid.Axes);
        rows.CopyTo(columns);
        offsets.Clear();
        var slider = new Slider<T>(instance, instance.Design.Range is { } range ? context.Algebra.Product(range, y) : y, columns, offsets, context.Algebra);
        return double.IsFinite(slider.Slide(instance.Y.ExactSquared))
            ? Learn(ref noise, instance, y, Workspace.AdjointOf(instance.BySensor(slider.Atoms, context.Algebra)))
            : double.PositiveInfinity;
    }

    // The atoms' places, each the one that adds most to those before it. In new scratch. It destroys the atoms.
    private Span<int> ByGain(Block<T> atoms, Block<T> y)
    {
        Span<int> order = Workspace.Span<int>(atoms.Rows);
        Span<double> gains = Workspace.Span<double>(atoms.Rows), distances = Workspace.Span<double>(atoms.Rows);
        for (int i = 0; i < order.Length; i++)
        {
            using Workspace.Scope scope = Workspace.Open();
            RowKernels.SumSquares(context.Algebra.Product(atoms, y).View, gains);
            RowKernels.SumSquares(atoms.View, distances);
            TensorPrimitives.Add(distances, Scalar.RankTolerance<T>(), distances);
            TensorPrimitives.Divide(gains, distances, gains);
            foreach (int taken in order[..i])
            {
                gains[taken] = -1;
            }

            order[i] = TensorPrimitives.IndexOfMax<double>(gains);
            Block<T> direction = Workspace.CopyOf(atoms.RowRange(order[i], 1));
            context.Algebra.Multiply(context.Algebra.Product(atoms, direction, Adjoint.Right), direction, atoms, Adjoint.None, -1 / distances[order[i]], 1);
        }

        return order;
    }

    private static double Learn(ref Autoregression<T> noise, scoped in Instance<T> instance, Block<T> y, Block<T> columns)
    {
        noise.Learn(columns, y, instance.Y.Count, instance.Y.Parts);
        return Cost(noise, instance, y, columns);
    }

    // The deviance of these rows and this noise. Each row and each order of the noise adds what it must gain to pass its own test,
    // and each covariance between two rows adds about Schwarz's log K.
    private static double Cost(in Autoregression<T> noise, scoped in Instance<T> instance, Block<T> y, Block<T> columns)
    {
        (int rows, int parts) = (columns.Columns, instance.Y.Parts);
        double covariances = parts * rows * (rows - 1) / 2.0 * Math.Max(1, Math.Log(instance.Y.Count) - 1);
        return noise.Cost(columns, y, instance.Y.Count, parts) + (rows * RowCost(instance.Rules)) + covariances;
    }

    private static double RowCost(RowRules rules) => 2 * Math.Log(rules.Choices / rules.FalseAlarm);

    private bool LeavesWhite(in Autoregression<T> noise, scoped in Instance<T> instance, Block<T> y, Answer<T> answer)
    {
        using Workspace.Scope scope = Workspace.Open();
        if (noise.Order == 0)
        {
            return false;
        }

        var premises = new Premises(y.Rows, instance.Y.Count, instance.Y.Parts, null, instance.Y.ExactSquared);
        RowTest test = new Likelihood<T>(Workspace.AdjointOf(noise.Whiten(Columns(instance, answer))), noise.Whiten(Workspace.CopyOf(y)), premises, context.Algebra).Test;
        return !test.IsCorrelatedBeside;
    }

    // Null unless Y has the signals to show its covariance.
    private SolveReport? TryAnyCovariance(in Instance<T> instance, in Goal goal, in SolveReport first, Answer<T> answer)
    {
        using Workspace.Scope scope = Workspace.Open();
        (RowRules rules, double needed) = (instance.Rules, Math.Log(instance.Rules.Choices / instance.Rules.FalseAlarm));
        Span<double> levels = rules.Signs == Signs.Free && rules.Smallest == 0 ? CaponTest<T>.Levels(instance, _survey, context.Algebra) : [];
        Span<int> rows = Workspace.Span<int>(levels.Length);

        // Sources that move together escape this test, so rows that the search found far above the noise must all pass it.
        bool areClear = first is { Status: SolveStatus.Converged, HasMarginalRow: false };
        (int count, double least) = (0, double.PositiveInfinity);
        foreach (int row in levels.IsEmpty ? [] : rules.AllowedRows)
        {
            bool isRequired = rules.Required.Contains(row);
            if (isRequired || levels[row] > needed || (areClear && answer.Support.Contains(row)))
            {
                (rows[count++], least) = (row, isRequired ? least : Math.Min(least, levels[row]));
            }
        }

        int groups = rules.Groups.GroupsOf(rows[..count], Workspace).Length;
        if (!(least > needed) || count == 0 || 2 * count > instance.Y.Measurements || (goal.Count ?? groups) != groups)
        {
            return null;
        }

        // A source also lowers the power of the columns close to its own.
        if (Neighbours<T>.AnyOverlap(rules, rows[..count], context.Algebra.Gram(instance.A.Atoms(rows[..count], Workspace), Adjoint.Right)))
        {
            return null;
        }

        answer.Refit(instance, rows[..count]);
        Doubt doubt = least > Math.Log(rules.Choices / Certificate.Risk) ? Doubt.None : Doubt.CouldBeChance;
        return new SolveReport { Status = SolveStatus.Converged, Doubt = doubt, Method = first.Method, SignalRank = count, WhitensSensors = true, NoiseLevel = answer.Residual(instance) / instance.Y.Scale };
    }
}
