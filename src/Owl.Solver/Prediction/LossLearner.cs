using Owl.Solver.Execution;
using Owl.Solver.Losses;
using Owl.Solver.Selection;

namespace Owl.Solver.Prediction;

/// <summary>Selects from some folds of rows that are held. A model gives every row a score, so it is scored on all other folds at once.</summary>
internal sealed class LossLearner(LossFolds folds, int[] training, Brief brief) : ILearner<double>
{
    private readonly List<IDisposable> _owned = [];
    private Scorer[] _prefixes = [];

    private LossTable Table => folds.Held.Table;

    // It takes a pass, which a trial that was made before can do without.
    private LossProblem Problem => field ??= Own(folds.Train(training));

    // For each part, the weights with which its rows are scored. No model could know a class that the training rows lack, so its rows tell none apart.
    private double[][] Weights => field ??= Array.ConvertAll(Problem.Parts.All, part =>
    {
        double[] weights = part.Table.WeightsOf(Table.Weights);
        for (int row = 0; Table.Loss != Loss.Squares && part.Classes.Length < Table.Classes && row < part.Table.ClassOfRow.Length; row++)
        {
            weights[row] = part.Classes.Contains(part.Table.ClassOfRow[row]) ? weights[row] : 0;
        }

        return weights;
    });

    public int[] Find(Recipe recipe) => [];

    public SelectionResult<double> Run(Recipe recipe, bool isOnlyScored = false)
    {
        ColumnRoles roles = brief.Roles;
        foreach (int unit in isOnlyScored ? [] : roles.Required.Except(Problem.Units.Required))
        {
            throw new ArgumentException(roles.Groups.AreSingles ? $"Column '{roles.Name(unit)}' must be kept, but it is constant." : $"Group {unit} must be kept, but all its columns are constant.");
        }

        LossProblem Fuller(int[] columns)
        {
            LossTable table = Own(folds.Held.Fuller!(columns).Table);
            return Own(new LossProblem(table, table.Weights, roles, brief.Options));
        }

        var description = new LossDescription(Problem, recipe, brief.Options, brief.Clock);
        SelectionResult<double> result = description.Run(ranks: !isOnlyScored, isOnlyScored || folds.Held.Fuller is null ? null : Fuller);
        (_prefixes, result.Notices) = (description.Prefixes, [.. result.Notices, .. folds.Held.Notices]);
        return result;
    }

    public Scored[][]? Try(Attempt[] attempts, int[][] heldOut)
    {
        Trail[] trails = Array.ConvertAll(attempts, attempt => folds.TrailOf(training, attempt));
        foreach ((Attempt attempt, Trail trail) in attempts.Zip(trails).Where(pair => pair.Second.Missing(pair.First).Any()))
        {
            Problem.Algebra.Watch(new Alarm(brief.Clock));
            using Workspace.Scope scope = Problem.Algebra.Workspace.Open();

            // A class's deviance is a χ² for each row, on average of this size. A count's may be any multiple of that.
            trail.EffectiveTargets = Math.Min(2 * Problem.NullLoss / Problem.Dispersion(Problem.NullLoss), Table.Classes > 0 ? double.MaxValue : Problem.Parts.OutputsOfARow);
            if (attempt.IsPenalized)
            {
                FollowPath(attempt, trail);
            }
            else
            {
                GrowSubsets(attempt, trail);
            }
        }

        Scored On(int[] scoring, Attempt attempt, Trail trail) => new(
            attempt.IsPenalized ? [] : trail.End!.Value.Units,
            [.. attempt.Refits.Select(refit => Array.ConvertAll(attempt.Steps, step => Math.Sqrt(scoring.Sum(fold => trail.Steps[(step, refit)].Deviances[fold]))))],
            Array.ConvertAll(attempt.Steps, step => trail.Steps[(step, attempt.Refits[0])].Count),
            WeightOf(scoring),
            trail.EffectiveTargets);
        return brief.Clock.IsUp ? null : Array.ConvertAll(heldOut, scoring => attempts.Zip(trails, (attempt, trail) => On(scoring, attempt, trail)).ToArray());
    }

