using Owl.Solver.Execution;
using Owl.Solver.Losses;

namespace Owl.Solver.Selection;

/// <summary>Some rows of a table under a likelihood, with the way from the search's models back to the caller's units.</summary>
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
        (_table, Roles, Samples, ClassWeights) = (table, roles, weights.Length - weights.AsSpan().Count(0), table.ClassWeights(weights));
        Classes = [.. Enumerable.Range(0, table.Classes).Where(place => ClassWeights[place] > 0)];
        long scores = (long)table.Lines.Height * roles.Targets.Length;
        Sizes.EnsureFits(Sizes.Bytes<double>(16 * scores), "This loss", "Squares need no score for each row and target.");

        // There is room for the scores, and for the copies and products of a few hundred columns. More spill.
        long scratch = (24 * scores) + Math.Min(1024L * table.Lines.Height, 1 << 23) + (1 << 21);
        Algebra = new LinearAlgebra<double>(options.Backend, Sizes.Reservable(Sizes.Bytes<double>(scratch)), Math.Min(Samples, roles.Features));
        Set = new TrainingSet(table.Lines, weights, table.FamilyOf(Classes, Algebra.Workspace), options, Algebra);

        // As for squares, a column with a wild value among the held-out rows is not the one that a model of all rows sees.
        int[] required = roles.Groups.ColumnsOf(roles.Required);
        bool[] allowed = new bool[Set.Lines.Length];
        for (int column = 0; column < allowed.Length; column++)
        {
            bool overshoots = wholeDeviations?[column] > SelectionProblem<double>.MostOvershoot * Set.Deviation(column) && !required.Contains(column);
            allowed[column] = Set.Spreads[column] > 0 && !overshoots;
        }

        Array.ForEach(roles.Barred, column => allowed[column] = false);
        (Units, Expansion) = (new Candidates(Set, roles.Groups, allowed, roles.Required), new Expansion(Set));
        Expansion.MoveTo(Set.Empty);
        NullLoss = Expansion.Loss;
    }

    public ColumnRoles Roles { get; }

    public LinearAlgebra<double> Algebra { get; }

    public TrainingSet Set { get; }

    public Candidates Units { get; }

    public Expansion Expansion { get; }

    public int Samples { get; }

    /// <summary>Those that have rows here, by their places among all.</summary>
    public int[] Classes { get; }

    public double[] ClassWeights { get; }

    public Loss Loss => _table.Loss;

    /// <summary>That of the model with no columns.</summary>
    public double NullLoss { get; }

    /// <summary>Whether the targets vary by more than rounding.</summary>
    public bool HasSomethingToExplain => NullLoss > 1e-11 * (Set.Family.IsBounded ? 1 : Set.Curvature) * Set.Family.Outputs;

    /// <summary>A recipe's share as the search's ridge.</summary>
    public double Ridge(double share, bool isRelative) => isRelative ? share * Set.Curvature : share / Set.Unit / Set.Unit;

    /// <summary>The reverse.</summary>
    public double Share(double ridge) => ridge * Set.Unit * Set.Unit;

    /// <summary>The root of a deviance over that of no columns.</summary>
    public double Relative(double loss) => HasSomethingToExplain ? Math.Sqrt(loss / NullLoss) : 0;

    /// <summary>A row for each of the model's columns and a column for each target, and the intercepts.</summary>
    public (Matrix<double> Coefficients, double[] Intercepts) InCallersUnits(Scorer model)
    {
        (Matrix<double> coefficients, double[] intercepts) = (new(model.Columns.Length, Roles.Targets.Length), new double[Roles.Targets.Length]);
        Array.Fill(intercepts, Link.Impossible);
        Spread(model.Intercepts, 1, intercepts);
        foreach ((int place, int column) in model.Columns.Index())
        {
            Spread(model.Row(place), Set.Scales[column] / _table.Lines.Units[column], coefficients.Row(place));
            Vectors.Add(intercepts, -_table.Lines.Origins[column], coefficients.Row(place));
        }

        return (coefficients, intercepts);
    }

    /// <summary>Writes the probability of each of the <see cref="Classes"/> that the expansion gives a row.</summary>
    public void Probabilities(int row, Span<double> probabilities)
    {
        for (int place = 0; place < probabilities.Length; place++)
        {
            probabilities[place] = Classes.Length != 2 ? Expansion.Means[place, row] : 1 / (1 + Math.Exp((1 - (2 * place)) * Expansion.Scores[0, row]));
        }
    }

    public void Dispose() => Algebra.Dispose();

    // From the outputs to the targets. Two classes share their one score.
    private void Spread(ReadOnlySpan<double> values, double factor, Span<double> ofTargets)
    {
        for (int place = 0; place < (Classes.Length == 0 ? values.Length : Classes.Length); place++)
        {
            ofTargets[Classes.Length == 0 ? place : Classes[place]] = factor * (Classes.Length == 2 ? (place - 0.5) * values[0] : values[place]);
        }
    }
}
