using System.Runtime.InteropServices;
using Owl.Solver.Prediction;
using Owl.Solver.Summaries;
using Owl.Solver.Tables;
using Owl.Spans;

namespace Owl.ML;

/// <summary>Holds the entries of a data view whose vectors are wide and mostly zeros, such as the counts of words.</summary>
internal sealed class SparseView : ITable<double>
{
    // The summary of fewer slots is small however many rows there are, and the rows need not be kept.
    private const int FewestSlots = 1024;
    private const int SampledRows = 256;
    private const double FullestShare = 0.2;

    private readonly List<FoldKey> _keys = [];
    private readonly SparseLines<double> _columns;
    private readonly SparseLines<double> _none;

    /// <summary>It takes one pass over the view.</summary>
    public SparseView(ViewRows rows)
    {
        (List<int> starts, List<int> indices, List<double> values) = ([0], [], []);
        foreach (ViewRecord record in rows.Records())
        {
            foreach ((int column, double value) in record.Entries)
            {
                indices.Add(column);
                values.Add(value);
            }

            starts.Add(indices.Count);
            _keys.Add(record.Key);
        }

        var byRows = new ReadOnlySparseSpan<double>(
            SparseLayout.ByRows, _keys.Count, rows.Columns,
            CollectionsMarshal.AsSpan(starts), CollectionsMarshal.AsSpan(indices), CollectionsMarshal.AsSpan(values));
        (_columns, _none) = (SparseLines<double>.Copy(byRows, SparseLayout.ByColumns), SparseLines<double>.FromEntries(_keys.Count, 0, [], [], []));
        (Sparse, Rows) = (new SparseData<double>(_columns, _none, []), rows.Facts with { Count = _keys.Count });
    }

    public RowFacts Rows { get; }

    public int Columns => Sparse.Columns;

    public int Height => _keys.Count;

    public SparseData<double> Sparse { get; }

    public static bool Suits(ViewRows rows) => rows.Slots >= FewestSlots && FullestShare * rows.Slots >= rows.Records().Take(SampledRows)
        .Select(record => record.Entries.Count(entry => entry.Column < rows.Slots)).DefaultIfEmpty(rows.Slots).Average();

    /// <summary>The rows that the <see cref="TableRules"/> read.</summary>
    public RowSample Sample() => RowSample.Of(_columns, _none, []);

    public IEnumerable<TableRow<double>> Read(int[] columns) => Sparse.Expand(columns).Select((values, row) => new TableRow<double>(row, values, 1, _keys[row]));
}