    public Judged Judge(SelectionResult<double> result, int fold)
    {
        double Error(Scorer model)
        {
            Problem.Parts.MoveTo(model);
            return Math.Sqrt(Deviances()[fold]);
        }

        // Chance is the training mean, with or without an intercept.
        Array.ForEach(Problem.Parts.All, part => part.Expansion.MoveToMeans());
        double baseline = Math.Sqrt(Deviances()[fold]);
        double[] curve = [.. _prefixes.Select(Error)];
        foreach (Part part in Problem.Parts.All.Where(part => part.Classes.Length > 0))
        {
            foreach ((int row, double[] probabilities) in part.Table.Rows.Zip(Problem.Probabilities(part, _prefixes[^1], Problem.Ridge(result.RefitRidge, isRelative: false))))
            {
                if (folds.FoldOfRow[row] == fold)
                {
                    (folds.Tally ??= new ClassTally(Table.Classes)).Add(probabilities, part.Classes, Table.ClassOfRow[row], folds.Held.OwnWeights[row]);
                }
            }
        }

        Score score = Problem.HasSomethingToExplain ? new(curve[^1], baseline, curve[0]) : new(baseline, baseline, baseline);
        return new(score, WeightOf([fold]), result.Alpha is null ? curve : []);
    }

    public void Dispose() => _owned.ForEach(owned => owned.Dispose());

    private TOwned Own<TOwned>(TOwned owned)
        where TOwned : IDisposable
    {
        _owned.Add(owned);
        return owned;
    }

    private double WeightOf(int[] scoring) => scoring.Sum(fold => folds.Weights[fold]);

    // Of each fold, where the expansion stands.
    private double[] Deviances()
    {
        (double[] sums, int[] foldOfRow) = (new double[folds.Count], folds.FoldOfRow);
        foreach ((Part part, double[] weights) in Problem.Parts.All.Zip(Weights))
        {
            ReadOnlySpan<double> losses = part.Expansion.Losses.Row(0);
            ReadOnlySpan<int> rows = part.Table.Rows;
            for (int row = 0; row < rows.Length; row++)
            {
                if (weights[row] > 0)
                {
                    sums[foldOfRow[rows[row]]] += 2 * weights[row] * losses[row];
                }
            }
        }

        return sums;
    }

    // A count below the one reached takes the first units, so that a second look between two steps needs no search.
    private void GrowSubsets(Attempt attempt, Trail trail)
    {
        double RidgeOf(double share) => Problem.Ridge(share, attempt.Recipe.RidgesAreRelative);
        var fit = new LossFit(Problem.Parts, Problem.Units, RidgeOf(attempt.Recipe.Ridge), brief.Clock, trail.End);
        foreach (int count in trail.Missing(attempt).TakeWhile(_ => !brief.Clock.IsUp))
        {
            fit.TryGrow(Problem.HasSomethingToExplain ? count : 0);
            int[] units = fit.Chosen[..Math.Min(count, fit.Chosen.Length)].ToArray();
            int[] columns = Problem.Units.Groups.ColumnsOf(units);
            (Scorer model, double reached) = (fit.Model.On(columns), units.Length == fit.Chosen.Length ? RidgeOf(attempt.Recipe.Ridge) : double.NaN);
            Problem.Parts.MoveTo(model);
            foreach (double share in attempt.Refits)
            {
                (model, reached) = (RidgeOf(share) == reached ? model : Problem.Parts.Refit(model, RidgeOf(share), RidgeFit.Rough), RidgeOf(share));
                trail.Steps[(count, share)] = (units.Length, Deviances());
            }
        }

        trail.End = (fit.Chosen.ToArray(), fit.Model);
    }

    private void FollowPath(Attempt attempt, Trail trail)
    {
        var lasso = new LossLasso(Problem.Parts, Problem.Units, Problem.Ridge(attempt.Recipe.Ridge, isRelative: false), brief.Clock);
        double AlphaAt(int step) => lasso.LargestAlpha * Math.Pow(Alphas.Ratio, step);
        if (trail.End is var (units, model))
        {
            lasso.Resume(units, model, AlphaAt(trail.Steps.Keys.Max().Step));
        }

        foreach (int step in trail.Missing(attempt).TakeWhile(_ => !brief.Clock.IsUp))
        {
            if (step > 0 && Problem.HasSomethingToExplain && lasso.LargestAlpha > 0)
            {
                lasso.AtAlpha(AlphaAt(step), LossSelector.RoughViolation);
            }
            else
            {
                Problem.Parts.MoveTo(step == 0 ? Problem.Parts.Empty : lasso.Fit);
            }

            trail.Steps[(step, attempt.Refits[0])] = (step == 0 ? 0 : lasso.Active.Length, Deviances());
        }

        trail.End = (lasso.Active, lasso.Fit);
    }
}
