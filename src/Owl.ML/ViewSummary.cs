using Owl.Solver;
using Owl.Solver.Prediction;
using Owl.Solver.Selection;
using Owl.Solver.Summaries;
using Owl.Spans;

namespace Owl.ML;

/// <summary>Streams a data view's rows into summaries, and selects from them. A missing feature counts as its slot's mean.</summary>
internal sealed class ViewSummary(ViewRows rows, Study study, ColumnRoles roles, SelectionOptions options)
{
    private readonly RowSurvey _survey = roles.NewSurvey();
    private readonly GroupCensus? _groups = rows.HasGroups ? new GroupCensus() : null;

    /// <summary>The gaps and the folds must be known first, which takes a pass. Complete data that needs no folds is spared that.</summary>
    public SelectionResult<double> Select() => study.Clock.UnlessAbandoned(() =>
    {
        Gap[]? gaps = study.NeedsFolds(rows.ExpectedRows > 0 ? rows.ExpectedRows : null) ? Survey() : null;
        FoldPlan? plan = gaps is null ? null : _survey.Plan(options.Folds, options.Seed, _groups);
        return plan is not null && study.NeedsFolds(_survey.Rows, plan.EffectiveShare) ? SelectFromFolds(plan, gaps!) : SelectFromAll(gaps);
    }) ?? study.Unstarted<double>();

    private SelectionResult<double> SelectFromAll(Gap[]? gaps)
    {
        using var summary = new FoldSummaries<double>(rows.Columns, rows.ExpectedRows, 1, options, study.Alarm);
        foreach ((double[] row, _) in Read())
        {
            if (!Array.TrueForAll(row, double.IsFinite))
            {
                Fill(row, gaps ??= Survey(), marks: false);
            }

            summary.Add(row, 1, 0);
        }

        return study.Select(summary.Folds[0]);
    }

    // Held-out accuracy takes a last pass.
    private SelectionResult<double> SelectFromFolds(FoldPlan plan, Gap[] gaps)
    {
        using var summaries = new FoldSummaries<double>(rows.Columns + gaps.Length, _survey.Rows, plan.Folds, options, study.Alarm);
        foreach ((double[] row, _, int fold) in Deal(plan, gaps))
        {
            summaries.Add(row, 1, fold);
        }

        var folds = new SummaryFolds<double>(summaries.Folds, gaps, plan, options);
        SelectionResult<double> result = study.Select(folds);
        if (folds.Classifiers.Length > 0)
        {
            result.Validation?.Confusion = study.Clock.UnlessAbandoned(() => Confusion(folds.Classifiers, plan, gaps));
        }

        return result;
    }

    private Matrix<double> Confusion(FoldClassifier<double>[] classifiers, FoldPlan plan, Gap[] gaps)
    {
        var tally = new ClassTally<double>(classifiers, roles.Classes.Length);
        foreach ((double[] row, FoldKey key, int fold) in Deal(plan, gaps))
        {
            tally.Add(row, fold, key.Class!.Value, 1);
        }

        return tally.Confusion;
    }

    private IEnumerable<(double[] Row, FoldKey Key)> Read(int spare = 0)
    {
        long entries = 0;
        foreach ((double[] Row, FoldKey Key) next in rows.Read(spare))
        {
            study.Alarm.CheckAfter(entries += next.Row.Length);
            if (rows.Columns > rows.Slots && !double.IsFinite(next.Row[rows.Slots]))
            {
                throw new ArgumentException($"A label is {next.Row[rows.Slots]}, but must be finite.");
            }

            yield return next;
        }
    }

    private IEnumerable<(double[] Row, FoldKey Key, int Fold)> Deal(FoldPlan plan, Gap[] gaps)
    {
        var dealer = new FoldDealer(plan);
        foreach ((double[] row, FoldKey key) in Read(spare: gaps.Length))
        {
            int fold = dealer.Next(key, plan.Copied.Count > 0 ? _survey.FingerprintOf<double>(row) : default);
            Fill(row, gaps, marks: true);
            yield return (row, key, fold);
        }
    }

    private void Fill(double[] row, Gap[] gaps, bool marks)
    {
        for (int g = 0; g < gaps.Length; g++)
        {
            bool isMissing = !double.IsFinite(row[gaps[g].Column]);
            if (isMissing)
            {
                row[gaps[g].Column] = gaps[g].Fill.Real;
            }

            if (isMissing && marks)
            {
                row[rows.Columns + g] = 1;
            }
        }
    }

    private Gap[] Survey()
    {
        (double[] means, long[] counts) = (new double[rows.Slots], new long[rows.Slots]);
        foreach ((double[] row, FoldKey key) in Read())
        {
            _groups?.Add(key);
            _survey.Add<double>(row, key, 1);
            for (int slot = 0; slot < rows.Slots; slot++)
            {
                means[slot] += double.IsFinite(row[slot]) ? (row[slot] - means[slot]) / ++counts[slot] : 0;
            }
        }

        return [.. Enumerable.Range(0, rows.Slots).Where(slot => counts[slot] < _survey.Rows).Select(slot => new Gap(slot, means[slot]))];
    }
}
