using Owl.Solver;
using Owl.Solver.Prediction;
using Owl.Solver.Summaries;
using Owl.Spans;

namespace Owl.ML;

/// <summary>Streams a data view's rows into summaries, and selects from them. A missing feature counts as its slot's mean.</summary>
internal sealed class ViewSummary(ViewRows rows, SelectionOptions options)
{
    /// <summary>Finding the means takes one more pass, which complete data is spared.</summary>
    public SelectionResult<double> SelectFromAll(Study<double> study)
    {
        using var summary = new DataSummary<double>(rows.Columns, rows.ExpectedRows, options.Threads, options.Backend);
        Gap[]? gaps = null;
        foreach ((double[] row, _) in rows.Read())
        {
            if (!Array.TrueForAll(row, double.IsFinite))
            {
                Fill(row, gaps ??= Survey(null), marks: false);
            }

            summary.Add(new ReadOnlyMatrixSpan<double>(row, 1, row.Length));
        }

        return study.Select(summary);
    }

    /// <summary>The gaps and the groups must be known first. Held-out accuracy takes a last pass.</summary>
    public SelectionResult<double> SelectFromFolds(Study<double> study, int classes, bool validates)
    {
        GroupCensus? census = rows.HasGroups ? new GroupCensus() : null;
        Gap[] gaps = Survey(census);
        FoldPlan plan = census?.Plan(options.Folds, options.Seed) ?? new FoldPlan(options.Folds ?? FoldPlan.DefaultFolds, options.Seed);
        using var summaries = new FoldSummaries<double>(rows.Columns + gaps.Length, rows.ExpectedRows, plan.Folds, options);
        foreach ((double[] row, _, int fold) in Deal(plan, gaps))
        {
            summaries.Folds[fold].Add(new ReadOnlyMatrixSpan<double>(row, 1, row.Length));
        }

        SelectionResult<double> result = study.Select(new SummaryFolds<double>(summaries.Folds, gaps, options), validates);
        if (study.Classifiers.Length > 0)
        {
            var tally = new ClassTally<double>(study.Classifiers, classes);
            foreach ((double[] row, FoldKey key, int fold) in Deal(plan, gaps))
            {
                tally.Add(row, fold, key.Class!.Value, 1);
            }

            result.Validation?.Confusion = tally.Confusion;
        }

        return result;
    }

    private IEnumerable<(double[] Row, FoldKey Key, int Fold)> Deal(FoldPlan plan, Gap[] gaps)
    {
        var dealer = new FoldDealer(plan);
        foreach ((double[] row, FoldKey key) in rows.Read(spare: gaps.Length))
        {
            Fill(row, gaps, marks: true);
            yield return (row, key, dealer.Next(key));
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

    private Gap[] Survey(GroupCensus? census)
    {
        (double[] means, long[] counts, long all) = (new double[rows.Slots], new long[rows.Slots], 0);
        foreach ((double[] row, FoldKey key) in rows.Read())
        {
            all++;
            census?.Add(key);
            for (int slot = 0; slot < rows.Slots; slot++)
            {
                means[slot] += double.IsFinite(row[slot]) ? (row[slot] - means[slot]) / ++counts[slot] : 0;
            }
        }

        return [.. Enumerable.Range(0, rows.Slots).Where(slot => counts[slot] < all).Select(slot => new Gap(slot, means[slot]))];
    }
}
