using Owl.Solver.Execution;
using Owl.Solver.Losses;

namespace Owl.Solver.Selection;

/// <summary>Some of the rows that are held, with the way from the search's models back to the caller's units.</summary>
internal sealed class LossProblem : IDisposable
{
    private readonly LossTable _table;

    /// <param name="table">The rows.</param>
    /// <param name="weights">Theirs, with zeros for those that are held out.</param>
    /// <param name="roles">What each column is for.</param>
    /// <param name="options">Whether to scale, and whether there is an intercept.</param>
    /// <param name="wholeDeviations">If the rows are a training set, each column's deviation in the whole table.</param>
    public LossProblem(LossTable table, double[] weights, ColumnRoles roles, SelectionOptions options, double[]? wholeDeviations = null)
    {
        (_table, Roles, Samples) = (table, roles, weights.Length - weights.AsSpan().Count(0));
        long scores = table.Parts.Sum(part => (long)part.Lines.Height * part.Targets.Length);
        Sizes.EnsureFits(Sizes.Bytes<double>(16 * scores), "This loss", "Squares need no score for each row and target.");

        // There is room for the scores, and for the copies and products of a few hundred columns. More spill.
        long scratch = (24 * scores) + Math.Min(1024L * table.Lines.Height, 1 << 23) + (1 << 21);
        Algebra = new LinearAlgebra<double>(options.Backend, Sizes.Reservable(Sizes.Bytes<double>(scratch)), Math.Min(Samples, roles.Features));
        Parts = Train(weights, options);

        // As for squares, a column with a wild value among the held-out rows is not the one that a model of all rows sees.
        int[] required = roles.Groups.ColumnsOf(roles.Required);
        bool[] allowed = new bool[Whole.Lines.Length];
        foreach (Part part in Parts.All)
        {
            for (int column = 0; column < allowed.Length; column++)
            {
                bool overshoots = wholeDeviations?[column] > SelectionProblem<double>.MostOvershoot * Whole.Deviation(column) && !required.Contains(column);
                allowed[column] |= part.Set.Scales[column] > 0 && !overshoots;
            }
        }

        Array.ForEach(roles.Barred, column => allowed[column] = false);
        Units = new Candidates(Parts, roles.Groups, allowed, roles.Required);
        Parts.MoveTo(Parts.Empty);
        NullLoss = Parts.Loss;
    }

    public ColumnRoles Roles { get; }

    public LinearAlgebra<double> Algebra { get; }

    /// <summary>Those that have rows here.</summary>
    public Parts Parts { get; }

    public TrainingSet Whole => Parts.Whole;

    public Candidates Units { get; }

    public int Samples { get; }

    public Loss Loss => _table.Loss;

    /// <summary>The numbers of the values that have a model each, in the order of their outputs.</summary>
    public int[] Values => field ??= _table.Values;

    /// <summary>That of the model with no columns.</summary>
    public double NullLoss { get; }

    /// <summary>Whether the targets vary by more than rounding.</summary>
    public bool HasSomethingToExplain => NullLoss > 1e-11 * Parts.Sum(part => Loss == Loss.Squares ? 0 : (Loss == Loss.Logistic ? 1 : part.Set.Curvature) * part.Outputs);

    /// <summary>A recipe's share as the search's ridge.</summary>
    public double Ridge(double share, bool isRelative) => isRelative ? share * Parts.Curvature : share / Whole.Unit / Whole.Unit;

    /// <summary>The reverse.</summary>
    public double Share(double ridge) => ridge * Whole.Unit * Whole.Unit;

    /// <summary>The root of a deviance over that of no columns.</summary>
    public double Relative(double loss) => HasSomethingToExplain ? Math.Sqrt(loss / NullLoss) : 0;

    /// <summary>What makes a χ² of the deviance, beside a model with this loss.</summary>
    public double Dispersion(double loss) => Loss == Loss.Squares ? 2 * loss / Parts.OutputsOfARow : Parts.Event;

    /// <summary>A row for each of the model's columns, and a column for each target of each value in turn. And the intercepts.</summary>
    public (Matrix<double> Coefficients, double[] Intercepts) InCallersUnits(Scorer model) =>
        InCallersUnits(model.Columns, Roles.Targets.Length, part => part.Of(model), part => part.Table.Y.Rows > 0 ? part.Table.Targets : part.Classes, isOfTargets: true);

