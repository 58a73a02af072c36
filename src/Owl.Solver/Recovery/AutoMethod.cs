using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Noise;

namespace Owl.Solver.Recovery;

/// <summary>Confirms a warm start if it can, and else searches by the plain model. Told nothing, it then questions that model where the answer gives cause.</summary>
internal sealed class AutoMethod<T> : IMethod<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly Context<T> _context;
    private readonly Tracker<T> _tracker;
    private readonly IMethod<T> _penalized;
    private readonly PlainSearch<T> _plain;
    private readonly Audit<T> _audit;
    private readonly TolerantSearch<T> _tolerant;

    public AutoMethod(Context<T> context)
    {
        var referee = new Referee<T>(context);
        var owl = new OwlMethod<T>(context, referee);
        (_context, _tracker, _audit) = (context, new Tracker<T>(context, referee.Search), new Audit<T>(context));
        _penalized = context.Options.RowWeights.Count > 0 ? new NoiseEstimatingMethod<T>(context, owl) : owl;
        _plain = new PlainSearch<T>(context, referee, owl.Minimizer);
        _tolerant = new TolerantSearch<T>(context, _plain, _audit);
    }

    public long ScratchElements => Math.Max(_penalized.ScratchElements, _tolerant.ScratchElements);

    public SolveReport Solve(in Instance<T> instance, in Goal goal, in Start<T> start, Answer<T> answer)
    {
        // Only the penalty gives α and row weights a meaning.
        if (goal.Alpha is not null || instance.Rules.HasWeights)
        {
            return _penalized.Solve(instance, goal, start, answer);
        }

        if (_tracker.TryConfirm(instance, goal, start, answer) is { } confirmed)
        {
            return confirmed;
        }

        // Weighing the sensors reads every column in full.
        bool mayQuestion = goal is { Misfit: null, Count: null } && !_context.Options.PlainModel && !instance.Design.StaysUnfilled(_context.Options.Effort);
        SolveReport found = _plain.Solve(instance, goal with { Reach = mayQuestion ? Reach.Wary : Reach.Full }, start, answer);
        Audited first = _audit.Examine(instance, found, answer);
        SolveReport report = mayQuestion && GivesCause(first) ? _tolerant.Solve(instance, goal, start, first, answer) : first.Report;
        _tracker.Remember(report, answer);
        return report;
    }

    private static bool GivesCause(in Audited first) => first.Report.Status switch
    {
        SolveStatus.NoSparseFit => true,
        SolveStatus.Converged => first.Report.IsCutShort || first.Signs.Has(Signs.Troubling),
        _ => false,
    };
}
