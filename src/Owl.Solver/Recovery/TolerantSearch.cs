using System.Diagnostics.CodeAnalysis;
using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Noise;

namespace Owl.Solver.Recovery;

/// <summary>
/// For real measurements. It learns the sensors and the rows that stand out in turns, and solves the plain model again on
/// the weighted problem. That answer stands unless its weaker rows are the work of an error in A.
/// </summary>
[SuppressMessage("Design", "CA1001", Justification = "The weighted problem holds memory only during a solve, which disposes it.")]
internal sealed class TolerantSearch<T>(Context<T> context, PlainSearch<T> plain, Audit<T> audit)
    where T : unmanaged, INumberBase<T>
{
    private const int MostRounds = 6;

    // Weights and outliers that changed by less than this share would give the same rows.
    private const double SettledChange = 0.2;

    private readonly SensorModel<T> _sensors = new(context);
    private readonly WeightedProblem<T> _weighted = new(context);
    private readonly Shortlist<T> _elbows = new(context);

    // An answer to the weighted problem.
    private readonly Answer<T> _trial = new(context.Algebra, context.Shape.Columns, context.Shape.Sensors);

    public long ScratchElements
    {
        get
        {
            (long n, long s, long k) = context.Shape;
            long m = context.Shape.Sensors;
            long kept = (2 * n * k) + (6 * m * k) + (8 * m) + WeightedProblem<T>.ScratchElements(context.Shape);
            long learning = SensorModel<T>.ScratchElements(m, k, Math.Max(s, Math.Min(m, k))) + (2 * s * m);
            return kept + Math.Max(Math.Max(plain.ScratchElements + (3 * m * k), _elbows.ScratchElements), Math.Max(audit.ScratchElements, learning));
        }
    }

    /// <summary>Takes the plain model's answer from a search of <see cref="Reach.Wary"/>, and puts the best in its place.</summary>
    public SolveReport Solve(in Instance<T> instance, in Goal goal, in Start<T> start, in Audited first, Answer<T> answer)
    {
        answer.Save();
        using Workspace.Scope trying = _trial.Open(instance.Y.Count);
        using Workspace.Scope learning = _sensors.Open(instance.Y);
        using WeightedProblem<T> disposing = _weighted;

        // A covariance that was given has said all there is to say of the sensors.
        bool learns = instance.Design.Whitener is null && !ModelVerdict.ClearsTheSensors(first.Report, first.Signs, instance.Y.Measurements);
        if (learns)
        {
            _sensors.Guess();
        }

        for (int round = 1; ; round++)
        {
            using Workspace.Scope scope = _weighted.Open(instance, _sensors);
            var frame = new Frame<T>(_weighted.Instance, context.Algebra);
            Elbow elbow = FindElbow(frame, goal, answer.Support);
            if (context.Interruption is { } interruption)
            {
                return Interrupt(frame, first.Report, elbow, interruption, answer);
            }

            ReadOnlySpan<int> rows = elbow.IsClear ? _elbows.Rows : _elbows.SafeRows;
            if (!learns || round == MostRounds || _sensors.Learn(instance.SensorAtoms(rows, context.Algebra)) <= SettledChange)
            {
                return Settle(instance, frame, goal, start, first, elbow, answer);
            }
        }
    }

    private Elbow FindElbow(in Frame<T> frame, in Goal goal, ReadOnlySpan<int> firstRows)
    {
        Elbow elbow = _elbows.Find(frame, goal.Rank, firstRows, _trial.Support);
        if (elbow.IsClear || !context.MayGoOn)
        {
            return elbow;
        }

        SolveWeighted(goal with { Reach = Reach.Glance, GuessesNoise = true });
        return _elbows.Find(frame, goal.Rank, firstRows, _trial.Support);
    }

    // Solves the plain model as far as is needed to choose between its rows and the elbow's.
    private SolveReport Settle(in Instance<T> instance, in Frame<T> frame, in Goal goal, in Start<T> start, Audited found, in Elbow elbow, Answer<T> answer)
    {
        // Weights that bring out no rows may only have hidden the signal, where the plain fit gave no cause for them.
        bool hasFit = found.Report.Status == SolveStatus.Converged;
        if (_weighted.Flaws.Exist && !elbow.IsClear && hasFit && !found.Signs.Has(Signs.Uneven))
        {
            SolveReport report = found.Report.IsCutShort ? Search(instance, goal, start, answer).Report : found.Report;
            return report with { IsRoughlySparse = ModelVerdict.Fades(report, elbow) };
        }

        // Y short of full rank was taken to be free of noise, and no few rows fitted it exactly.
        bool lacksDirections = frame.Spectrum.Rank < Math.Min(frame.Y.Dimension, frame.Y.Count);
        Goal again = goal with { GuessesNoise = lacksDirections && elbow.IsClear && !hasFit };
        bool isNewProblem = _weighted.Flaws.Exist || again.GuessesNoise;
        found = isNewProblem ? SearchWeighted(again with { Reach = Reach.Glance }, answer) : found;
        bool isOverruled = Overrules(frame, found, elbow, answer.Support);
        bool isDecided = !found.Report.IsCutShort || (isOverruled && elbow.IsClear && elbow.Size == elbow.Rank);
        if (!isDecided)
        {
            again = again with { Reach = elbow.IsClear ? Reach.Routes : Reach.Full };
            found = isNewProblem ? SearchWeighted(again, answer) : Search(instance, again, start, answer);
            isOverruled = Overrules(frame, found, elbow, answer.Support);
        }

        if (isOverruled)
        {
            return Overrule(frame, found.Report, elbow, answer);
        }

        SolveReport standing = found.Report with { IsRoughlySparse = ModelVerdict.Fades(found.Report, elbow) };
        return _weighted.Flaws.Exist ? _weighted.Flaws.Describe(standing, frame.Y, answer.Findings) : standing;
    }

    private bool Overrules(in Frame<T> frame, in Audited found, in Elbow elbow, ReadOnlySpan<int> rows)
    {
        // Weights that leave most rows in the answer have not made the noise white.
        Signs signs = found.Signs | (_weighted.Flaws.IsUneven && 2 * rows.Length > frame.Rules.Choices ? Signs.Uneven : Signs.None);
        return ModelVerdict.Overrules(elbow, found.Report, signs, new InexactFit<T>(context, frame, elbow).OwnDirection(rows));
    }

    private Audited Search(in Instance<T> instance, in Goal goal, in Start<T> start, Answer<T> answer) =>
        audit.Examine(instance, plain.Solve(instance, goal, start, answer), answer);

    private Audited SearchWeighted(in Goal goal, Answer<T> answer)
    {
        Audited found = audit.Examine(_weighted.AsPlanned, SolveWeighted(goal), _trial);
        _weighted.Unweigh(_trial, answer);
        return found;
    }

    private SolveReport SolveWeighted(in Goal goal)
    {
        // What the trial has saved belongs to other weights.
        _trial.Set([]);
        _trial.Save();
        return plain.Solve(_weighted.AsPlanned, goal, default, _trial);
    }

    private SolveReport Overrule(in Frame<T> frame, in SolveReport overruled, in Elbow elbow, Answer<T> answer)
    {
        var fit = new InexactFit<T>(context, frame, elbow);
        fit.Write(_elbows.Rows, _trial);
        var report = new SolveReport
        {
            Status = elbow.IsClear ? SolveStatus.Converged : SolveStatus.NoSparseFit,
            Doubt = elbow.IsClear ? Doubt.InexactModel : Doubt.DoesNotFit,
            Method = SolverMethod.Greedy,
            SignalRank = fit.Rank,
            RankDisagrees = overruled.RankDisagrees,
            IsRoughlySparse = !elbow.IsClear && _trial.Support.Length > 1,
        };
        audit.Examine(frame.Instance, report, _trial);
        report = report with { ModelErrorShare = fit.ShareOutMisfit(elbow.Variance, _trial) };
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
