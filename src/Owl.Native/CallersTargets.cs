using Owl.IO;
using Owl.IO.Samples;
using Owl.Solver.Tables;

namespace Owl.Native;

/// <summary>Y with its columns of class codes spelt out, as a column of zeros and ones for each class.</summary>
internal sealed record CallersTargets<T>(Matrix<T> Values, SampleHeader Header)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Every column that has no level is taken as codes.</summary>
    public static CallersTargets<T> AsClasses(Block<T> y, SampleHeader header)
    {
        SampleColumn[] given = header.Columns[^y.Columns..];
        (int[] ClassOfRow, IReadOnlyList<string> Labels)?[] coded = [.. given.Select((column, k) => column.Kind == ColumnKind.Target ? Read(y, k, column.Name) : default((int[], IReadOnlyList<string>)?))];
        SampleColumn[][] spelt = [.. given.Zip(coded, (column, codes) =>
            codes?.Labels.Select(label => SampleColumn.OfClass(column.Name, label, column.FileColumn)).ToArray() ?? [column])];
        var values = new Matrix<T>(y.Rows, spelt.Sum(columns => columns.Length));
        for (int k = 0, first = 0; k < given.Length; first += spelt[k++].Length)
        {
            for (int row = 0; row < y.Rows; row++)
            {
                values[row, first + (coded[k]?.ClassOfRow[row] ?? 0)] = coded[k] is null ? y[row, k] : T.One;
            }
        }

        return new(values, header with { Columns = [.. header.Columns[..^y.Columns], .. spelt.SelectMany(columns => columns)] });
    }

    private static (int[] ClassOfRow, IReadOnlyList<string> Labels) Read(Block<T> y, int column, string name)
    {
        var book = new LabelBook();
        int[] classOfRow = new int[y.Rows];
        for (int row = 0; row < y.Rows; row++)
        {
            double number = book.NumberOf(RowSample.Real(y[row, column]));
            classOfRow[row] = double.IsNaN(number)
                ? throw new ArgumentException($"The target '{name}' has no class at row {row}, and labels have no mean. Drop such rows or, for amounts, give --no-classes.")
                : number < Labels.MostLevels ? (int)number
                : throw new ArgumentException($"The target '{name}' has more than {Labels.MostLevels} classes, so it looks like an identifier.");
        }

        return (classOfRow, book.Labels);
    }
}
