using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Noise;
using Owl.Solver.Operators;
using Owl.Solver.Penalties;

namespace Owl.Solver.Recovery;

/// <summary>Takes one Y after another through a method: into the solver's units, to an answer, and back with its report.</summary>
internal sealed class Pipeline<T> : IPipeline<T>
    where T : unmanaged, INumberBase<T>
{
    // What small factorisations reach on a current core, roughly.
    private const double MultiplyAddsPerSecond = 5e9;

    private const double NoiseDeviations = 3;

    private readonly Design<T> _design;
    private readonly RowRules _rules;
    private readonly IMethod<T> _method;
    private readonly Answer<T> _answer;
    private readonly UnfinishedRows<T> _unfinished;
    private readonly RecentColumns<T>? _recent;
    private readonly Alarm _alarm = new();

    public Pipeline(Design<T> design, int maxSignals, RecoveryOptions options, Func<Context<T>, IMethod<T>> createMethod)
        : this(design, maxSignals, options, (context, _, _) => createMethod(context))
    {
    }

    public Pipeline(Design<T> design, int maxSignals, RecoveryOptions options, Func<Context<T>, IColumns<T>, RowRules, IMethod<T>> createMethod)
    {
        IColumns<T> a = design.Columns;
        (_design, _rules) = (design, new RowRules(a.Lengths, options));
        var shape = new Shape(a.Count, a.Dimension, design.Sensors, maxSignals) { Axes = _rules.Grid.Axes };
        Layout.ElementCount(Math.Max(shape.Columns, shape.Sensors), maxSignals);
        Sizes.EnsureFits(Sizes.Bytes<T>((shape.Sensors + (2L * shape.Rank)) * maxSignals), "This Y");
        Context = new Context<T>(shape, options);
        _recent = RecentColumns<T>.For(a, Context.Workspace);
        try
        {
            (_method, _answer, _unfinished) = (createMethod(Context, a, _rules), new Answer<T>(Context), new UnfinishedRows<T>(Context));
            Context.Plan(PlanBytes(shape));
        }
        catch
        {
            Context.Dispose();
            throw;
        }
    }

    public Context<T> Context { get; }

    public GroupMap? Groups => _rules.HasGroups ? _rules.Groups : null;

    public SolveReport Solve(SignalList<T> y, in Goal goal, Clock clock, bool warm, MatrixSpan<T> z, Span<int> support, MatrixSpan<double> positions = default)
    {
        using Workspace.Scope scope = _answer.Open(y.Signals);
        Instance<T> instance = Load(y[0], clock);
        var units = new CallersUnits<T>(instance);
        SolveReport report = Run(instance, goal, warm ? units.Read(z, Context.Workspace) : default);
        units.Write(_answer, z, support, positions);
        return report;
    }

    public RecoveryResult<T> Solve(SignalList<T> y, in Goal goal, Clock clock, ReadOnlyMatrixSpan<T> earlier = default) => Solve(y[0], goal, clock, earlier, isUnfinished: false);

    /// <summary>The same from a start that may be an unfinished solve of this very problem.</summary>
    public RecoveryResult<T> Solve(ReadOnlyMatrixSpan<T> y, in Goal goal, Clock clock, ReadOnlyMatrixSpan<T> earlier, bool isUnfinished)
    {
        using Workspace.Scope scope = _answer.Open(y.Columns);
        Instance<T> instance = Load(y, clock);
        var units = new CallersUnits<T>(instance);
        Start<T> start = earlier.Rows == 0 ? default : units.Read(earlier, Context.Workspace) with { IsUnfinished = isUnfinished };
        return units.ToResult(_answer, Run(instance, goal, start));
    }

    public List<RecoveryResult<T>> Path(SignalList<T> y, ReadOnlySpan<double> alphas, Clock clock, bool endsEarly)
    {
        using Workspace.Scope scope = _answer.Open(y.Signals);
        Instance<T> instance = Load(y[0], clock);

        // ℓ2,1 keeps its working set, its Gram matrix and its last pass from one α to the next.
        GroupLasso<T>? lasso = null;
        if (Context.Options.Method == SolverMethod.L21 && !Trivial<T>.LeavesNoChoice(instance))
        {
            var frame = new Frame<T>(instance, Context.Algebra);
            lasso = new GroupLasso<T>(Context, _rules.Signs, Minimizer<T>.ToleranceOf(Context.Options, SolverMethod.L21));
            _ = lasso.Open(frame, new Aim(frame.Spectrum.Rank), default);
        }

        List<RecoveryResult<T>> path = [];
        for (; !alphas.IsEmpty; alphas = alphas[1..])
        {
            using Workspace.Scope step = Context.Workspace.Open();
            Context.BeginSolve(Context.Clock);
            var started = Clock.Start(null, CancellationToken.None);
            SolveReport report = lasso is null ? Run(instance, new Goal { Alpha = alphas[0] }, _answer.ToStart()) : Complete(instance, lasso.AtAlpha(alphas, _answer));
            SolveMetrics.Record(report, started);
            path.Add(new CallersUnits<T>(instance).ToResult(_answer, report));
            if (endsEarly && report.Status is SolveStatus.OutOfTime or SolveStatus.Cancelled)
            {
                break;
            }
        }

        return path;
    }

    public double LargestAlpha(SignalList<T> y)
    {
        using Workspace.Scope scope = Context.Workspace.Open();
        Instance<T> instance = Load(y[0], Clock.Start(null, CancellationToken.None));
        double largest = Starts<T>.LargestAlpha(instance.A, instance.A.Lengths, _rules, instance.Y.Inside, Context.Algebra);
        return largest > 0 ? largest / instance.Y.Scale : 1;
    }

    public void Dispose() => Context.Dispose();

    private long PlanBytes(Shape shape)
    {
        (long n, long m, long k) = shape;
        long answerAndStart = (n * ((3 * k) + 7 + (2 * shape.Axes))) + (2L * shape.Sensors);

        // Least squares on every allowed row, for a trivial answer or to see what is out of reach.
        long wholeFit = LeastSquares<T>.ScratchElements(n, m, k) + (n * (m + k + 2));
        long elements = Signals<T>.ScratchElements(shape) + (_recent is null ? 0 : RecentColumns<T>.ScratchElements(shape)) + answerAndStart + Math.Max(wholeFit, _method.ScratchElements);
        return Sizes.Bytes<T>(elements) + Sizes.Bytes<T>(shape.Dimension > m ? 3 * m * k : 0) + Spectrum<T>.ScratchBytes(shape.Dimension, k);
    }

    private Instance<T> Load(ReadOnlyMatrixSpan<T> y, Clock clock)
    {
        // Ending a solve takes one least-squares fit on up to M rows. With no dense copy, they are rarely more than some hundreds.
        const int UsualRowsInPlay = 500;
        double m = Context.Shape.Rank, rows = _design.AvoidsCopy ? Math.Min(m, UsualRowsInPlay) : m;
        Context.BeginSolve(clock.Reserving(rows * m * (rows + y.Columns) / MultiplyAddsPerSecond));
        _alarm.Set(clock);
        return new Instance<T>(_design, _rules, Signals<T>.Load(y, _design, Context.Algebra)) { A = _recent?.Open() ?? _design.Columns };
    }

    private SolveReport Run(in Instance<T> instance, in Goal callersGoal, in Start<T> start)
    {
        _rules.CheckCount(callersGoal.Count);
        Goal goal = callersGoal.Scaled(instance.Y.Scale);

        // The norm of the noise varies by chance, and by more than a faint row adds to that of Y.
        double byChance = _method.TestsRows(goal) ? NoiseDeviations / Math.Sqrt(instance.Y.Parts * instance.Y.Entries) : 0;
        SolveReport report = Trivial<T>.ZeroFits(instance, goal.Scaled(1 / (1 + byChance)))
            ? Trivial<T>.Answer(instance, goal, _answer, Context.Algebra) with { NoiseLevel = callersGoal.Misfit }
            : RunMethod(instance, goal, start);
        return Complete(instance, report);
    }

    // Adds what is measured from the answer itself.
    private SolveReport Complete(in Instance<T> instance, in SolveReport report)
    {
        new CallersUnits<T>(instance).CheckRange(_answer);
        RecordSpectrum(instance.Y, report.NoiseLevel);
        double residual = _answer.Residual(instance);
        return report with
        {
            Method = Context.Options.Method == SolverMethod.Auto ? report.Method : Context.Options.Method,
            IsOffTheGrid = _answer.Findings.Offsets.Rows > 0,
            SupportSize = _answer.Support.Length,
            Residual = residual / instance.Y.Scale,
            RelativeError = residual > 0 && instance.Y.Norm > 0 ? residual / instance.Y.Norm : 0,
            Iterations = Context.Iterations,
        };
    }

    private SolveReport RunMethod(in Instance<T> instance, in Goal goal, in Start<T> start)
    {
        SolveReport report;
        Context.Algebra.Watch(_alarm);
        try
        {
            report = _method.Solve(instance, goal, start, _answer);
        }
        catch (OperationCanceledException) when (Context.Clock.Interruption is { } interruption)
        {
            _answer.Restore();
            report = new SolveReport { Status = interruption, Doubt = Doubt.Interrupted, NoiseLevel = goal.Misfit / instance.Y.Scale, Alpha = goal.Alpha };
        }
        finally
        {
            Context.Algebra.Watch(null);
        }

        int strongest = _rules.Signs != Signs.Simplex ? -1 : _answer.Support.IsEmpty ? _rules.AllowedRows[0] : _answer.Support[_answer.StrongestFirst()[0]];
        if (report is { Doubt: Doubt.Interrupted, IsTested: false } && _method.TestsRows(goal))
        {
            KeepNeededRows(instance, goal);
        }

        if (_rules.Signs == Signs.Simplex && _answer.Support.IsEmpty)
        {
            // Z = 0 is no answer then. One group at least keeps the sums.
            _answer.Refit(instance, _rules.Required.IsEmpty ? _rules.Groups[_rules.Groups.Of(strongest)] : _rules.Required);
        }

        return report;
    }

    // The test gets as long as a step that overruns a deadline does. If that is not enough, no row has passed.
    private void KeepNeededRows(in Instance<T> instance, in Goal goal)
    {
        _alarm.Set(Clock.Start(TimeSpan.Zero, CancellationToken.None));
        Context.Algebra.Watch(_alarm);
        try
        {
            _unfinished.KeepNeeded(instance, goal, _answer);
        }
        catch (OperationCanceledException)
        {
            Context.Algebra.Watch(null);
            _answer.Refit(instance, _rules.Required);
        }
        finally
        {
            Context.Algebra.Watch(null);
        }
    }

    private void RecordSpectrum(Signals<T> y, double? noiseLevel)
    {
        if (Context.Trace is { } trace)
        {
            using Workspace.Scope scope = Context.Workspace.Open();
            trace.SingularValues = new Spectrum<T>(y.Inside, Context.Algebra).Values.ToArray();
            TensorPrimitives.Divide(trace.SingularValues, y.Scale, trace.SingularValues);
            trace.NoiseEdge = noiseLevel / Math.Sqrt(y.Entries) * NoiseFloor.Edge(1, y.Dimension, y.Count);
        }
    }
}
