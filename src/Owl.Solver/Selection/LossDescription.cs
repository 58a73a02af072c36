using Owl.Solver.Execution;
using Owl.Solver.Losses;

namespace Owl.Solver.Selection;

/// <summary>Turns what a search under a likelihood found into the caller's result.</summary>
internal sealed class LossDescription(LossProblem problem, Recipe recipe, SelectionOptions options, Clock clock)
{
    // Up to this count every first few units are refitted. After it, only some counts are.
    private const int EveryCountUpTo = 20;

    // A fit whose deviance is below this share of that of no columns has no row left in doubt.
    private const double Separated = 1e-5;

    private readonly LossSelector _selector = new(problem, options, clock);

    /// <summary>The models of none of the units, the first, the first two, and so on. Where a count was not refitted, it has the one before.</summary>
    public Scorer[] Prefixes { get; private set; } = [];

    /// <param name="ranks">Whether the other columns are to be ranked.</param>
    /// <param name="fuller">If these rows are a sample, gives more rows of some columns.</param>
    public SelectionResult<double> Run(bool ranks, Func<int[], LossProblem>? fuller = null)
    {
        LossChoice choice = _selector.Run(recipe);
        (double ridge, double refit) = _selector.Ridges(recipe);
        Prefixes = FitPrefixes(choice, refit);
        Scorer[] curve = [.. _selector.Curve(recipe, choice.Units)];

        (LossProblem fitted, Scorer model) = (problem, choice.Model);
        if (choice.Path.Length == 0 && choice.Units.Length > 0 && !clock.IsUp && fuller?.Invoke(model.Columns) is { } more)
        {
            // The ridge stands for a prior, which more rows outweigh.
            (fitted, refit) = (more, options.Ridge is { } given ? more.Ridge(given, isRelative: false) : refit * problem.Samples / more.Samples);
            model = more.Parts.Refit(more.Parts.Empty.On(model.Columns), refit, RidgeFit.Exact);
        }

        (Matrix<double> coefficients, double[] intercepts) = fitted.InCallersUnits(model);
        (TrainingSet set, ColumnRoles roles, GroupMap groups, double error) = (problem.Whole, problem.Roles, problem.Units.Groups, fitted.Relative(model.Loss));
        double ErrorWith(int count) => count == choice.Units.Length ? error : Math.Max(error, problem.Relative(Prefixes[count].Loss));
        double Shown(LossProblem of, double own) => of.Share(choice.Path.Length == 0 && options.Ridge is null ? Math.Max(own, of.Loss == Loss.Squares ? 0 : of.Parts.All.Min(part => part.Share * part.Set.LeastRidge)) : own);
        int[] constant = [.. Enumerable.Range(0, set.Lines.Length).Where(column => set.Spreads[column] == 0).Except(roles.Barred)];
        return new SelectionResult<double>(coefficients, intercepts)
        {
            Status = clock.Interruption ?? choice.Status,
            Method = choice.Path.Length > 0 || options.Method == SolverMethod.L21 ? SolverMethod.L21 : SolverMethod.Greedy,
            Loss = problem.Loss,
            Iterations = choice.Steps,
            Columns = model.Columns,
            Groups = groups.AreSingles ? [] : choice.Units,
            GroupMap = groups.AreSingles ? null : groups,
            Names = [.. model.Columns.Select(roles.Name)],
            Errors = [.. choice.Units.SelectMany((unit, place) => Enumerable.Repeat(ErrorWith(place), groups[unit].Length - 1).Append(ErrorWith(place + 1)))],
            LowerBounds = new double[model.Columns.Length],
            RelativeError = error,
            Residual = Math.Sqrt(2 * model.Loss * fitted.Whole.Weight),
            Curve = [.. curve.Select(point => new CurvePoint([.. point.Columns.Order()], problem.Relative(point.Loss), 0))],
            Ridge = Shown(problem, ridge),
            RefitRidge = Shown(fitted, refit),
            Path = choice.Path,
            CountRule = recipe.CountRule,
            Classifier = fitted.ClassifierOf(model, refit),
            ByValues = roles.ByValues.Length == 0 ? [] : Array.ConvertAll(fitted.Values, value => roles.ByValues[value]),
            ByName = roles.ByValues.Length == 0 ? null : options.ByName,
            Classes = roles.Classes,
            Lengths = [.. Enumerable.Range(0, set.Lines.Length).Select(column => set.Deviation(column) * Math.Sqrt(set.Weight))],
            Means = [.. set.Means.Select((mean, column) => set.Table.Origins[column] + (mean * set.Table.Units[column]))],
            Weight = set.Weight,
            Standing = new(roles.Groups, roles.Targets, ranks ? Strengths() : []),
            Targets = roles.Targets,
            NameOf = roles.Name,
            IsSupervised = true,
            ConstantColumns = constant,
            Notices = [.. Notices(constant, choice)],
        }.NotingOverflow();
    }

