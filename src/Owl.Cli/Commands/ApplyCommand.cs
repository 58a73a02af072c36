using System.Numerics.Tensors;
using Owl.IO.Text;

namespace Owl.Cli.Commands;

/// <summary>owl apply selection.json DATA.</summary>
internal sealed class ApplyCommand : Command
{
    private readonly Argument<string> _selection = new("SELECTION") { Description = "A file from 'owl select --save'." };
    private readonly Argument<string> _data = new("DATA") { Description = "A table that has the chosen columns, in any order." };
    private readonly Option<bool> _predict = new("--predict", "--rebuild") { Description = "Give the targets, or all the columns, from the chosen ones. By default the chosen columns are kept." };
    private readonly Option<bool> _classify = new("--classify") { Description = "Give each row's likeliest class, and the probability of every class." };
    private readonly Option<string> _out = new("--out") { Description = "Write a .csv, .tsv, .npy or .mat file instead of CSV on standard output.", HelpName = "FILE" };
    private readonly Terminal _terminal;
    private readonly InputOptions _input;

    public ApplyCommand(Terminal terminal)
        : base("apply", Words.WithExamples(
            "Apply a saved selection to new data.",
            "owl apply selection.json new.csv --out kept.csv",
            "owl apply selection.json new.csv --predict",
            "owl apply selection.json new.csv --classify"))
    {
        Add(_selection);
        Add(_data);
        this.AddAll(_predict, _classify, _out);
        this.AllowOneOf(_predict, _classify);
        (_terminal, _input) = (terminal, new InputOptions(this));
        SetAction(Run);
    }

    private enum Form
    {
        Kept,
        Targets,
        Classes,
    }

    private static void WriteClasses(CsvWriter csv, IReadOnlyList<string> classes, Matrix<double> probabilities)
    {
        for (int row = 0; row < probabilities.Rows; row++)
        {
            csv.WriteText(classes[TensorPrimitives.IndexOfMax<double>(probabilities.Row(row))]);
            csv.WriteNumbers<double>(probabilities.Row(row));
            csv.EndRow();
        }
    }

    private static void WriteKept<T>(CsvWriter csv, TermReader reader, Matrix<T> chunk)
        where T : unmanaged, INumberBase<T>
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

    private int Run(ParseResult parsed)
    {
        if (parsed.GetValue(_out) is { } path)
        {
            MatrixFile.CheckExtension(path);
            AtomicFile.CheckTarget(path, [parsed.GetRequiredValue(_selection), parsed.GetRequiredValue(_data)]);
        }

        var selection = SavedSelection.Load(parsed.GetRequiredValue(_selection));
        if (selection.Columns.Count == 0)
        {
            throw Faults.In(parsed.GetRequiredValue(_selection), "the selection has no columns");
        }

        if (parsed.GetValue(_classify) && selection.Classes.Count == 0)
        {
            throw Faults.In(parsed.GetRequiredValue(_selection), "it holds no classifier. Select again, against a column of text or with --classes");
        }

        using Inputs inputs = _input.Open(parsed, _terminal);
        using Table table = inputs.Open(parsed.GetRequiredValue(_data), _input.Transposes(parsed));
        return table.IsComplex || selection.IsComplex ? Run<Complex>(parsed, selection, table) : Run<double>(parsed, selection, table);
    }

    private int Run<T>(ParseResult parsed, SavedSelection selection, Table table)
        where T : unmanaged, INumberBase<T>
    {
        var reader = new TermReader(selection, table);
        string? path = parsed.GetValue(_out);
        Form form = parsed.GetValue(_classify) ? Form.Classes : parsed.GetValue(_predict) ? Form.Targets : Form.Kept;
        string extension = path is null ? ".CSV" : MatrixFile.CheckExtension(path);
        if (extension is ".NPY" or ".MAT")
        {
            Matrix<T> kept = reader.Expand(table.ReadAll<T>(reader.Places));
            if (form == Form.Classes)
            {
                MatrixFile.Write(path!, selection.Probabilities(kept, selection.Terms));
            }
            else
            {
                MatrixFile.Write(path!, form == Form.Targets ? selection.Predict(kept, selection.Terms) : kept);
            }
        }
        else if (path is null)
        {
            WriteRows<T>(_terminal.Out, ',', selection, table, reader, form);
        }
        else
        {
            AtomicFile.Write(path, stream =>
            {
                using var writer = new StreamWriter(stream, leaveOpen: true);
                WriteRows<T>(writer, extension == ".TSV" ? '\t' : ',', selection, table, reader, form);
            });
        }

        _terminal.Notify([.. table.Notices, .. reader.Notices]);
        return ExitCode.Done;
    }

    private void WriteRows<T>(TextWriter output, char separator, SavedSelection selection, Table table, TermReader reader, Form form)
        where T : unmanaged, INumberBase<T>
    {
        // Text is built a chunk at a time, since the console writes each piece through at once.
        using var text = new StringWriter();
        var csv = new CsvWriter(text, separator);
        IReadOnlyList<string> names = form switch
        {
            Form.Classes => [selection.LabelName, .. selection.Classes.Select(name => $"P({name})")],
            Form.Targets => selection.Targets,
            _ => selection.Columns,
        };
        foreach (string name in names)
        {
            csv.WriteText(name);
        }

        csv.EndRow();
        int[] columns = reader.Places;
        T[] values = new T[Table.ChunkRows(Math.Max(names.Count, selection.Terms.Count)) * columns.Length];
        for (int rows = 1; rows > 0;)
        {
            _terminal.Interrupt.ThrowIfCancellationRequested();
            var chunk = new Matrix<T>(values, rows = table.Read<T>(columns, values), columns.Length);
            if (form == Form.Classes)
            {
                WriteClasses(csv, selection.Classes, selection.Probabilities(reader.Expand(chunk), selection.Terms));
            }
            else if (form == Form.Targets)
            {
                csv.WriteRows<T>(selection.Predict(reader.Expand(chunk), selection.Terms));
            }
            else
            {
                WriteKept(csv, reader, chunk);
            }

            output.Write(text.GetStringBuilder());
            text.GetStringBuilder().Clear();
        }
    }
}
