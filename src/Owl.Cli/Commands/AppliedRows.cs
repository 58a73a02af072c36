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
    public void WriteMatrix(OutputFile file)
    {
        Matrix<T> terms = reader.Expand(gaps.Mend(table.ReadAll<T>(reader.Places)));
        if (form == AppliedForm.Classes)
        {
            MatrixFile.Write(file, Probabilities(terms));
        }
        else
        {
            MatrixFile.Write(file, form == AppliedForm.Targets ? selection.Predict(terms, selection.Terms) : terms);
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
            WriteClasses(csv, Probabilities(reader.Expand(chunk)));
        }
        else if (form == AppliedForm.Targets)
        {
            csv.WriteRows<T>(selection.Predict(reader.Expand(chunk), selection.Terms));
        }
        else
        {
            WriteKept(csv, chunk);
        }
    }

    // The classifier refuses NaN, so a row with a gap goes through as zeros and its answer is struck out.
    private Matrix<double> Probabilities(Matrix<T> terms)
    {
        List<int> withGaps = [.. Enumerable.Range(0, terms.Rows).Where(row => GapMender.HasGap<T>(terms.Row(row)))];
        withGaps.ForEach(row => terms.Row(row).Clear());
        Matrix<double> probabilities = selection.Probabilities(terms, selection.Terms);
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
