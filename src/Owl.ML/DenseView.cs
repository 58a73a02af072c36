using Owl.Solver.Execution;
using Owl.Solver.Prediction;
using Owl.Solver.Summaries;
using Owl.Solver.Tables;

namespace Owl.ML;

/// <summary>A data view that is streamed at each pass. A missing feature counts as its slot's mean.</summary>
internal sealed class DenseView(ViewRows rows, Alarm? alarm = null) : ITable<double>
{
    public RowFacts Rows => rows.Facts;

    public int Columns => rows.Columns + Gaps.Length;

    /// <summary>They take a pass of their own, when the first is met. Complete data is spared that.</summary>
    public Gap[] Gaps { get; private set; } = [];

    /// <summary>The rows that the <see cref="TableRules"/> read. It takes one pass, unless the first row has no whole number.</summary>
    public RowSample Sample()
    {
        var sampler = new RowSampler([.. Enumerable.Range(0, rows.Slots)], [.. Enumerable.Range(rows.Slots, rows.Columns - rows.Slots)]);
        foreach (TableRow<double> row in WithGaps().TakeWhile(_ => !sampler.IsIdle))
        {
            sampler.Add<double>(row.Values);
        }

        return sampler.Sample;
    }

    public IEnumerable<TableRow<double>> Read(int[] columns)
    {
        // A pass that begins before the gaps are known has no markers.
        bool marks = Gaps.Length > 0;
        foreach (TableRow<double> row in WithGaps())
        {
            Gaps = Gaps.Length > 0 || Array.TrueForAll(row.Values, double.IsFinite) ? Gaps : FindGaps();
            foreach ((int place, Gap gap) in Gaps.Index().Where(pair => double.IsNaN(row.Values[pair.Item.Column])))
            {
                row.Values[gap.Column] = gap.Fill.Real;
                if (marks)
                {
                    row.Values[rows.Columns + place] = 1;
                }
            }

            yield return row;
        }
    }

    private IEnumerable<TableRow<double>> WithGaps()
    {
        double[] values = new double[Columns];
        foreach ((int index, ViewRecord record) in rows.Records().Index())
        {
            Array.Clear(values);
            foreach ((int column, double value) in record.Entries)
            {
                values[column] = value;
            }

            yield return new(index, values, 1, record.Key);
        }
    }

    private Gap[] FindGaps()
    {
        (double[] means, long[] counts, long all) = (new double[rows.Slots], new long[rows.Slots], 0);
        foreach (double[] row in WithGaps().Select(row => row.Values))
        {
            all++;
            alarm?.CheckAfter(all * row.Length);
            for (int slot = 0; slot < rows.Slots; slot++)
            {
                means[slot] += double.IsFinite(row[slot]) ? (row[slot] - means[slot]) / ++counts[slot] : 0;
            }
        }

        return [.. Enumerable.Range(0, rows.Slots).Where(slot => counts[slot] < all).Select(slot => new Gap(slot, means[slot]))];
    }
}
