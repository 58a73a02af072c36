namespace Owl.Jobs;

/// <summary>A cross-validation in terms of the user's own table.</summary>
internal sealed record ValidationAnswer(CrossValidation Scores, SampleHeader Header)
{
    public string[] Classes { get; } = [.. Header.Classes().Select(place => Header.Columns[place].Label.Class)];

    public ILookup<int, StandIn> StandIns { get; } = Scores.StandIns.ToLookup(standIn => standIn.Column);

    public IEnumerable<int> ColumnsByFrequency =>
        Header.OnePerFeature(Scores.TimesChosen.OrderByDescending(pair => pair.Value).ThenBy(pair => pair.Key).Select(pair => pair.Key));

    public int Index(int column) => Header.Columns[column].FileColumn;

    public string Name(int column) => Header.Columns[column].Title;

    public void Write(JsonObjectWriter json)
    {
        json.Add("heldOutError", Scores.HeldOutError).Add("foldErrors", Scores.FoldErrors);
        json.Add("folds", Scores.Folds).Add("foldsFinished", Scores.FoldErrors.Count);
        json.Add("accuracy", Scores.Accuracy).Add("balancedAccuracy", Scores.BalancedAccuracy).Add("logLoss", Scores.LogLoss).Add("auc", Scores.AreaUnderCurve);
        Matrix<double>? table = Scores.Confusion;
        json.Add("classes", table is null ? null : Classes);
        json.Add("confusion", table is null ? null : Enumerable.Range(0, table.Rows).Select(actual => table.Row(actual).ToArray()));
        json.AddObjects("curve", Scores.Curve, point => json.Add("count", point.Count).Add("heldOutError", point.Error).Add("spread", point.Spread));

        void Column(int column, int folds) => json.Add("index", Index(column)).Add("name", Name(column)).Add("folds", folds);
        json.AddObjects("chosen", ColumnsByFrequency, column =>
        {
            Column(column, Scores.TimesChosen[column]);
            json.AddObjects("standIns", StandIns[column], standIn =>
            {
                Column(standIn.Substitute, standIn.Folds);
                json.Add("correlation", standIn.Correlation);
            });
        });
    }
}
