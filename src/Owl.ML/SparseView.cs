using System.Runtime.InteropServices;
using Microsoft.ML.Data;
using Owl.Solver;
using Owl.Solver.Prediction;
using Owl.Solver.Selection;
using Owl.Solver.Summaries;
using Owl.Spans;

namespace Owl.ML;

/// <summary>Holds the entries of a data view whose vectors are wide and mostly zeros, such as the counts of words, and selects from those.</summary>
internal static class SparseView
{
    // The summary of fewer slots is small however many rows there are, and the rows need not be kept.
    private const int FewestSlots = 1024;
    private const int SampledRows = 256;
    private const double FullestShare = 0.2;

    public static bool Suits(ViewRows rows) => rows.Slots >= FewestSlots
        && rows.Records().Take(SampledRows).Select(record => Entries(record.Features)).DefaultIfEmpty(rows.Slots).Average() <= FullestShare * rows.Slots;

    /// <summary>It takes one pass over the view.</summary>
    public static SelectionResult<double> Select(ViewRows rows, Study study, ColumnRoles roles, SelectionOptions options)
    {
        (List<int> starts, List<int> indices, List<double> values, List<FoldKey> keys) = ([0], [], [], []);
        foreach (ViewRecord record in rows.Records())
        {
            foreach ((int slot, float value) in record.Features.Items().Where(item => item.Value != 0))
            {
                indices.Add(slot);
                values.Add(float.IsFinite(value) ? value : double.NaN);
            }

            if (record.Target is var (place, target))
            {
                indices.Add(rows.Slots + place);
                values.Add(double.IsFinite(target) ? target : throw new ArgumentException($"A label is {target}, but must be finite."));
            }

            starts.Add(indices.Count);
            keys.Add(record.Key);
        }

        var byRows = new ReadOnlySparseSpan<double>(
            SparseLayout.ByRows, keys.Count, rows.Columns,
            CollectionsMarshal.AsSpan(starts), CollectionsMarshal.AsSpan(indices), CollectionsMarshal.AsSpan(values));
        var data = new SparseData<double>(SparseLines<double>.Copy(byRows, SparseLayout.ByColumns), SparseLines<double>.FromEntries(keys.Count, 0, [], [], []), []);
        var plan = new RowPlan(keys.Count, [], rows.HasGroups ? keys.ConvertAll(key => key.Group) : [])
        {
            ClassOfRow = roles.Classes.Length > 0 ? [.. keys.Select(key => key.Class!.Value)] : [],
        };
        return new SparseStudy<double>(data, plan, roles, options).Select(study);
    }

    private static int Entries(VBuffer<float> features) => features.GetValues().Length - features.GetValues().Count(0);
}
