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
        return TryAlongTheSensors(instance, goal, report, answer) ?? (report.HasCorrelatedResidual ? TryAnyCovariance(instance, goal, report, answer) : null) ?? report;
    }

    private static bool IsWhite(in RowTest test) => test.Signals - test.Rank > 2 && !test.IsCorrelatedBeside;

    // Null unless an autoregression leaves the residual white.
    private SolveReport? TryAlongTheSensors(in Instance<T> instance, in Goal goal, in SolveReport first, Answer<T> answer)
    {
        using Workspace.Scope scope = _trial.Open(instance.Y.Count);
        var noise = new Autoregression<T>(instance.Y.Measurements, context.Algebra);
        Block<T> y = context.Algebra.Narrowed(instance.Y.Whole);
        bool isWorthASearch = (MayHideIt(first, goal) && TryInPlaceOfRows(ref noise, instance, y, answer, fewestDropped: 2))
            || (first.HasCorrelatedResidual && Learn(ref noise, instance, y, Columns(instance, answer), int.MaxValue) is { } whitened && (goal.Count is null || IsWhite(whitened)));

        // With few signals, a faint source on a grid looks like more of the correlation.
        bool hasSignals = CaponTest<T>.HasSignals(instance.Y);
        SolveReport? learned = null;

        // Where the rows left white noise, a correlation is only the better account if it needs fewer of them.
        int most = first.HasCorrelatedResidual ? int.MaxValue : answer.Support.Length - 1;
        for (int round = 1, size = -1; isWorthASearch && context.MayGoOn; round++)
        {
            using Workspace.Scope filtering = Workspace.Open();
            using FilteredProblem<T> disposing = _filtered;
            _trial.Set([]);
            _trial.Save();
            SolveReport report = search.Solve(_filtered.Open(instance, noise), goal with { NoiseLevel = null }, default, _trial);

            // The correlation must still show once these rows are fitted.
            bool isSound = report.Status == SolveStatus.Converged || (report.Status == SolveStatus.NoSparseFit && _trial.Support.IsEmpty);
            bool holds = Learn(ref noise, instance, y, Columns(instance, _trial), int.MaxValue) is { } left && IsWhite(left);
            bool isWhite = isSound && holds && report is { HasCorrelatedResidual: false, WeighsSensors: false, Doubt: not Doubt.UnevenNoise };
            if (isWhite && _trial.Support.Length <= most)
            {
                _filtered.Restore(_trial, answer);
                most = isOnAGrid && hasSignals ? _trial.Support.Length : most;
                learned = report with { WhitensSensors = true, Doubt = isOnAGrid && !hasSignals && report.IsCertified ? Doubt.CorrelatedNoise : report.Doubt };
            }

            bool hasSettled = _trial.Support.Length == size || round == MostRounds;
            size = _trial.Support.Length;
            isWorthASearch = !hasSettled && ((isOnAGrid && goal.Count is null && TryInPlaceOfRows(ref noise, instance, y, _trial, fewestDropped: hasSignals ? 1 : 2))
                || (!(isWhite && report.IsCertified) && Learn(ref noise, instance, y, Columns(instance, _trial), int.MaxValue) is not null));
        }

        return learned;
    }

    // On a grid, a crowd of weak rows fits correlated noise, and may leave it white.
    private bool MayHideIt(in SolveReport report, in Goal goal) => isOnAGrid && goal.Count is null && report is { IsCertified: false, IsFromPowers: false, SupportSize: <= SlidingFit<T>.MostSources };

    // By sensor, in new scratch.
    private Block<T> Columns(in Instance<T> instance, Answer<T> answer) => Workspace.AdjointOf(instance.SensorAtoms(answer.Support, answer.Findings.Offsets, context.Algebra));

    // Learns it from ever more of the stronger rows, until they leave it white. Few signals cannot show that, so there most rows are kept.
    private bool TryInPlaceOfRows(ref Autoregression<T> noise, scoped in Instance<T> instance, Block<T> y, Answer<T> answer, int fewestDropped)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<int> order = ByGain(instance.SensorAtoms(answer.Support, answer.Findings.Offsets, context.Algebra), y);
        Block<T> inside = instance.Design.Range is { } range ? context.Algebra.Product(range, y) : y;
        for (int kept = CaponTest<T>.HasSignals(instance.Y) ? 1 : Math.Max(1, Math.Min(order.Length - fewestDropped, (order.Length + 3) / 2)); kept + fewestDropped <= order.Length; kept++)
        {
            using Workspace.Scope trying = Workspace.Open();
            Span<int> columns = Workspace.Span<int>(kept);
            Block<double> offsets = Workspace.Matrix<double>(kept, instance.Rules.Grid.Axes);
            offsets.Clear();
            for (int i = 0; i < kept; i++)
            {
                columns[i] = answer.Support[order[i]];
            }

            // With as many numbers as it has rows to stand for, the model could stand for true sources.
            var slider = new Slider<T>(instance, inside, columns, offsets, context.Algebra);
            if (double.IsFinite(slider.Slide(instance.Y.ExactSquared)) && context.MayGoOn
                && Learn(ref noise, instance, y, Workspace.AdjointOf(instance.BySensor(slider.Atoms, context.Algebra)), (order.Length - kept + 1) / 2) is { } whitened && IsWhite(whitened))
            {
                return true;
            }
        }

        return false;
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

    // Returns how the whitened residual of these columns stands, or null if there is no sign of a correlation.
    private RowTest? Learn(ref Autoregression<T> noise, scoped in Instance<T> instance, Block<T> y, Block<T> columns, int mostOrder)
    {
        using Workspace.Scope scope = Workspace.Open();
        noise.Learn(columns, y, instance.Y.Count, instance.Y.Parts, mostOrder);
        return noise.Order == 0 ? null : Measure(instance, Workspace.AdjointOf(noise.Whiten(Workspace.CopyOf(columns))), noise.Whiten(Workspace.CopyOf(y)));
    }

    private RowTest Measure(scoped in Instance<T> instance, Block<T> atoms, Block<T> y) =>
        new Likelihood<T>(atoms, y, new Premises(y.Rows, instance.Y.Count, instance.Y.Parts, null, instance.Y.ExactSquared), context.Algebra).Test;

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

        answer.Refit(instance, rows[..count]);
        Doubt doubt = least > Math.Log(rules.Choices / Certificate.Risk) ? Doubt.None : Doubt.CouldBeChance;
        return new SolveReport { Status = SolveStatus.Converged, Doubt = doubt, Method = first.Method, SignalRank = count, WhitensSensors = true, NoiseLevel = answer.Residual(instance) / instance.Y.Scale };
    }
}
