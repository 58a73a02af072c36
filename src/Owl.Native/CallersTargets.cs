using Owl.IO;
using Owl.IO.Samples;
using Owl.Solver.Tables;

namespace Owl.Native;

/// <summary>Y with its columns of class codes spelt out, as a column of zeros and ones for each class.</summary>
internal sealed record CallersTargets<T>(CallersTable<T> Values, SampleHeader Header)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Every column that has no level is taken as codes.</summary>
    public static CallersTargets<T> AsClasses(Block<T> y, SampleHeader header, Workspace workspace)
    {
        SampleColumn[] given = header.Columns[^y.Columns..];
        Coded?[] coded = [.. given.Select((column, k) => column.Kind == ColumnKind.Target ? Read(y, k, column) : null)];
        SampleColumn[] spelt = [.. given.Zip(coded).SelectMany(column => column.Second?.Indicators ?? [column.First])];
        (int[] places, T[] values) = (new int[Layout.ElementCount(y.Rows, y.Columns)], new T[y.Rows * y.Columns]);
        int first = 0;
        foreach ((int k, Coded? codes) in coded.Index())
        {
            for (int row = 0; row < y.Rows; row++)
            {
                places[(row * y.Columns) + k] = first + (codes?.ClassOfRow[row] ?? 0);
                values[(row * y.Columns) + k] = codes is null ? y[row, k] : T.One;
            }

            first += codes?.Indicators.Length ?? 1;
        }

        var byRows = SparseLines<T>.Adopt(SparseLayout.ByRows, spelt.Length, [.. Enumerable.Range(0, y.Rows + 1).Select(row => row * y.Columns)], places, values);
        return new(new(byRows.In(SparseLayout.ByColumns), workspace), header with { Columns = [.. header.Columns[..^y.Columns], .. spelt] });
    }

    private static Coded Read(Block<T> y, int column, SampleColumn target)
    {
        var book = new LabelBook();
        int[] classOfRow = new int[y.Rows];
        for (int row = 0; row < y.Rows; row++)
        {
            double number = book.NumberOf(RowSample.Real(y[row, column]));
            classOfRow[row] = double.IsNaN(number)
                ? throw new ArgumentException($"The target '{target.Name}' has no class at row {row}, and labels have no mean. Drop such rows or, for amounts, give --no-classes.")
                : number < Labels.MostLevels ? (int)number
                : throw new ArgumentException($"The target '{target.Name}' has more than {Labels.MostLevels} classes, so it looks like an identifier.");
        }

        return new(classOfRow, [.. book.Labels.Select(label => SampleColumn.OfClass(target.Name, label, target.FileColumn))]);
    }

    private sealed record Coded(int[] ClassOfRow, SampleColumn[] Indicators);
}