    private Scorer[] FitPrefixes(LossChoice choice, double ridge)
    {
        var models = new Scorer[choice.Units.Length + 1];
        Scorer First(int[] columns, Scorer before)
        {
            if (choice.Path.Length == 0)
            {
                return problem.Parts.Refit(before.On(columns), ridge, RidgeFit.Rough);
            }

            // A penalised model is only cut short.
            Scorer cut = choice.Model.On(columns);
            problem.Parts.MoveTo(cut);
            return cut with { Loss = problem.Parts.Loss };
        }

        models[0] = problem.Parts.Empty with { Loss = problem.NullLoss };
        for (int count = 1, next = 1; count < choice.Units.Length; count++)
        {
            bool refits = count == next && !clock.IsUp;
            Scorer first = refits ? First(problem.Units.Groups.ColumnsOf(choice.Units[..count]), models[count - 1]) : models[count - 1];
            models[count] = first.Loss < models[count - 1].Loss ? first : models[count - 1];
            next = count < next ? next : count < EveryCountUpTo ? count + 1 : LossFit.NextRefit(count);
        }

        models[^1] = choice.Model;
        return models;
    }

    // To second order, what each column would explain by itself.
    private double[] Strengths()
    {
        problem.Parts.MoveTo(problem.Parts.Empty);
        (double[] slopes, double[] strengths) = (problem.Units.Slopes(ridge: 0), new double[problem.Whole.Lines.Length]);
        foreach (int unit in problem.Units.Free)
        {
            foreach (int column in problem.Units.Groups[unit])
            {
                strengths[column] = slopes[unit] / (problem.Units.Groups[unit].Length * Math.Pow(problem.Units.Sizes[unit], 2));
            }
        }

        return strengths;
    }

    private IEnumerable<string> Notices(int[] constant, LossChoice choice)
    {
        if (constant.Length > 0)
        {
            yield return problem.Roles.ConstantNotice(constant, problem.Whole.HasIntercept);
        }

        if (!recipe.IsTuned && choice.Path.Length == 0 && Overfitting.OfTooManyColumns(choice.Model.Columns.Length, problem.Parts.All.Min(part => part.Set.Samples)) is { } crowded)
        {
            yield return $"{crowded} Cross-validate to see the held-out error.";
        }

        string[] small = [.. problem.Parts.All.Where(part => problem.Roles.HasParts && part.Set.IsTooFewFor(choice.Model.Columns.Length))
            .Select(part => problem.Roles.ByValues is [] ? problem.Roles.Name(problem.Roles.Targets[part.Table.Targets[0]]) : problem.Roles.ByValues[part.Table.Value]).Distinct()];
        if (small.Length > 0)
        {
            yield return $"These have too few rows for {choice.Model.Columns.Length} columns, so their own models are not to be trusted: {string.Join(", ", small.Take(10))}{(small.Length > 10 ? " and more" : "")}.";
        }

        if (problem.Loss == Loss.Logistic && options.Ridge == 0 && choice.Path.Length == 0 && problem.HasSomethingToExplain && choice.Model.Loss < Separated * problem.NullLoss)
        {
            yield return "The chosen columns separate the classes, so with no ridge the probabilities are all near 0 or 1. Let a ridge be chosen.";
        }
    }
}
