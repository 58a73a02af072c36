using Owl.Solver.Prediction;
using Owl.Solver.Summaries;
using Owl.Solver.Tables;

namespace Owl.IO.Samples;

/// <summary>The whole of a sparse table in memory: the features that the files hold sparse, if any, and the other columns beside those.</summary>
internal sealed record SparseSamples<T>(SampleHeader Header, SparseData<T> Data, RowPlan Rows)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Joins the features to all that the reader streams. Beside such features, a row that is dropped stays, with no weight.</summary>
    public static SparseSamples<T> Read(SampleReader reader, CancellationToken token)
    {
        var features = new Lazy<SparseLines<T>?>(() => reader.Sparse?.Join<T>());
        (SparseSamples<T> table, RowSample sample) = ReadOnce(reader, features, token);
        return reader.MustReadAgain<T>(table.Header, sample) ? ReadOnce(reader, features, token).Table : table;
    }

    private static (SparseSamples<T> Table, RowSample Sample) ReadOnce(SampleReader reader, Lazy<SparseLines<T>?> features, CancellationToken token)
    {
        SampleHeader marked = reader.ReadHeader<T>(marksGaps: true, token), streamed = marked.WithoutMarkers();
        var beside = new Beside(streamed.Columns.Length, reader.Gaps);
        foreach (SampleChunk<T> chunk in reader.Read<T>(marked, token))
        {
            beside.Add(chunk);
        }

        SparseLines<T> columns = features.Value ?? SparseLines<T>.FromEntries(beside.Kept.Count, 0, [], [], []);
        (double[] weights, int[] classOfRow, int[] groups) = (new double[columns.Rows], new int[columns.Rows], new int[columns.Rows]);
        int[] values = new int[columns.Rows];
        foreach ((int row, double weight, FoldKey key) in beside.Kept)
        {
            (weights[row], classOfRow[row], groups[row], values[row]) = (weight, key.Class ?? 0, key.Group, key.Value ?? 0);
        }

        reader.MendSparse(columns, weights);
        var rows = new RowPlan(columns.Rows, weights, reader.Groups is null ? [] : groups) { ClassOfRow = reader.HasClasses ? classOfRow : [], ValueOfRow = streamed.By is null ? [] : values };
        var header = streamed with { Columns = [.. reader.Sparse?.Header ?? [], .. streamed.Columns] };
        SparseLines<T> others = beside.ToLines(columns.Rows);
        return (new(header, new SparseData<T>(columns, others, weights), rows), RowSample.Of(columns, others, weights));
    }

    /// <summary>Gathers the streamed columns as entries. A value that was filled in becomes missing again, so that each fold can fill it.</summary>
    private sealed class Beside(int width, Gap[] gaps)
    {
        private readonly List<int> _rows = [];
        private readonly List<int> _columns = [];
        private readonly List<T> _values = [];

        public List<(int Row, double Weight, FoldKey Key)> Kept { get; } = [];

        public void Add(SampleChunk<T> chunk)
        {
            for (int i = 0; i < chunk.Rows.Rows; i++)
            {
                Span<T> row = chunk.Rows.Row(i);
                for (int gap = 0; gap < gaps.Length; gap++)
                {
                    row[gaps[gap].Column] = T.IsZero(row[width + gap]) ? row[gaps[gap].Column] : Scalar.From<T>(double.NaN);
                }

                int place = chunk.Places.Length > 0 ? chunk.Places[i] : Kept.Count;
                Kept.Add((place, chunk.Weights[i], chunk.Keys[i]));
                for (int column = 0; column < width; column++)
                {
                    if (!T.IsZero(row[column]))
                    {
                        _rows.Add(place);
                        _columns.Add(column);
                        _values.Add(row[column]);
                    }
                }
            }
        }

        public SparseLines<T> ToLines(int rows) => SparseLines<T>.FromEntries(rows, width, [.. _rows], [.. _columns], [.. _values]);
    }
}
