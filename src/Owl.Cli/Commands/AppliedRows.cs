using System.Numerics.Tensors;
using Owl.IO.Text;

namespace Owl.Cli.Commands;

/// <summary>What owl apply gives for each row.</summary>
internal enum AppliedForm
{
    Kept,
    Targets,
    Classes,
}

/// <summary>Turns the rows of a table into what a saved selection gives for them. Only the chosen columns are read.</summary>
internal sealed class AppliedRows<T>(SavedSelection selection, Table table, TermReader reader, GapMender gaps, AppliedForm form)
    where T : unmanaged, INumberBase<T>
{
    private readonly SavedSelection[] _models = selection.By is null ? [selection] : [.. selection.ByValues.Select(selection.For)];

    public void WriteMatrix(OutputFile file)
    {
        Matrix<T> read = gaps.Mend(table.ReadAll<T>(reader.Places));
        if (form == AppliedForm.Classes)
        {
            MatrixFile.Write(file, Probabilities(read));
        }
        else
        {
            MatrixFile.Write(file, form == AppliedForm.Targets ? Predict(read) : reader.Expand(read));
        }
    }

    /// <param name="output">Where the text goes.</param>
    /// <param name="separator">What parts its cells.</param>
    /// <param name="isForTerminal">Whether control characters must be kept out.</param>
    /// <param name="goesOn">Asked before each chunk.</param>
    public void WriteText(TextWriter output, char separator, bool isForTerminal, Func<bool> goesOn)
    {
        // Text is built a chunk at a time, since the console writes each piece through at once.
        using var text = new StringWriter();
        var csv = new CsvWriter(text, separator) { Shown = isForTerminal ? Terminal.Printable : null };
        IReadOnlyList<string> names = form switch
        {
            AppliedForm.Classes => [selection.LabelName, .. selection.Classes.Select(name => $"P({name})")],
            AppliedForm.Targets => selection.Targets,
            _ => selection.Columns,
        };
        foreach (string name in names)
        {
            csv.WriteText(name);
        }

        csv.EndRow();
        int[] columns = reader.Places;
        T[] values = new T[Table.ChunkRows(Math.Max(names.Count, selection.Terms.Count)) * columns.Length];
        for (int rows = 1; rows > 0 && goesOn();)
        {
            rows = table.Read<T>(columns, values);
            WriteChunk(csv, gaps.Mend(new Matrix<T>(values, rows, columns.Length)));
            output.Write(text.GetStringBuilder());
            text.GetStringBuilder().Clear();
        }
    }

    private void WriteChunk(CsvWriter csv, Matrix<T> chunk)
    {
        if (form == AppliedForm.Classes)
        {
            WriteClasses(csv, Probabilities(chunk));
        }
        else if (form == AppliedForm.Targets)
        {
            csv.WriteRows<T>(Predict(chunk));
        }
        else
        {
            WriteKept(csv, chunk);
        }
    }

    private Matrix<T> Predict(Matrix<T> read) => ByModel(read, selection.Targets.Count, (model, terms) => model.Predict(terms, selection.Terms));

    private Matrix<double> Probabilities(Matrix<T> read) => ByModel(read, selection.Classes.Count, Probabilities);

    // A row whose value is missing has no model, and gives NaN.
    private Matrix<TOut> ByModel<TOut>(Matrix<T> read, int outputs, Func<SavedSelection, Matrix<T>, Matrix<TOut>> apply)
        where TOut : unmanaged, INumberBase<TOut>
    {
        if (selection.By is null)
        {
            return apply(selection, reader.Expand(read));
        }

        (Matrix<T> terms, Matrix<TOut> all) = (reader.Expand(read), new(read.Rows, outputs));
        all.Values.Span.Fill(Scalar.From<TOut>(double.NaN));
        foreach (IGrouping<int, int> alike in reader.ModelsOf(read).Index().GroupBy(row => row.Item, row => row.Index).Where(alike => alike.Key >= 0))
        {
            int[] rows = [.. alike];
            var own = new Matrix<T>(rows.Length, terms.Columns);
            RowKernels.Gather<T>(terms, rows, own);
            Matrix<TOut> answers = apply(_models[alike.Key], own);
            Array.ForEach([.. rows.Index()], row => answers.Row(row.Index).CopyTo(all.Row(row.Item)));
        }

        return all;
    }

    // The classifier refuses NaN, so a row with a gap goes through as zeros and its answer is struck out.
    private Matrix<double> Probabilities(SavedSelection model, Matrix<T> terms)
    {
        List<int> withGaps = [.. Enumerable.Range(0, terms.Rows).Where(row => GapMender.HasGap<T>(terms.Row(row)))];
        withGaps.ForEach(row => terms.Row(row).Clear());
        Matrix<double> probabilities = model.Probabilities(terms, selection.Terms);
        withGaps.ForEach(row => probabilities.Row(row).Fill(double.NaN));
        return probabilities;
    }

    private void WriteClasses(CsvWriter csv, Matrix<double> probabilities)
    {
        for (int row = 0; row < probabilities.Rows; row++)
        {
            csv.WriteText(double.IsNaN(probabilities[row, 0]) ? "NA" : selection.Classes[TensorPrimitives.IndexOfMax<double>(probabilities.Row(row))]);
            csv.WriteNumbers<double>(probabilities.Row(row));
            csv.EndRow();
        }
    }

    private void WriteKept(CsvWriter csv, Matrix<T> chunk)
    {
        for (int row = 0; row < chunk.Rows; row++)
        {
            for (int column = 0; column < chunk.Columns; column++)
            {
                if (reader.LevelOf(column, chunk[row, column]) is { } level)
                {
                    csv.WriteText(level == Categories.MissingLevel ? "NA" : level);
                }
                else
                {
                    csv.WriteNumbers<T>([chunk[row, column]]);
                }
            }

            csv.EndRow();
        }
    }
}
