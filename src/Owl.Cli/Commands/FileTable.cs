using Owl.Solver.Prediction;
using Owl.Solver.Summaries;

namespace Owl.Cli.Commands;

/// <summary>The rows of files, for a study that reads them itself.</summary>
/// <param name="chunks">One pass.</param>
/// <param name="rows">What is known of them.</param>
/// <param name="width">The width of a chunk.</param>
/// <param name="gaps">The columns that have a marker.</param>
internal sealed class FileTable<T>(Func<IEnumerable<SampleChunk<T>>> chunks, RowFacts rows, int width, Gap[] gaps) : ITable<T>
    where T : unmanaged, INumberBase<T>
{
    public RowFacts Rows => rows;

    public int Columns => width;

    public Gap[] Gaps => gaps;

    public IEnumerable<TableRow<T>> Read(int[] columns)
    {
        (T[] values, int index) = (new T[width], 0);
        foreach (SampleChunk<T> chunk in chunks())
        {
            for (int row = 0; row < chunk.Rows.Rows; row++)
            {
                chunk.Rows.Row(row).CopyTo(values);
                yield return new(index++, values, chunk.Weights.Length == 0 ? 1 : chunk.Weights[row], chunk.Keys.Length == 0 ? default : chunk.Keys[row]);
            }
        }
    }
}
