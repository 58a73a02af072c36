namespace Owl.Solver.Problems;

/// <summary>What every method works on: A, the rules and the scratch for a solver's life, and Y and the request for one solve.</summary>
internal sealed class Problem<T> : IDisposable
    where T : unmanaged, INumberBase<T>
{
    // What small factorisations reach on a current core, roughly.
    private const double MultiplyAddsPerSecond = 5e9;

    public Problem(Atoms<T> atoms, int maxSignals, RecoveryOptions options)
    {
        (Atoms, MaxSignals, Options) = (atoms, maxSignals, options);
        Layout.ElementCount(Math.Max(atoms.Count, atoms.Measurements), maxSignals);
        Rules = new RowRules(atoms.Lengths, options);
        Signals = new Signals<T>(atoms, maxSignals);
        Answer = new Answer<T>(atoms, Signals);
    }

    public Atoms<T> Atoms { get; }

    public int MaxSignals { get; }

    public RecoveryOptions Options { get; }

    public RowRules Rules { get; }

    public Signals<T> Signals { get; }

    public Answer<T> Answer { get; }

    public LinearAlgebra<T> Algebra { get; private set; } = null!;

    public Workspace Workspace => Algebra.Workspace;

    public long PlannedBytes { get; private set; }

    public SolveRequest Request { get; private set; }

    public Clock Clock { get; private set; }

    public SolveTrace? Trace { get; set; }

    public int Iterations { get; set; }

    /// <summary>The given noise level, in the units of <see cref="Signals"/>.</summary>
    public double? NoiseLevel => Request.NoiseLevel * Signals.Scale;

    /// <summary>How many independent rows the count leaves room for. Required rows that depend on others use it up too.</summary>
    public int? IndependentCount { get; private set; }

    /// <summary>A residual this small is an exact fit.</summary>
    public double ExactResidual => Signals.Norm * (Scalar.IsSingle<T>() ? 2e-5 : 1e-9);

    /// <summary>Why an iteration must not start, or null.</summary>
    public SolveStatus? Interruption => Clock.Interruption ?? (Iterations >= Options.MaxIterations ? SolveStatus.IterationLimit : null);

    public void Reserve(long methodBytes)
    {
        (long n, long m, long k) = (Atoms.Count, Atoms.Dimension, MaxSignals);
        Sizes.EnsureFits(Sizes.Bytes<T>((Atoms.Measurements + (2 * m)) * k), "This Y");
        PlannedBytes = methodBytes + Signals<T>.ScratchBytes(Atoms.Whitener?.Sensors ?? Atoms.Measurements, m, k) + Sizes.Bytes<T>(n * (k + (2 * m)));
        PlannedBytes += Options.ExcludedRows.Count == 0 ? 0 : Sizes.Bytes<T>(LeastSquares<T>.ScratchElements(n, m, m) + (2 * n * m));
        Algebra = new LinearAlgebra<T>(Options.Backend, Sizes.Reservable(PlannedBytes), (int)m, Options.Threads);
    }

    public void Load(ReadOnlyMatrixSpan<T> y, ReadOnlyMatrixSpan<T> start, in SolveRequest request, Clock clock)
    {
        if (request.Count < Rules.Required.Length)
        {
            throw new ArgumentException($"The count is {request.Count}, but {Rules.Required.Length} rows are required.", nameof(request));
        }

        if (!Rules.HasPenalty && request.Count < Rules.AllowedRows.Length)
        {
            throw new ArgumentException("Every row weight is zero, so the penalty cannot choose rows for a count.", nameof(request));
        }

        // Ending a solve takes one least-squares fit on up to M rows.
        double m = Atoms.Dimension, finishSeconds = m * m * (m + y.Columns) / MultiplyAddsPerSecond;
        (Request, Clock, Iterations) = (request, clock.Reserving(finishSeconds), 0);
        IndependentCount = request.Count is { } count ? count - DependentRequiredRows() : null;
        Signals.Load(y, Algebra);
        Answer.Reserve(Workspace);
        if (request.WarmStart)
        {
            Answer.Read(start, Rules);
        }
    }

    /// <summary>Goes on as if this noise level, in the units of <see cref="Signals"/>, had been given.</summary>
    public void AssumeNoise(double level) => Request = Request with { NoiseLevel = level / Signals.Scale };

    /// <summary>Goes on as if the present answer had been given as a warm start.</summary>
    public void StartFromAnswer() => Request = Request with { WarmStart = true };

    /// <summary>Answers at once where there is nothing to choose; otherwise null.</summary>
    public SolveReport? TrivialReport()
    {
        bool zeroFits = Signals.Norm == 0 || NoiseLevel >= Signals.Norm;
        bool outOfReach = Signals.InsideSquared <= ExactResidual * ExactResidual || Rules.AllowedRows.Length == 0;
        if (!zeroFits && !outOfReach && Rules.HasPenalty)
        {
            return null;
        }

        ReadOnlySpan<int> rows = zeroFits || outOfReach ? Rules.Required : Rules.AllowedRows;
        double residual = Math.Sqrt(FitShortest(rows) + Signals.OutsideSquared);
        bool missed = Request.Alpha is null && residual > Math.Max(ExactResidual, NoiseLevel ?? (outOfReach ? 0 : double.PositiveInfinity));
        double callers = residual / Signals.Scale;
        return new SolveReport
        {
            Status = missed ? SolveStatus.NoFit : SolveStatus.Converged,
            NoiseLevel = Request.NoiseLevel,
            Alpha = Request.Alpha,
            Objective = callers * (callers / (2 * Request.Alpha)),
        };
    }

    /// <summary>Answers with least squares on these rows.</summary>
    public void Refit(ReadOnlySpan<int> rows)
    {
        using Workspace.Scope scope = Workspace.Open();
        LeastSquares<T>.Solve(Algebra, Workspace.RowsOf(Atoms.Rows, rows), Signals.Full, Answer.Set(rows));
    }

    /// <summary>The answer's ‖AZ − Y‖² inside A's range.</summary>
    public double AnswerMisfitSquared()
    {
        using Workspace.Scope scope = Workspace.Open();
        return LeastSquares<T>.SquaredResidual(Algebra, Workspace.RowsOf(Atoms.Rows, Answer.Rows), Signals.Full, Answer.Values);
    }

    /// <summary>The squared misfit inside A's range that least squares on all allowed rows leaves.</summary>
    public double UnreachableSquared()
    {
        if (Options.ExcludedRows.Count == 0)
        {
            return 0;
        }

        using Workspace.Scope scope = Workspace.Open();
        Block<T> atoms = Workspace.RowsOf(Atoms.Rows, Rules.AllowedRows);
        Block<T> y = Signals.Reduced(Signals.Values.Length);
        Block<T> z = Workspace.Matrix<T>(atoms.Rows, y.Columns);
        LeastSquares<T>.Solve(Algebra, atoms, y, z);
        return LeastSquares<T>.SquaredResidual(Algebra, atoms, y, z);
    }

    /// <summary>The noise level that was given, or else the one that Y shows, in the units of <see cref="Signals"/>.</summary>
    public double AllowedMisfit() => NoiseLevel ?? Signals.NoiseLevelOf(NoiseModel.Choose(this).Variance ?? 0);

    /// <summary>Whether no Z at all on the allowed rows comes within this misfit.</summary>
    public bool IsOutOfReach(double misfit) => Math.Sqrt(Signals.OutsideSquared + UnreachableSquared()) > Math.Max(misfit, ExactResidual);

    /// <summary>Adds to a method's report what is measured from the answer itself.</summary>
    public SolveReport Complete(SolveReport report)
    {
        Answer.CheckRange(ExactResidual);
        if (report.Status == SolveStatus.NoSparseFit && Request.Count is null && IsOutOfReach(AllowedMisfit()))
        {
            report = report with { Status = SolveStatus.NoFit };
        }

        double residual = Math.Sqrt(AnswerMisfitSquared() + Signals.OutsideSquared);
        if (Trace is not null)
        {
            (int m, int k) = (Signals.Full.Rows, Signals.Full.Columns);
            Trace.SingularValues = [.. Signals.Values.ToArray().Select(value => value / Signals.Scale)];
            Trace.NoiseEdge = report.NoiseLevel / Math.Sqrt((double)Atoms.Measurements * k) * NoiseFloor.Edge(1, m, k);
        }

        return report with
        {
            Method = Options.Method == SolverMethod.Auto ? report.Method : Options.Method,
            SupportSize = Answer.Rows.Length,
            Residual = residual / Signals.Scale,
            RelativeError = residual > 0 ? residual / Signals.Norm : 0,
            Iterations = Iterations,
        };
    }

    public void Dispose() => Algebra.Dispose();

    private int DependentRequiredRows()
    {
        using Workspace.Scope scope = Workspace.Open();
        var basis = new GrowingBasis<T>(Workspace.Matrix<T>(Math.Min(Rules.Required.Length, Atoms.Dimension), Atoms.Dimension));
        foreach (int row in Rules.Required)
        {
            basis.TryAdd(Atoms.Rows.Row(row));
        }

        return Rules.Required.Length - basis.Count;
    }

    // Where least squares has many answers, this gives the shortest in the caller's units.
    private double FitShortest(ReadOnlySpan<int> rows)
    {
        Refit(rows);
        if (rows.Length > Atoms.Dimension)
        {
            using Workspace.Scope scope = Workspace.Open();
            Block<T> atoms = Workspace.RowsOf(Atoms.Rows, rows), shortest = Workspace.Matrix<T>(rows.Length, Signals.Full.Columns);
            Span<double> lengths = Workspace.Span<double>(rows.Length);
            double longest = TensorPrimitives.Max<double>(Atoms.Lengths);
            for (int i = 0; i < rows.Length; i++)
            {
                lengths[i] = Atoms.Lengths[rows[i]] / longest;
            }

            RowKernels.Scale(atoms.Span, lengths);
            if (LeastSquares<T>.Solve(Algebra, atoms, Signals.Full, shortest) == Atoms.Dimension)
            {
                RowKernels.Scale(shortest.Span, lengths);
                Answer.Values.CopyFrom(shortest);
            }
        }

        return AnswerMisfitSquared();
    }
}
