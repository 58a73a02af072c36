namespace Owl.Cli.Output;

/// <summary>What owl select prints of a cross-validation.</summary>
internal sealed record ValidationOutput(CrossValidation Validation, SampleHeader Header)
{
    // A wider confusion table cannot be read. The JSON has all of it.
    private const int MostClassesShown = 20;

    private string[] Classes { get; } = [.. Header.Classes().Select(place => Header.Columns[place].Label.Class)];

    public IEnumerable<int> ColumnsByFrequency =>
        Header.OnePerFeature(Validation.TimesChosen.OrderByDescending(pair => pair.Value).ThenBy(pair => pair.Key).Select(pair => pair.Key));

    public Grid Frequencies(IEnumerable<int> columns)
    {
        ILookup<int, StandIn> standIns = Validation.StandIns.ToLookup(standIn => standIn.Column);
        string Substitutes(int column) => string.Join(", ", standIns[column].Take(3).Select(standIn => $"{Name(standIn.Substitute)} ({standIn.Folds})"));
        string[] Row(int column) => [$"{Index(column)}", Name(column), $"{Validation.TimesChosen.GetValueOrDefault(column)}", Substitutes(column)];
        return new Grid("How many folds chose each column", ["index", "name", "folds", "in its place (folds)"], [.. Header.OnePerFeature(columns).Select(Row)]);
    }

    public Grid Confusion()
    {
        Matrix<double> table = Validation.Confusion ?? new Matrix<double>(0, 0);
        int shown = table.Columns <= MostClassesShown ? table.Columns : 0;
        string[] Row(int actual)
        {
            double[] taken = table.Row(actual).ToArray();
            double all = taken.Sum();
            return [$"{all:G9}", Classes[actual], all > 0 ? Percent(taken[actual] / all) : "", .. taken.Take(shown).Select(weight => $"{weight:G9}")];
        }

        string[] headings = ["rows", "class", "right", .. Classes.Take(shown).Select(name => $"as {name}")];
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
        }
    }

    public void Write(JsonObjectWriter json)
    {
        json.Add("heldOutError", Validation.HeldOutError).Add("foldErrors", Validation.FoldErrors);
        json.Add("folds", Validation.Folds).Add("foldsFinished", Validation.FoldErrors.Count);
        json.Add("accuracy", Validation.Accuracy).Add("balancedAccuracy", Validation.BalancedAccuracy);
        Matrix<double>? table = Validation.Confusion;
        json.Add("classes", table is null ? null : Classes);
        json.Add("confusion", table is null ? null : Enumerable.Range(0, table.Rows).Select(actual => table.Row(actual).ToArray()));
        json.AddObjects("curve", Validation.Curve, point => json.Add("count", point.Count).Add("heldOutError", point.Error).Add("spread", point.Spread));

        ILookup<int, StandIn> standIns = Validation.StandIns.ToLookup(standIn => standIn.Column);
        void Column(int column, int folds) => json.Add("index", Index(column)).Add("name", Name(column)).Add("folds", folds);
        json.AddObjects("chosen", ColumnsByFrequency, column =>
        {
            Column(column, Validation.TimesChosen[column]);
            json.AddObjects("standIns", standIns[column], standIn =>
            {
                Column(standIn.Substitute, standIn.Folds);
                json.Add("correlation", standIn.Correlation);
            });
        });
    }

    private static string Percent(double share) => $"{100 * share:F1}%";

    private int Index(int column) => Header.Columns[column].FileColumn;

    private string Name(int column) => Header.Columns[column].Title;
}
