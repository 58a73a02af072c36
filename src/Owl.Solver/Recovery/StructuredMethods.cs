using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;
using Owl.Solver.Penalties;

namespace Owl.Solver.Recovery;

/// <summary>The methods for groups and for Z ≥ 0, or else the plain ones.</summary>
internal static class StructuredMethods
{
    public static IMethod<T> Create<T>(Context<T> context, IColumns<T> a, RowRules rules)
        where T : unmanaged, INumberBase<T>
    {
        RecoveryOptions options = context.Options;
        if (!rules.HasGroups && !options.NonNegative)
        {
            return Methods.Create(context);
        }

        CheckSigns<T>(options, rules);
        GroupMap groups = rules.Groups.Only(row => rules.Allowed[row]);
        bool isPenalty = options.Method is SolverMethod.L21 or SolverMethod.Owl;
        SolverMethod search = isPenalty ? SolverMethod.Auto : options.Method, penalty = isPenalty ? options.Method : SolverMethod.Owl;
        if (!options.NonNegative)
        {
            return new Either<T>(context, new GroupSearch<T>(context, a, rules, groups, search), new GroupedPenaltyMethod<T>(context, groups, penalty));
        }

        // With row weights the free method would be a penalty too, and the search serves only to find the noise.
        IMethod<T>? free = search != SolverMethod.Auto || rules.HasWeights ? null
            : !rules.HasGroups ? new AutoMethod<T>(context)
            : new GroupSearch<T>(context, a, rules, groups, search);
        return new Either<T>(context, new PositiveSearch<T>(context, rules, groups, free), new PositivePenaltyMethod<T>(context, groups, penalty));
    }

    private static void CheckSigns<T>(RecoveryOptions options, RowRules rules)
    {
        if (options.NonNegative && Scalar.IsComplex<T>())
        {
            throw new ArgumentException("Complex numbers have no sign, so a non-negative answer needs real A and Y.");
        }

        if (options.SumToOne && rules.AllowedRows.IsEmpty)
        {
            throw new ArgumentException("Every row is excluded or has a zero column, so no Z can sum to one.");
        }
    }

    /// <summary>Sends a goal to the search or to the penalty. A penalty that is told nothing gets its noise level from the search.</summary>
    private sealed class Either<T>(Context<T> context, IMethod<T> search, IMethod<T> penalty) : IMethod<T>
        where T : unmanaged, INumberBase<T>
    {
        public long ScratchElements => Math.Max(search.ScratchElements, penalty.ScratchElements);

        public SolveReport Solve(in Instance<T> instance, in Goal goal, in Start<T> start, Answer<T> answer)
        {
            SolverMethod method = context.Options.Method;
            if (goal.Alpha is not null && method is SolverMethod.Greedy or SolverMethod.Sbl)
            {
                throw new ArgumentException($"The method {method} has no penalty, so it takes no alpha.");
            }

            if (goal.Alpha is null && !instance.Rules.HasWeights && method is not (SolverMethod.L21 or SolverMethod.Owl))
            {
                return search.Solve(instance, goal, start, answer);
            }

            if (goal is not { Alpha: null, Count: null, Misfit: null })
            {
                return penalty.Solve(instance, goal, start, answer);
            }

            SolveReport found = search.Solve(instance, goal, default, answer);
            answer.Save();

            // What few rows cannot explain must be allowed too, or the penalty would spread it over many.
            double level = Math.Max(answer.Residual(instance), (found.NoiseLevel ?? 0) * instance.Y.Scale);
            return context.MayGoOn ? penalty.Solve(instance, goal with { NoiseLevel = level }, start, answer) : found;
        }
    }
}
