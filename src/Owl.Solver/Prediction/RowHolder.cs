using Owl.Solver.Execution;
using Owl.Solver.Losses;
using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>
/// Reads a table into <see cref="HeldRows"/>. Of a stream that is too large it keeps a random sample, with as many rows of each class
/// as of any other if there are so many, and weights that make up for the rest.
/// </summary>
/// <param name="table">The rows.</param>
/// <param name="deal">One pass over them with their folds, in which these columns are filled in.</param>
/// <param name="rowsOfClass">How many have a weight, in each <see cref="FoldKey.Stratum"/>.</param>
/// <param name="brief">The study.</param>
/// <param name="loss">Squares only for a table of parts.</param>
internal sealed class RowHolder(ITable<double> table, Func<int[], IEnumerable<(TableRow<double> Row, int Fold)>> deal, IReadOnlyDictionary<int, long> rowsOfClass, Brief brief, Loss loss)
{
    // Beyond this, whole numbers are not exact.
    private const double LargestCount = 1L << 53;
    private const int RowsAtOnce = 16;

    private readonly Alarm _alarm = new(brief.Clock);

    private int Classes => brief.Roles.Classes.Length;

    private int Width => table.Columns - table.Gaps.Length;

    public HeldRows Read()
    {
        HeldRows held = Read([.. Enumerable.Range(0, Width).Except(brief.Roles.Barred)]);
        List<string> notices = [];
        int[] lone = Classes == 0 ? [] : [.. rowsOfClass.GroupBy(pair => FoldKey.ClassOf(pair.Key), pair => pair.Value).Where(rows => rows.Sum() == 1).Select(rows => brief.Roles.Classes[rows.Key])];
        if (lone.Length > 0)
        {
            notices.Add($"These classes have one row each, so no fold can both learn and test them: {brief.Roles.List(lone)}.");
        }

        bool isSample = held.Indices.Length < rowsOfClass.Values.Sum();
        if (isSample)
        {
            notices.Add($"The table is too large to hold, so the columns were chosen and scored on a random {held.Indices.Length} of its {rowsOfClass.Values.Sum()} rows.");
        }

        return held with { Notices = [.. notices], Fuller = isSample ? Read : null };
    }

    private HeldRows Read(int[] columns)
    {
        Dictionary<int, long> wanted = Quotas(columns.Length), unread = new(rowsOfClass), quotas = new(wanted);
        int rows = checked((int)wanted.Values.Sum());
        SparseData<double>? sparse = table.Sparse;
        long cells = sparse is null ? (rows + (long)Line.Grain) * columns.Length : columns.Sum(column => Math.Min(rows, (long)Line.CellsPerEntry * sparse.RowsOf(column).Length));
        var lines = new LineTable(rows, Width, brief.Options.Intercept!.Value, cells);
        try
        {
            int[] targets = Classes > 0 && loss == Loss.Logistic ? [] : brief.Roles.Targets;
            Block<double> y = lines.Storage.Matrix<double>(targets.Length, lines.Height), x = lines.Storage.Matrix<double>(sparse is null ? columns.Length : 0, lines.Height);
            (int[] indices, int[] folds, int[] classOfRow, double[] weights) = (new int[rows], new int[rows], new int[rows], new double[lines.Height]);
            int[] valueOfRow = new int[rows];
            y.Clear();
            LargePages.Request(x);
            using var workspace = new Workspace(Sizes.Bytes<double>((long)RowsAtOnce * x.Rows));
            Block<double> band = workspace.Matrix<double>(RowsAtOnce, x.Rows);
            (Shuffler random, int place, bool isRun) = (new(brief.Options.Seed), 0, Operators.ColumnQueries.IsRun(columns));
            foreach ((TableRow<double> row, int fold) in deal(sparse is null ? [.. Enumerable.Range(0, table.Columns)] : targets))
            {
                _alarm.CheckAfter((long)row.Index * x.Rows);
                int stratum = row.Key.Stratum;
                if (random.NextUniform() * unread[stratum]-- >= wanted[stratum])
                {
                    continue;
                }

                (indices[place], folds[place], weights[place]) = (row.Index, fold, row.Weight * ((double)rowsOfClass[stratum] / quotas[stratum]));
                (classOfRow[place], valueOfRow[place]) = (row.Key.Class ?? 0, row.Key.Value ?? 0);
                for (int target = 0; target < targets.Length; target++)
                {
                    y[target, place] = Checked(row.Values[targets[target]], targets[target], row.Index);
                }

                CopyFeatures(row.Values, columns, isRun, band.Row(place % RowsAtOnce));
                if (++place % RowsAtOnce == 0 || place == rows)
                {
                    int filled = ((place - 1) % RowsAtOnce) + 1;
                    Transposition.Copy(band.Top(filled).View, x.ColumnRange(place - filled, filled).Span, conjugate: false);
                }

                wanted[stratum]--;
            }

            FillGaps(y.Top(brief.Roles.HasMissingTargets ? 0 : y.Rows), weights);
            SetLines(lines, columns, x, indices);
            var held = new LossTable(lines, loss, weights) { ClassOfRow = Classes > 0 ? classOfRow : [], Classes = Classes, FirstClass = Classes > 0 ? brief.Roles.Targets.IndexOf(brief.Roles.Classes[0]) : 0 };
            held = brief.Options.ClassWeight == ClassWeight.Balanced ? held with { Weights = held.Balanced(weights) } : held;
            held = held with { Parts = TablePart.Of(held, y, brief.Roles.ByValues.Length > 0 ? valueOfRow : [], brief.Options) };
            Array.ForEach(held.Parts, CheckHasValues);
            return new(held, indices, folds, weights);
        }
        catch
        {
            lines.Dispose();
            throw;
        }
    }

