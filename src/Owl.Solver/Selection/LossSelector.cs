using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Losses;
using Owl.Solver.Search;

namespace Owl.Solver.Selection;

/// <summary>What a search under a likelihood found.</summary>
/// <param name="Units">In order, the most important first.</param>
/// <param name="Model">On their columns, in that order.</param>
/// <param name="Status">How it ended.</param>
/// <param name="Steps">How many it took.</param>
internal sealed record LossChoice(int[] Units, Scorer Model, SolveStatus Status, int Steps)
{
    /// <summary>If the model is the minimiser of ℓ2,1, and not a refit: it is the last of these.</summary>
    public PenalizedModel[] Path { get; init; } = [];
}

/// <summary>Runs selections under a likelihood: of a subset, or by ℓ2,1.</summary>
internal sealed class LossSelector(LossProblem problem, SelectionOptions options, Clock clock)
{
    /// <summary>The share of α by which a gradient may miss its condition: to compare models, on a path that was asked for, and in an answer.</summary>
    public const double RoughViolation = 0.03;
    private const double PathViolation = 1e-3;
    private const double ExactViolation = 1e-7;

    // In a search for a count, α falls no lower than this share of its largest.
    private const double LeastAlphaShare = 1e-5;

    // In scores times the square of the columns.
    private const double LongSweep = 1e7;

    // The best so far, which stands if what follows is abandoned.
    private LossChoice _choice = new([], problem.Parts.Empty with { Loss = problem.NullLoss }, SolveStatus.Converged, 0);

    /// <summary>The search's ridge and the refit's.</summary>
    public (double Search, double Refit) Ridges(Recipe recipe) =>
        (problem.Ridge(recipe.Ridge, recipe.RidgesAreRelative), problem.Ridge(recipe.RefitRidge, recipe.RidgesAreRelative));

    public LossChoice Run(Recipe recipe)
    {
        problem.Algebra.Watch(new Alarm(clock));
        try
        {
            _choice = recipe.IsPenalized(options) ? Penalized(recipe) : Subset(recipe);
        }
        catch (OperationCanceledException) when (clock.IsUp)
        {
            _choice = _choice with { Path = [] };
        }
        finally
        {
            problem.Algebra.Watch(null);
        }

        return _choice with { Status = clock.Interruption ?? _choice.Status };
    }

    /// <summary>For each count up to the limit: add a unit to the last set, then exchange. Where the result's first units do better, it goes on from those.</summary>
    public IEnumerable<Scorer> Curve(Recipe recipe, int[] result)
    {
        (double ridge, double refit) = Ridges(recipe);
        LossFit fit = NewFit(problem.Units, ridge), rival = NewFit(problem.Units, ridge);
        for (int count = Math.Max(1, fit.Chosen.Length); count <= options.CurveLimit && !clock.IsUp && fit.TryGrow(count); count++)
        {
            rival.Set(count <= result.Length ? result.AsSpan(0, count) : fit.Chosen, problem.Units.Required.Length);
            fit.Set(rival.Model.Objective < fit.Model.Objective ? rival.Chosen : fit.Chosen, problem.Units.Required.Length);
            Exchange(fit, recipe);
            yield return problem.Parts.Refit(fit.Model, refit, RidgeFit.Exact);
        }
    }

    // What a violation costs follows its own size, and not its share of a falling α.
    private static double OnAPath(double share) => PathViolation / Math.Pow(Math.Max(share, SelectionOptions.DefaultPathEnd), 0.35);

    private LossFit NewFit(Candidates units, double ridge) => new(problem.Parts, units, ridge, clock);

    private LossChoice Subset(Recipe recipe)
    {
        (double ridge, double refit) = Ridges(recipe);
        LossFit fit = NewFit(problem.Units, ridge);
        int count = !problem.HasSomethingToExplain ? 0 : recipe.Goal.Count ?? problem.Units.Groups.Count;
        bool Meets() => problem.Relative(fit.Model.Loss) <= recipe.Goal.Tolerance;
        void Hold() => _choice = new(fit.Chosen.ToArray(), fit.Model, SolveStatus.Converged, fit.Steps);

        if (options.Method == SolverMethod.L21)
        {
            fit.Set(LargestRows(count, ridge: problem.Ridge(options.Ridge ?? 0, isRelative: false)), problem.Units.Required.Length);
        }

        for (bool grows = options.Method != SolverMethod.L21; grows && fit.Chosen.Length < count && !Meets(); Hold())
        {
            grows = fit.TryGrow(recipe.Goal.Count is null ? fit.Chosen.Length + 1 : Math.Min(count, LossFit.NextRefit(fit.Chosen.Length)));
            options.Progress?.Report(new SelectionProgress("greedy start", (double)fit.Chosen.Length / count, problem.Relative(fit.Model.Loss)));
        }

        Hold();
        int[] units = fit.Chosen.ToArray();
        if (options.Method != SolverMethod.L21 && Exchange(fit, recipe))
        {
            Hold();
            LossFit ordered = NewFit(problem.Units.Only(_choice.Units), ridge);
            ordered.TryGrow(units.Length);
            units = [.. ordered.Chosen.ToArray().Union(_choice.Units)];
        }

        Scorer model = problem.Parts.Refit(fit.Model.On(problem.Units.Groups.ColumnsOf(units)), refit, RidgeFit.Exact);
        SolveStatus status = recipe.Goal.Count is null ? (Meets() ? SolveStatus.Converged : SolveStatus.NoFit)
            : units.Length < recipe.Goal.Count && recipe.CountRule is null ? SolveStatus.RankReached
            : SolveStatus.Converged;
        return new(units, model, status, fit.Steps);
    }

