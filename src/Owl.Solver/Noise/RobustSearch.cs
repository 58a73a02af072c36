using System.Diagnostics.CodeAnalysis;
using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;

namespace Owl.Solver.Noise;

/// <summary>
/// The noise around any search. Where an audit of the first answer gives cause, it learns the noise and the rows that stand out in turns,
/// and searches the corrected problem. That answer stands unless its weaker rows are the work of an error in A.
/// </summary>
/// <param name="context">The solver's.</param>
/// <param name="search">Assumes white noise and an exact A.</param>
/// <param name="fit">For the rows that stand out, with any signs.</param>
/// <param name="models">The ways in which noise may differ from white.</param>
/// <param name="adapts">If not, the first answer is only audited.</param>
[SuppressMessage("Design", "CA1001", Justification = "The weighted problem holds memory only during a solve, which disposes it.")]
internal sealed class RobustSearch<T>(Context<T> context, IMethod<T> search, IRecoveryFit<T> fit, INoiseModel<T>[] models, bool adapts) : IMethod<T>
    where T : unmanaged, INumberBase<T>
{
    private const int MostRounds = 6;

    // Weights and outliers that changed by less than this share would give the same rows.
    private const double SettledChange = 0.2;

    private readonly Audit<T> _audit = new(context, models);
    private readonly NoiseLearner<T> _noise = new(context, models);
    private readonly WeightedProblem<T> _weighted = new(context);
    private readonly Shortlist<T> _elbows = new(context, fit);

    // An answer to the weighted problem.
    private readonly Answer<T> _trial = new(context);

    public long ScratchElements
    {
        get
        {
            (_, long s, long k) = context.Shape;
            long m = context.Shape.Sensors;
            long kept = Answer<T>.ScratchElements(context.Shape) + (6 * m * k) + (6 * m) + WeightedProblem<T>.ScratchElements(context.Shape);
            long learning = NoiseLearner<T>.ScratchElements(m, k, Math.Max(s, Math.Min(m, k))) + (2 * s * m);
            long adapting = Math.Max(Math.Max(search.ScratchElements + (3 * m * k), _elbows.ScratchElements), Math.Max(_audit.ScratchElements, learning));
            return adapts ? kept + adapting : Math.Max(search.ScratchElements, _audit.ScratchElements);
        }
    }

    public SolveReport Solve(in Instance<T> instance, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        // An exact fit leaves no room for noise, and a tolerance says that no rows are true.
        bool mayAdapt = adapts && goal is { NoiseLevel: not 0, Tolerance: null } && instance.Y.InsideSquared > instance.Y.ExactSquared;
        Audited first = Search(instance, goal with { Depth = mayAdapt ? Depth.UnlessMisspecified : Depth.Full }, start, answer);
        if (!mayAdapt || !GivesCause(instance.Rules, first))
        {
            return first.Report;
        }

        // A guess levels the louder sensors. Where columns are local, those hold the signal, so it starts again from even weights.
        return TryAdapt(instance, goal, start, first, guesses: true, answer) ?? TryAdapt(instance, goal, start, first, guesses: false, answer)!.Value;
    }

    private static bool GivesCause(RowRules rules, in Audited first) => first.Report switch
    {
        { Status: SolveStatus.NoSparseFit } => true,
        { Status: SolveStatus.NoFit } => first.Symptoms.Has(Symptoms.Uneven),
        { Status: not SolveStatus.Converged } or { Doubt: Doubt.NotTested } => false,
        { IsCutShort: true } or { Doubt: Doubt.DoesNotFit } => true,

        // Groups may be a grid with point sources between its places.
        _ => first.Symptoms.Has(Symptoms.Troubling) || (rules.HasGroups && first.Report.Doubt is Doubt.CloseRival or Doubt.NoiseIsGuessed),
    };

    // A count asks for the closest fit if Y holds more than so many rows and noise: it has directions to spare, and no floor in them.
    private static bool IsRicher(in Frame<T> frame, in Goal goal, in Elbow elbow) =>
        elbow.Rank is null && elbow.Count < goal.Count && frame.Spectrum.Rank > 2 * frame.Rules.RowsIn(goal.Count.Value);

    // Null if a guess led to weights that hide a row.
    private SolveReport? TryAdapt(in Instance<T> instance, in Goal goal, in Start<T> start, in Audited first, bool guesses, Answer<T> answer)
    {
        answer.Save();
        using Workspace.Scope trying = _trial.Open(instance.Y.Count);
        using Workspace.Scope learning = _noise.Open(instance.Y);
        using WeightedProblem<T> disposing = _weighted;

        // Whitening by a full covariance mixes the sensors.
        bool learns = instance.Design.Whitener is null or { IsDiagonal: true } && !ModelChoice.ClearsTheSensors(first.Report, first.Symptoms, instance.Y.Measurements);
        if (learns && guesses)
        {
            _noise.Guess();
        }

        for (int round = 1; ; round++)
        {
            using Workspace.Scope scope = _weighted.Open(instance, _noise);
            var frame = new Frame<T>(_weighted.Instance, context.Algebra);
            Elbow elbow = FindElbow(frame, goal, answer.Support);
            if (context.Interruption is { } interruption)
            {
                return Interrupt(frame, first.Report, elbow with { IsClear = elbow.IsClear && goal.Count is null }, interruption, answer);
            }

            // Rows that take most of the measurements absorb what bad sensors add.
            bool isSafe = elbow.IsPointSources || (elbow.IsClear && 2 * elbow.Size <= instance.Y.Measurements);
            ReadOnlySpan<int> rows = isSafe ? _elbows.Rows : _elbows.SafeRows;
            bool isInVain = (round > 1 || elbow.IsClear) && IsRicher(frame, goal, elbow);
            bool canLearn = learns && !isInVain && round < MostRounds && rows.Length <= instance.Y.Measurements;
            if (!canLearn || _noise.Learn(instance.SensorAtoms(rows, context.Algebra)) <= SettledChange)
            {
                return guesses && _weighted.HidesARow() ? null : Settle(instance, frame, goal, start, first, elbow, answer);
            }
        }
    }

    private Elbow FindElbow(in Frame<T> frame, in Goal goal, ReadOnlySpan<int> firstRows)
    {
        Elbow elbow = _elbows.Find(frame, goal, firstRows, _trial.Support);
        if (elbow.IsClear || !context.MayGoOn)
        {
            return elbow;
        }

        SolveWeighted(goal with { NoiseLevel = null, Depth = Depth.CheapRoutes, GuessesNoise = true });
        return _elbows.Find(frame, goal, firstRows, _trial.Support);
    }

    // Searches as far as is needed to choose between the search's rows and the elbow's.
    private SolveReport Settle(in Instance<T> instance, in Frame<T> frame, in Goal goal, in Start<T> start, Audited found, in Elbow elbow, Answer<T> answer)
    {
        // Weights that bring out no rows may only have hidden the signal, where the plain fit gave no cause for them.
        bool standsOut = elbow.IsClear && !IsRicher(frame, goal, elbow);
        bool hasFit = found.Report.Status == SolveStatus.Converged || found.Report.IsRoughlySparse;
        if (_weighted.Flaws.Exist && !standsOut && hasFit && (!found.Symptoms.Has(Symptoms.Uneven) || goal.Count is not null))
        {
            SolveReport report = found.Report.IsCutShort ? Search(instance, goal, start, answer).Report : found.Report;
            return report with { IsRoughlySparse = report.IsRoughlySparse || (goal.Count is null && ModelChoice.Fades(report, elbow)) };
        }

        // A given level no longer describes the corrected problem, unless it allows for far more than all that was learned.
        bool isCorrected = _weighted.Flaws.Exist;
        if (!isCorrected && found.Report.Status == SolveStatus.NoFit)
        {
            return found.Report;
        }

        Goal corrected = goal with { NoiseLevel = goal.NoiseLevel * goal.NoiseLevel > 2 * _noise.MisfitSquared ? goal.NoiseLevel * _weighted.Scale : null };
        found = isCorrected ? SearchWeighted(corrected with { Depth = Depth.CheapRoutes }, answer) : found;
        bool isOverruled = Overrules(frame, goal, found, elbow, answer.Support);
        bool isDecided = !found.Report.IsCutShort || (isOverruled && elbow.IsClear && (elbow.Size == elbow.Rank || elbow.IsPointSources));
        if (!isDecided)
        {
            Depth depth = elbow.IsClear && goal.Count is null ? Depth.AllRoutes : Depth.Full;
            found = isCorrected ? SearchWeighted(corrected with { Depth = depth }, answer) : Search(instance, goal with { Depth = depth }, start, answer);
            isOverruled = Overrules(frame, goal, found, elbow, answer.Support);
        }

        if (isOverruled)
        {
            return Overrule(frame, found.Report, elbow, answer);
        }

        SolveReport standing = found.Report with { IsRoughlySparse = found.Report.IsRoughlySparse || (goal.Count is null && ModelChoice.Fades(found.Report, elbow)) };
        return isCorrected ? _weighted.Flaws.Describe(standing, frame.Y, answer.Findings) : standing;
    }

    private bool Overrules(in Frame<T> frame, in Goal goal, in Audited found, in Elbow elbow, ReadOnlySpan<int> rows)
    {
        // Weights that leave most rows in the answer have not made the noise white.
        Symptoms symptoms = found.Symptoms | (_weighted.Flaws.IsUneven && 2 * rows.Length > frame.Rules.RowChoices ? Symptoms.Uneven : Symptoms.None);
        var inexact = new InexactFit<T>(context, frame, elbow);
        bool isBetter = goal.Count is { } count
            ? ModelChoice.OverrulesCount(elbow, count, found.Report, symptoms)
            : ModelChoice.Overrules(elbow, found.Report, symptoms, inexact.OwnDirection(rows));

        // Only rows that stand out are worth setting a given level aside for.
        return isBetter && (elbow.IsClear || goal.NoiseLevel is null) && inexact.SuitSigns(_elbows.Rows);
    }

    private Audited Search(in Instance<T> instance, in Goal goal, in Start<T> start, Answer<T> answer) =>
        _audit.Examine(instance, search.Solve(instance, goal, start, answer), answer);

    private Audited SearchWeighted(in Goal goal, Answer<T> answer)
    {
        Audited found = _audit.Examine(_weighted.AsPlanned, SolveWeighted(goal), _trial);
        _weighted.Unweigh(_trial, answer);
        return found.Report.IsCertified && _weighted.HidesARow() ? found with { Report = found.Report with { Doubt = Doubt.UnevenNoise } } : found;
    }

    private SolveReport SolveWeighted(in Goal goal)
    {
        // What the trial has saved belongs to other weights.
        _trial.Set([]);
        _trial.Save();
        return search.Solve(_weighted.AsPlanned, goal, default, _trial);
    }

    private SolveReport Overrule(in Frame<T> frame, in SolveReport overruled, in Elbow elbow, Answer<T> answer)
    {
        var inexact = new InexactFit<T>(context, frame, elbow);
        inexact.Write(_elbows.Rows, _trial);
        var report = new SolveReport
        {
            Status = elbow.IsClear ? SolveStatus.Converged : SolveStatus.NoSparseFit,
            Doubt = elbow.IsClear ? Doubt.InexactModel : Doubt.DoesNotFit,
            Method = SolverMethod.Greedy,
            SignalRank = inexact.Rank,
            RankDisagrees = overruled.RankDisagrees,
            IsRoughlySparse = !elbow.IsClear && _trial.Support.Length > 1,
        };
        _audit.Examine(frame.Instance, report, _trial);
        report = report with { ModelErrorShare = inexact.ShareOutMisfit(elbow.Variance, _trial) };
        _weighted.Unweigh(_trial, answer);
        return _weighted.Flaws.Describe(report, frame.Y, answer.Findings);
    }

    // The first answer stays, unless some rows already stand out.
    private SolveReport Interrupt(in Frame<T> frame, in SolveReport first, in Elbow elbow, SolveStatus status, Answer<T> answer)
    {
        SolveReport report = first with { Status = status, Doubt = Doubt.Interrupted };
        answer.Findings.Clear();
        if (!elbow.IsClear)
        {
            return report;
        }

        new InexactFit<T>(context, frame, elbow).Write(_elbows.Rows, _trial);
        _weighted.Unweigh(_trial, answer);
        return _weighted.Flaws.Describe(report, frame.Y, answer.Findings);
    }
}