    // A sparse table leaves that to its reader.
    private static void FillGaps(Block<double> targets, double[] weights)
    {
        for (int target = 0; target < targets.Rows; target++)
        {
            (double Value, double Weight)[] known = targets.Row(target).Contains(double.NaN) ? [.. targets.Row(target).ToArray().Zip(weights).Where(pair => !double.IsNaN(pair.First))] : [];
            targets.Row(target).Replace(double.NaN, known.Sum(pair => pair.Value * pair.Weight) / Math.Max(known.Sum(pair => pair.Weight), double.Epsilon));
        }
    }

    // How many rows of each class to keep. What a rare class leaves goes to the others.
    private Dictionary<int, long> Quotas(int columns)
    {
        long room = table.Height > 0 ? long.MaxValue : Selection.Storage.RowsToHold(columns + brief.Roles.Targets.Length, brief.Options);
        Dictionary<int, long> quotas = [];
        foreach ((int stratum, long rows) in rowsOfClass.OrderBy(pair => pair.Value))
        {
            room -= quotas[stratum] = Math.Clamp(room / (rowsOfClass.Count - quotas.Count), 1, rows);
        }

        return quotas;
    }

    // A value that was filled in is missing again, so that each training set can give it its own mean.
    private void CopyFeatures(double[] values, int[] columns, bool isRun, Span<double> features)
    {
        for (int gap = 0; gap < table.Gaps.Length; gap++)
        {
            values[table.Gaps[gap].Column] = values[Width + gap] == 0 ? values[table.Gaps[gap].Column] : double.NaN;
        }

        values.AsSpan(isRun ? columns[0] : 0, isRun ? features.Length : 0).CopyTo(features);
        for (int place = 0; !isRun && place < features.Length; place++)
        {
            features[place] = values[columns[place]];
        }
    }

    private void SetLines(LineTable lines, int[] columns, Block<double> dense, int[] indices)
    {
        (int[] placeOf, int[] places) = (new int[table.Sparse?.Rows ?? 0], new int[table.Sparse?.Rows ?? 0]);
        Array.Fill(placeOf, -1);
        for (int place = 0; placeOf.Length > 0 && place < indices.Length; place++)
        {
            placeOf[indices[place]] = place;
        }

        foreach ((int place, int column) in columns.Index())
        {
            _alarm.CheckAfter((long)place * dense.Columns);
            if (table.Sparse is not { } sparse)
            {
                lines.SetDense(column, dense.Row(place));
                continue;
            }

            ReadOnlySpan<int> rows = sparse.RowsOf(column);
            for (int entry = 0; entry < rows.Length; entry++)
            {
                places[entry] = placeOf[rows[entry]];
            }

            lines.SetSparse(column, places.AsSpan(0, rows.Length), sparse.ValuesOf(column));
        }
    }

    private void CheckHasValues(TablePart part)
    {
        if (!part.Rows.ContainsAnyExcept(-1))
        {
            string where = brief.Roles.ByValues is [] ? "" : $" in the rows of '{brief.Roles.ByValues[part.Value]}'";
            throw new ArgumentException($"The target '{brief.Roles.Name(brief.Roles.Targets[part.Targets[0]])}' has no values{where}.");
        }
    }

    private double Checked(double value, int target, int row)
    {
        string? fault = loss == Loss.Squares || (double.IsNaN(value) && brief.Roles.HasMissingTargets) ? null
            : loss == Loss.Logistic ? (value is 0 or 1 ? null : "takes classes, or targets of zeros and ones")
            : value < 0 ? "takes counts, which cannot be negative"
            : value > LargestCount ? "takes counts, and none is above 2^53"
            : null;
        if (fault is null)
        {
            return value;
        }

        string found = FormattableString.Invariant($"is {value} at row {row}");
        throw new ArgumentException($"The target '{brief.Roles.Name(target)}' {found}, but the {(loss == Loss.Logistic ? "logistic" : "Poisson")} loss {fault}.");
    }
}
