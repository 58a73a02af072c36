using System.Diagnostics.CodeAnalysis;
using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Noise;

/// <summary>
/// The noise around any search. Unless an audit settles the first answer, it learns the noise and the needed rows in turns, and searches
/// the corrected problem. That search only proposes: the test says which rows are needed. On a smooth grid the test goes first.
/// </summary>
[SuppressMessage("Design", "CA1001", Justification = "The weighted problem holds memory only during a solve, which disposes it.")]
internal sealed class RobustSearch<T> : IMethod<T>
    where T : unmanaged, INumberBase<T>
{
    private const int MostRounds = 6;

    // Weights and outliers that changed by less than this share would give the same rows.
    private const double SettledChange = 0.2;

    private readonly Context<T> _context;
    private readonly IMethod<T> _search;
    private readonly bool _adapts;
    private readonly Audit<T> _audit;
    private readonly NoiseLearner<T> _noise;
    private readonly WeightedProblem<T> _weighted;
    private readonly NeededRows<T> _needed;
    private readonly Shortlist<T> _shortlist;

    // An answer to the weighted problem.
    private readonly Answer<T> _trial;

    // On a smooth grid, how many independent choices a source has.
    private readonly double? _places;

    /// <param name="context">The solver's.</param>
    /// <param name="grid">Where the columns lie.</param>
    /// <param name="places">If sources may lie between them, how many independent choices each has.</param>
    /// <param name="search">Assumes white noise and an exact A.</param>
    /// <param name="fit">For the rows that are tested, with any signs.</param>
    /// <param name="models">The ways in which noise may differ from white.</param>
    /// <param name="adapts">If not, the first answer is only audited.</param>
    public RobustSearch(Context<T> context, Grid grid, double? places, IMethod<T> search, IRecoveryFit<T> fit, INoiseModel<T>[] models, bool adapts)
    {
        (_context, _search, _adapts, _places) = (context, search, adapts, places);
        (_audit, _noise, _weighted, _trial) = (new(context, models), new(context, models), new(context), new(context));
        _needed = new NeededRows<T>(context, fit, places is null ? null : grid);
        _shortlist = new Shortlist<T>(context, _needed);
    }

    public long ScratchElements
    {
        get
        {
            (_, long s, long k) = _context.Shape;
            long m = _context.Shape.Sensors;
            long kept = Answer<T>.ScratchElements(_context.Shape) + (6 * m * k) + (6 * m) + WeightedProblem<T>.ScratchElements(_context.Shape) + (2 * _context.Shape.Columns);
            long learning = NoiseLearner<T>.ScratchElements(m, k, Math.Max(s, Math.Min(m, k))) + (2 * s * m);
            long adapting = Math.Max(Math.Max(_search.ScratchElements + (3 * m * k), _shortlist.ScratchElements), Math.Max(_audit.ScratchElements, learning));
            return (3 * Sources.ScratchElements(_context.Shape)) + (_adapts ? kept + adapting : Math.Max(_search.ScratchElements, _audit.ScratchElements));
        }
    }

    private Workspace Workspace => _context.Workspace;

    // The sources must then fit where they lie, and not on their columns.
    private bool IsAskedForPlaces => _context.Options.Positions is not null;

    public SolveReport Solve(in Instance<T> instance, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        using Workspace.Scope scope = _needed.Open(instance.Rules.Grid);

        // An exact fit leaves no room for noise, and a tolerance says that no rows are true.
        bool mayTest = _adapts && goal.Tolerance is null && instance.Y.InsideSquared > instance.Y.ExactSquared && instance.Rules.HasPenalty, mayAdapt = mayTest && goal.NoiseLevel != 0;
        if ((mayAdapt || (mayTest && IsAskedForPlaces)) && _places is not null && TryOnTheGrid(instance, goal, start, answer) is { } placed)
        {
            return placed;
        }

        Audited first = Search(instance, goal with { Depth = mayAdapt ? Depth.UnlessMisspecified : Depth.Full }, start, answer);
        first = mayAdapt ? MendTheEdge(instance, goal, first, answer) : first;
        if (!mayAdapt || !GivesCause(first))
        {
            return first.Report;
        }

        // A guess levels the louder sensors. Where columns are local, those hold the signal, so it starts again from even weights.
        return TryAdapt(instance, goal, start, first, guesses: true, answer) ?? TryAdapt(instance, goal, start, first, guesses: false, answer)!.Value;
    }

    // A count asks for the closest fit if Y holds more than so many rows and noise: it has directions to spare, and no floor in them.
    private static bool IsRicher(in Frame<T> frame, in Goal goal, in Verdict verdict) =>
        !verdict.HasFloor && verdict.Needed < goal.Count && frame.Spectrum.Rank > 2 * frame.Rules.RowsIn(goal.Count.Value);

    // Whether the search's rows fade into the misfit, with no floor under them and no clear last one.
    private static bool Fades(in Audited found, in Goal goal, in Verdict verdict, RowRules rules)
    {
        int size = found.Report.SupportSize;
        bool endsClearly = verdict.HasFloor || size == 0 || !found.IsOpen || (verdict.IsClear && 2 * rules.RowsIn(verdict.Needed) > size);
        return found.Report.IsRoughlySparse || (goal.Count is null && !endsClearly && found.Report.Doubt is not (Doubt.None or Doubt.Interrupted));
    }

    // Where only rows at the edge of the noise are in question, the test decides on those, one at a time.
    private Audited MendTheEdge(in Instance<T> instance, in Goal goal, Audited found, Answer<T> answer)
    {
        for (int round = 0; round < MostRounds && found.Report.IsPlain && goal.Count is null && (found.Surplus ?? found.Missing?.First) is { } group; round++)
        {
            using Workspace.Scope scope = Workspace.Open();
            Span<int> rows = Workspace.Span<int>(answer.Support.Length + instance.Rules.Groups[group].Length), challengers = Workspace.Span<int>(answer.Findings.Challengers.Length);
            int size = 0;
            foreach (int row in answer.Support)
            {
                (rows[size], size) = (row, size + (instance.Rules.Groups.Of(row) == group ? 0 : 1));
            }

            instance.Rules.Groups[group].CopyTo(rows[size..]);
            answer.Findings.Challengers.CopyTo(challengers);
            answer.Refit(instance, found.Surplus is null ? rows : rows[..size]);
            answer.Findings.Challengers = challengers;
            found = _audit.Examine(instance, goal, _places, found.Report with { Doubt = found.Surplus is null ? Doubt.CouldBeChance : found.Report.Doubt }, answer);
        }

        return found;
    }

    private bool GivesCause(in Audited first) => first.Report switch
    {
        { Status: SolveStatus.NoSparseFit or SolveStatus.NoFit } => true,
        { Status: not SolveStatus.Converged } or { Doubt: Doubt.NotTested } => false,
        { IsFromPowers: true } => _places is not null && first.Report.SupportSize < _context.Shape.Rank,
        _ => !first.IsSettled || (_places is not null && first.SquaredResidual > 0),
    };

    // Null unless even noise and a few sources explain Y. A search among the columns would only split those.
    private SolveReport? TryOnTheGrid(in Instance<T> instance, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        using Workspace.Scope trying = _trial.Open(instance.Y.Count);
        using Workspace.Scope learning = _noise.Open(instance.Y);
        using WeightedProblem<T> disposing = _weighted;
        using Workspace.Scope scope = _weighted.Open(instance, _noise);
        Goal scaled = goal.Scaled(_weighted.Scale);
        if (start.Exists && goal.Rank is null && TryFollow(scaled, start.Support, answer) is { } tracked)
        {
            return tracked with { Method = SolverMethod.Auto };
        }

        var frame = new Frame<T>(_weighted.Instance, _context.Algebra);
        Audited tested = default;
        for (int round = 0; round == 0 || (round == 1 && tested.Missing is not null && goal.Count is null); round++)
        {
            Verdict verdict = Test(frame, scaled, tested, round == 0 ? [] : answer.Support, []);
            if (_context.Interruption is { } interruption)
            {
                return Interrupt(frame, tested.Report, verdict, interruption, answer);
            }

            // With no floor under Y, there may be more sources than sensors.
            if (!IsComplete(scaled, verdict) || !(verdict.HasFloor || verdict.Needed + 2 < frame.Y.Dimension))
            {
                return null;
            }

            tested = Conclude(frame, scaled, verdict, answer);
        }

        return tested.IsUneven ? null : tested.Report;
    }

    private SolveReport? TryFollow(in Goal goal, ReadOnlySpan<int> rows, Answer<T> answer)
    {
        using Workspace.Scope scope = Workspace.Open();
        if (_needed.Follow(_weighted.Instance, goal, _places!.Value, rows, out Likelihood<T> likelihood) is not { IsNoiseMistaken: false } verdict || !IsComplete(goal, verdict))
        {
            return null;
        }

        return Conclude(null, goal, verdict, answer, likelihood) is { IsUneven: false, Missing: null } tested ? tested.Report : null;
    }

    // Unless places are asked for, more rows may yet fit exactly on their own columns what these sources fit to the error of interpolation.
    private bool IsComplete(in Goal goal, in Verdict verdict) =>
        (verdict.IsComplete || (verdict.IsExact && IsAskedForPlaces && 2 * verdict.Needed < _context.Shape.Sensors))
        && !(_needed.Found.Groups.Length < goal.Count) && new InexactFit<T>(_context, _weighted.Instance, _needed.Found).SuitSigns();

    // Null if a guess led to weights that hide a row.
    private SolveReport? TryAdapt(in Instance<T> instance, in Goal goal, in Start<T> start, in Audited first, bool guesses, Answer<T> answer)
    {
        answer.Save();
        using Workspace.Scope trying = _trial.Open(instance.Y.Count);
        using Workspace.Scope learning = _noise.Open(instance.Y);
        using WeightedProblem<T> disposing = _weighted;

        // A few rows that leave an even residual clear the sensors. Whitening by a full covariance mixes them.
        bool areFew = NeededRows<T>.SensorsPerSafeRow * answer.Support.Length <= instance.Y.Measurements;
        bool areCleared = first is { Report.Status: SolveStatus.Converged, IsUneven: false } && (areFew || first.Report.IsFromPowers);
        bool learns = instance.Design.Whitener is null or { IsDiagonal: true } && !areCleared;
        if (learns && guesses)
        {
            _noise.Guess();
        }

        for (int round = 1; ; round++)
        {
            using Workspace.Scope scope = _weighted.Open(instance, _noise);
            var frame = new Frame<T>(_weighted.Instance, _context.Algebra);
            Verdict verdict = FindNeeded(frame, Corrected(goal), first, answer);
            if (_context.Interruption is { } interruption)
            {
                return Interrupt(frame, first.Report, verdict, interruption, answer);
            }

            bool isInVain = (round > 1 || verdict.IsClear) && IsRicher(frame, goal, verdict);
            Span<int> rows = instance.Rules.Groups.ColumnsOf(_needed.Safe.Groups, Workspace);
            bool canLearn = learns && !isInVain && round < MostRounds && rows.Length <= instance.Y.Measurements;
            if (!canLearn || _noise.Learn(instance.SensorAtoms(rows, _needed.Safe.Offsets, _context.Algebra)) <= SettledChange)
            {
                return guesses && _weighted.HidesARow() ? null : Settle(instance, frame, goal, start, first, verdict, answer);
            }
        }
    }

    // A given level no longer describes a corrected problem, unless it allows for far more than all that was learned.
    private Goal Corrected(in Goal goal) =>
        !_weighted.Flaws.Exist || (_noise.MisfitSquared > 0 && goal.NoiseLevel * goal.NoiseLevel > 2 * _noise.MisfitSquared) ? goal.Scaled(_weighted.Scale) : goal with { NoiseLevel = null };

    private Verdict FindNeeded(in Frame<T> frame, in Goal goal, in Audited first, Answer<T> answer)
    {
        Verdict verdict = Test(frame, goal, first, answer.Support, _trial.Support);
        if (verdict.IsClear || !_weighted.Flaws.Exist || !_context.MayGoOn)
        {
            return verdict;
        }

        SolveWeighted(goal with { NoiseLevel = null, Depth = Depth.CheapRoutes, GuessesNoise = true });
        return Test(frame, goal, first, answer.Support, _trial.Support);
    }

    private Verdict Test(in Frame<T> frame, in Goal goal, in Audited found, ReadOnlySpan<int> rows, ReadOnlySpan<int> otherRows)
    {
        using Workspace.Scope scope = Workspace.Open();
        if (found.Missing is var (first, second))
        {
            Span<int> missing = frame.Rules.Groups.ColumnsOf(first == second ? [first] : [first, second], Workspace), more = Workspace.Span<int>(missing.Length + rows.Length);
            missing.CopyTo(more);
            rows.CopyTo(more[missing.Length..]);
            otherRows = more;
        }

        // Sources that slide would not need the crowd of rows that fits them on the grid.
        bool IsCrowd(ReadOnlySpan<int> seed, int sensors) => _places is not null && 2 * seed.Length > sensors;
        rows = IsCrowd(rows, frame.Y.Dimension) && !found.Report.IsFromPowers ? [] : rows;
        return _shortlist.Find(frame, goal, _places, rows, IsCrowd(otherRows, frame.Y.Dimension) ? [] : otherRows);
    }

    // Searches as far as is needed to choose between the search's rows and those that the test needs.
    private SolveReport Settle(in Instance<T> instance, in Frame<T> frame, in Goal goal, in Start<T> start, Audited found, Verdict verdict, Answer<T> answer)
    {
        // Weights that bring out no rows may only have hidden the signal, where the plain fit gave no cause for them.
        bool isCorrected = _weighted.Flaws.Exist, standsOut = verdict.IsClear && verdict.Needed > 0 && !IsRicher(frame, goal, verdict);
        bool hasFit = found.Report.Status == SolveStatus.Converged || found.Report.IsRoughlySparse;
        if (isCorrected && !standsOut && hasFit && (!found.IsUneven || goal.Count is not null))
        {
            found = found.Report.IsCutShort ? Search(instance, goal, start, answer) : found;
            return found.Report with { IsRoughlySparse = Fades(found, goal, verdict, frame.Rules) };
        }

        if (!isCorrected && found.Report.Status == SolveStatus.NoFit && !(verdict.IsClear && verdict.HasError))
        {
            return found.Report;
        }

        Goal corrected = Corrected(goal);
        found = isCorrected ? SearchWeighted(corrected with { Depth = Depth.CheapRoutes }, answer) : found;
        bool searchesOn = found.Report.IsCutShort && !(verdict.IsComplete && Overrules(frame, goal, found, verdict, answer.Support));
        if (searchesOn)
        {
            Depth depth = verdict is { StandsOut: true, ExplainsMost: true } && goal.Count is null ? Depth.AllRoutes : Depth.Full;
            found = isCorrected ? SearchWeighted(corrected with { Depth = depth }, answer) : Search(instance, goal with { Depth = depth }, start, answer);
        }

        // With one direction in Y, a count can trap a search that would find fewer rows by way of more.
        if (goal.Count is not null && verdict is { IsClear: true, Directions: 1 } && found.SquaredResidual > frame.Y.ExactSquared && (_places is null || verdict.IsExact) && _context.MayGoOn)
        {
            SolveWeighted(corrected with { Count = null });
            verdict = _shortlist.Find(frame, corrected, _places, answer.Support, _trial.Support);
        }
        else if ((isCorrected || searchesOn) && !(found.IsSettled && _places is null) && _context.MayGoOn)
        {
            verdict = Test(frame, corrected, found, answer.Support, frame.Rules.Groups.ColumnsOf(_needed.Found.Groups, Workspace));
        }

        if (Overrules(frame, goal, found, verdict, answer.Support))
        {
            // Where nothing measures the noise, the search may still have strong evidence for about these rows.
            SolveReport tested = Conclude(frame, corrected, verdict, answer).Report;
            bool isGuess = found.Report is { Status: SolveStatus.Converged } && !verdict.IsClear && verdict.Needed > 0 && goal.NoiseLevel is null;
            return isGuess ? tested with { Status = SolveStatus.Converged, Doubt = Doubt.NoiseIsGuessed } : tested;
        }

        SolveReport standing = found.Report with { IsRoughlySparse = Fades(found, goal, verdict, frame.Rules) };
        standing = standing.IsCertified && verdict.Needed > goal.Count ? standing with { Doubt = Doubt.DoesNotFit } : standing;
        return isCorrected ? _weighted.Flaws.Describe(standing, frame.Y, answer.Findings) : standing;
    }

    private bool Overrules(in Frame<T> frame, in Goal goal, in Audited found, in Verdict verdict, ReadOnlySpan<int> rows)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<int> groups = frame.Rules.Groups.GroupsOf(rows, Workspace), tested = _needed.Found.Groups;
        bool areSame = groups.Length == tested.Length && !groups.ContainsAnyExcept(tested);
        if (found.Report.IsFromPowers)
        {
            return _places is not null && tested.Length == groups.Length;
        }

        if (found.Report.Doubt is Doubt.Interrupted or Doubt.NotTested || !new InexactFit<T>(_context, frame.Instance, _needed.Found).SuitSigns())
        {
            return false;
        }

        // With no floor under Y, a few strong rows that leave more than a given level are as good as a fit.
        bool fits = found.Report.Status == SolveStatus.Converged ? found.Report is { Doubt: not Doubt.DoesNotFit, HasCorrelatedResidual: false } : found.Report.IsRoughlySparse && !verdict.HasFloor;
        if (_places is not null && goal.Count is not null && IsAskedForPlaces && tested.Length == groups.Length)
        {
            return true;
        }

        if (_places is not null && (verdict.IsClear || areSame) && (goal.Count is null || verdict.IsComplete || verdict.Needed == goal.Count))
        {
            // Columns stand if sliding from them gains no more than chance.
            bool fitAsWell = !verdict.GainsBySliding(found.SquaredResidual, tested.Length * frame.Rules.Grid.Axes, frame.Y.Parts);
            return areSame || !(fits && groups.Length <= tested.Length && fitAsWell);
        }

        if (found.IsSettled)
        {
            return false;
        }

        if (verdict.IsPointSources)
        {
            return !found.Report.IsCertified;
        }

        if (goal.Count is { } count)
        {
            bool fitsBetter = !areSame && tested.Length == groups.Length && verdict.SquaredResidual < found.SquaredResidual && frame.Rules.Signs == Signs.Free;
            return fitsBetter || (verdict.IsClear && verdict.Needed == count && (!fits || (!areSame && verdict.HasError)));
        }

        return !fits || (!areSame && (verdict.IsClear || tested.Length > groups.Length || (verdict.IsSeed && tested.Length + 1 == groups.Length)));
    }

    private Audited Search(in Instance<T> instance, in Goal goal, in Start<T> start, Answer<T> answer) =>
        _audit.Examine(instance, goal, _places, _search.Solve(instance, goal, start, answer), answer);

    private Audited SearchWeighted(in Goal goal, Answer<T> answer)
    {
        Audited found = _audit.Examine(_weighted.AsPlanned, goal, _places, SolveWeighted(goal), _trial);
        _weighted.Unweigh(_trial, answer);
        return found.Report.IsCertified && _weighted.HidesARow() ? found with { Report = found.Report with { Doubt = Doubt.UnevenNoise } } : found;
    }

    private SolveReport SolveWeighted(in Goal goal)
    {
        // What the trial has saved belongs to other weights.
        _trial.Set([]);
        _trial.Save();
        return _search.Solve(_weighted.AsPlanned, goal, default, _trial);
    }

    // Makes the answer of the needed rows.
    private Audited Conclude(in Frame<T>? frame, in Goal goal, in Verdict verdict, Answer<T> answer, Likelihood<T> known = default)
    {
        Instance<T> instance = _weighted.Instance;
        var fit = new InexactFit<T>(_context, instance, _needed.Found);
        fit.Write(_trial, frame, verdict.Rank);
        SolveReport report = verdict.Report(goal, instance.Y, _trial.Support.Length);
        report = frame is { } whole && goal.Rank is not null && NoiseEstimate.Choose(whole, goal).RankDisagrees ? report with { RankDisagrees = true, Doubt = Doubt.RankTooLow } : report;
        Audited audited = _audit.Examine(instance, goal, _places, report, _trial, _trial.Support.SequenceEqual(_needed.Found.Groups) ? known : default);
        report = audited.Report.IsCertified && _weighted.HidesARow() ? audited.Report with { Doubt = Doubt.UnevenNoise } : audited.Report;
        report = verdict is { IsClear: true, HasError: false, IsPointSources: false } && _needed.Found.Offsets.Rows == 0 ? report : report with { ModelErrorShare = fit.ShareOutMisfit(verdict.Variance, _trial) };
        _weighted.Unweigh(_trial, answer);
        SolveReport described = _weighted.Flaws.Describe(report, instance.Y, answer.Findings);
        bool keepsLevel = !_weighted.Flaws.Exist && goal.NoiseLevel is not null && !verdict.IsNoiseMistaken;
        return audited with
        {
            Report = described with
            {
                NoiseLevel = keepsLevel ? goal.NoiseLevel / _weighted.Scale / instance.Y.Scale : described.NoiseLevel,
                ObservedNoiseLevel = described.NoiseDisagrees ? Math.Sqrt(verdict.Variance * instance.Y.Entries) / _weighted.Scale / instance.Y.Scale : null,
            },
        };
    }

    // The first answer stays, to be tested, unless some rows already stand out.
    private SolveReport Interrupt(in Frame<T> frame, in SolveReport first, in Verdict verdict, SolveStatus status, Answer<T> answer)
    {
        SolveReport report = first with { Status = status, Doubt = Doubt.Interrupted, IsTested = verdict.IsClear || answer.Support.IsEmpty };
        answer.Findings.Clear();
        if (!report.IsTested)
        {
            return report;
        }

        new InexactFit<T>(_context, frame.Instance, _needed.Found).Write(_trial, frame, verdict.Rank);
        _weighted.Unweigh(_trial, answer);
        return _weighted.Flaws.Describe(report, frame.Y, answer.Findings);
    }
}
