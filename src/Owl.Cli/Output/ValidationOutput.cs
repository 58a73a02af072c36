namespace Owl.Cli.Output;

/// <summary>What owl select shows to people of a cross-validation.</summary>
internal sealed record ValidationOutput(ValidationAnswer Answer)
{
    // A wider confusion table cannot be read. The JSON has all of it.
    private const int MostClassesShown = 20;

    private CrossValidation Validation => Answer.Scores;

    public Grid Frequencies(IEnumerable<int> columns)
    {
        string Substitutes(int column) => string.Join(", ", Answer.StandIns[column].Take(3).Select(standIn => $"{Answer.Name(standIn.Substitute)} ({standIn.Folds})"));
        string[] Row(int column) => [$"{Answer.Index(column)}", Answer.Name(column), $"{Validation.TimesChosen.GetValueOrDefault(column)}", Substitutes(column)];
        return new Grid("How many folds chose each column", ["index", "name", "folds", "in its place (folds)"], [.. Answer.Header.OnePerFeature(columns).Select(Row)]);
    }

    public Grid Confusion()
    {
        Matrix<double> table = Validation.Confusion ?? new Matrix<double>(0, 0);
        int shown = table.Columns <= MostClassesShown ? table.Columns : 0;
        string[] Row(int actual)
        {
            double[] taken = table.Row(actual).ToArray();
            double all = taken.Sum();
            return [Rows(all), Answer.Classes[actual], all > 0 ? Percent(taken[actual] / all) : "", .. taken.Take(shown).Select(Rows)];
        }

        string[] headings = ["rows", "class", "right", .. Answer.Classes.Take(shown).Select(name => $"as {name}")];
        return new Grid("What held-out rows were taken for", headings, [.. Enumerable.Range(0, table.Rows).Select(Row)]);
    }

    public IEnumerable<string> Summary()
    {
        int finished = Validation.FoldErrors.Count;
        string folds = finished == Validation.Folds ? $"{finished} folds" : $"the {finished} of {Validation.Folds} folds that finished";
        yield return finished == 0
            ? $"None of the {Validation.Folds} folds finished, so there is no held-out error."
            : $"On held-out rows, over {folds}, the error is {Validation.HeldOutError:G4}. An error of 1 is no better than chance.";
        if (Validation is { Accuracy: { } accuracy, BalancedAccuracy: { } balanced, Confusion: { } table })
        {
            double[] sizes = [.. Enumerable.Range(0, table.Rows).Select(actual => table.Row(actual).ToArray().Sum()).Where(size => size > 0)];
            yield return $"The held-out accuracy is {Percent(accuracy)}, and the balanced accuracy {Percent(balanced)}. "
                + $"Always naming the largest class would give {Percent(sizes.Max() / sizes.Sum())} and {Percent(1.0 / sizes.Length)}.";
            yield return $"The held-out log-loss is {Validation.LogLoss:G3}" + (Validation.AreaUnderCurve is { } area ? $", and the area under the ROC curve {area:F3}." : ".");
        }
    }

    // Weights, and those of a sample, need not be whole.
    private static string Rows(double weight) => weight >= 1000 ? $"{weight:F0}" : $"{weight:G4}";

    private static string Percent(double share) => $"{100 * share:F1}%";
}