    // False if the set is as it was.
    private bool Exchange(LossFit fit, Recipe recipe)
    {
        if (recipe.IsGreedy)
        {
            return false;
        }

        int before = fit.Steps;
        fit.Tolerance = RidgeFit.Close;
        fit.Refresh();
        if (IsWorthExchanging(fit))
        {
            new LocalSearch<SelectionCriterion>(fit, new(Threshold: -1, SharePerDimension: 1.0 / problem.Samples), clock).Exchange();
        }

        return fit.Steps > before;
    }

    // No exchange gains more than the best addition does. A long sweep is spared where luck would give that much.
    private bool IsWorthExchanging(LossFit fit)
    {
        double work = (double)problem.Samples * problem.Parts.OutputsOfARow * Math.Pow(fit.Model.Columns.Length, 2);
        if (work < LongSweep || options.Effort == Effort.Thorough)
        {
            return true;
        }

        GroupOffer best = fit.Best(barred: -1);
        double freedom = best.Directions * problem.Parts.Outputs, level = Math.Log(problem.Units.Free.Length / RecoveryOptions.DefaultFalseAlarm);
        return best.Exists && best.Gain * problem.Samples / problem.Dispersion(fit.Model.Loss) > freedom * Tails.Limit(freedom, double.PositiveInfinity, level);
    }

    // At the first α that has enough of them.
    private int[] LargestRows(int count, double ridge)
    {
        var lasso = new LossLasso(problem.Parts, problem.Units, ridge, clock);
        for (double share = Math.Sqrt(Alphas.Ratio); lasso.Active.Length < count && share > LeastAlphaShare && lasso.LargestAlpha > 0 && !clock.IsUp; share *= Math.Sqrt(Alphas.Ratio))
        {
            lasso.AtAlpha(share * lasso.LargestAlpha, PathViolation);
        }

        return [.. lasso.Ranked().Take(Math.Max(count, problem.Units.Required.Length))];
    }

    private LossChoice Penalized(Recipe recipe)
    {
        var lasso = new LossLasso(problem.Parts, problem.Units, Ridges(recipe).Search, clock);
        double[] alphas = Alphas.For(recipe, options, problem.HasSomethingToExplain ? lasso.LargestAlpha * problem.Whole.Unit : 0);
        (List<PenalizedModel> path, SolveStatus status) = ([], SolveStatus.Converged);
        for (int step = 0; step < alphas.Length && (step == 0 || !clock.IsUp); step++)
        {
            bool isLast = step == alphas.Length - 1, isShown = isLast || options.PathSteps is not null;
            SolveStatus own = lasso.AtAlpha(alphas[step] / problem.Whole.Unit, options.PathSteps is not null ? OnAPath(alphas[step] / alphas[0]) : isLast ? ExactViolation : RoughViolation);
            status = isShown && status == SolveStatus.Converged ? own : status;
            _choice = new(lasso.Active, lasso.Fit, status, lasso.Steps);
            options.Progress?.Report(new SelectionProgress("following the path", (step + 1.0) / alphas.Length, problem.Relative(_choice.Model.Loss)));
            if (isShown)
            {
                (Matrix<double> coefficients, double[] intercepts) = problem.InCallersUnits(_choice.Model);
                path.Add(new(alphas[step], _choice.Model.Columns, coefficients, intercepts, _choice.Model.Objective, lasso.DualityGap(), problem.Relative(_choice.Model.Loss)));
            }
        }

        int[] units = [.. lasso.Ranked()];
        return _choice with { Units = units, Model = _choice.Model.On(problem.Units.Groups.ColumnsOf(units)), Path = [.. path] };
    }
}