    /// <summary>Null unless the targets are classes. With one value it knows the classes that have rows, and with several it has a place for all.</summary>
    public Classifier<double>? ClassifierOf(Scorer model, double ridge)
    {
        int[] known = Parts.All is [var only] && Roles.ByValues.Length == 0 ? only.Classes : [.. Enumerable.Range(0, _table.Classes)];
        if (known.Length == 0)
        {
            return null;
        }

        (Matrix<double> coefficients, double[] intercepts) =
            InCallersUnits(model.Columns, known.Length, part => ClassScorer(part, model, ridge), part => Array.ConvertAll(part.Classes, place => known.BinarySearch(place)), isOfTargets: false);
        return new(known, coefficients, intercepts);
    }

    /// <summary>For each row of a part's lines, the probability of each of its classes. Each is valid until the next.</summary>
    public IEnumerable<double[]> Probabilities(Part part, Scorer model, double ridge)
    {
        Scorer own = ClassScorer(part, model, ridge);
        Matrix<double> scores = ScoresOf(part, own);
        double[] probabilities = new double[part.Classes.Length];
        for (int row = 0; row < part.Table.Rows.Length; row++)
        {
            for (int place = 0; place < probabilities.Length; place++)
            {
                probabilities[place] = own.Outputs < probabilities.Length ? place * scores[0, row] : scores[place, row];
            }

            Link.Softmax(probabilities);
            yield return probabilities;
        }
    }

    public void Dispose() => Algebra.Dispose();

    private Parts Train(double[] weights, SelectionOptions options)
    {
        // A lone part that has every row is the whole.
        bool isWhole = _table.Parts is [var only] && !only.Rows.Contains(-1);
        TrainingSet? whole = isWhole ? null : new(_table.Lines, weights, new Normal(default), options, Algebra);
        List<Part> parts = [];
        foreach (TablePart table in _table.Parts)
        {
            double[] own = isWhole ? weights : table.WeightsOf(weights), ofClass = table.ClassWeights(own, _table.Classes);
            if (own.ContainsAnyExcept(0))
            {
                int[] classes = [.. Enumerable.Range(0, ofClass.Length).Where(place => ofClass[place] > 0)];
                var set = new TrainingSet(table.Lines, own, table.FamilyOf(Loss, classes, Algebra.Workspace), options, Algebra, whole);
                parts.Add(new(table, set, classes, set.Weight / (whole ?? set).Weight, parts is [.., var last] ? last.First + last.Outputs : 0));
            }
        }

        if (parts.Count == 0)
        {
            throw new ArgumentException("The rows that a fold leaves to train on have no targets. Give a count and a ridge, or more rows.");
        }

        whole?.Pool([.. parts.Select(part => part.Set)]);
        return new([.. parts], whole ?? parts[0].Set);
    }

    private Scorer ClassScorer(Part part, Scorer model, double ridge) => Loss == Loss.Squares ? LineDiscriminant.Fit(part, model.Columns, ridge / part.Share) : part.Of(model);

    private Matrix<double> ScoresOf(Part part, Scorer model)
    {
        using Workspace.Scope scope = Algebra.Workspace.Open();
        Block<double> scores = Algebra.Workspace.Matrix<double>(model.Outputs, part.Set.Table.Height);
        new Terms(part.Set, model.Columns, gathers: false).Apply(model.ToBlock(Algebra.Workspace), scores);
        return Matrix.Copy(scores.View);
    }

    // Each value has so many outputs. A part's model goes to its places among those, and two classes share their one score.
    private (Matrix<double>, double[]) InCallersUnits(int[] columns, int outputs, Func<Part, Scorer> modelOf, Func<Part, int[]> placesOf, bool isOfTargets)
    {
        (Matrix<double> coefficients, double[] intercepts) = (new(columns.Length, Values.Length * outputs), new double[Values.Length * outputs]);
        Array.Fill(intercepts, Link.Impossible);
        foreach (Part part in Parts.All.Where(part => placesOf(part).Length > 0))
        {
            (Scorer own, int[] places, int first) = (modelOf(part), placesOf(part), Values.BinarySearch(part.Table.Value) * outputs);
            for (int i = 0; i < places.Length; i++)
            {
                (int output, int place) = (Math.Min(i, own.Outputs - 1), first + places[i]);
                (double origin, double unit) = own.Outputs < places.Length ? (0, i - 0.5) : isOfTargets && Loss == Loss.Squares ? part.Table.Scales[i] : (0, 1);
                intercepts[place] = origin + (unit * own.Intercepts[output]);
                foreach ((int row, int column) in columns.Index())
                {
                    coefficients[row, place] = unit * own.Row(row)[output] * (part.Set.Scales[column] / _table.Lines.Units[column]);
                    intercepts[place] -= _table.Lines.Origins[column] * coefficients[row, place];
                }
            }
        }

        return (coefficients, intercepts);
    }
}
