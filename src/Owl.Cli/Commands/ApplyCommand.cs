namespace Owl.Cli.Commands;

/// <summary>owl apply selection.json DATA.</summary>
internal sealed class ApplyCommand : Command
{
    private readonly Argument<string> _selection = new("SELECTION") { Description = "A file from 'owl select --save'." };
    private readonly Argument<string> _data = new("DATA") { Description = "A table that has the chosen columns, in any order." };
    private readonly Option<bool> _predict = new("--predict", "--rebuild") { Description = "Give the targets, or all the columns, from the chosen ones. By default the chosen columns are kept." };
    private readonly Option<bool> _classify = new("--classify") { Description = "Give each row's likeliest class, and the probability of every class." };
    private readonly Option<string> _out = new("--out") { Description = "Write a .csv, .tsv, .npy or .mat file instead of CSV on standard output.", HelpName = "FILE" };
    private readonly Option<string> _missing = Words.Choice(
        "--missing", "What to do with missing values: 'keep' gives NaN for their rows. By default they are an error.", "keep", "drop-rows", "mean");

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
        this.AddAll(_predict, _classify, _out, _missing);
        this.AllowOneOf(_predict, _classify);
        (_terminal, _input) = (terminal, new InputOptions(this));
        SetAction(Run);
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

        GapRule rule = parsed.Read<GapRule>(_missing) ?? GapRule.Refuse;
        using Inputs inputs = _terminal.OpenInputs(_input.Read(parsed) with { AllowMissing = rule != GapRule.Refuse, ExpectedNames = selection.Columns });
        Table OpenData() => inputs.Open(parsed.GetRequiredValue(_data), _input.Transposes(parsed));
        GapMender gaps = rule == GapRule.Mean && selection.Means is null
            ? new(rule, MeansOfData(selection, OpenData()), "in this data, since the selection stores none")
            : new(rule, selection.Means ?? [], "in the data that it was chosen on");

        inputs.ExpectOnePass();
        using Table table = OpenData();
        var reader = new TermReader(selection, table, missingIsALevel: rule != GapRule.DropRows);
        AppliedForm form = parsed.GetValue(_classify) ? AppliedForm.Classes : parsed.GetValue(_predict) ? AppliedForm.Targets : AppliedForm.Kept;
        if (table.IsComplex || selection.IsComplex)
        {
            Write(new AppliedRows<Complex>(selection, table, reader, gaps, form), parsed.GetValue(_out));
        }
        else
        {
            Write(new AppliedRows<double>(selection, table, reader, gaps, form), parsed.GetValue(_out));
        }

        _terminal.Notify([.. table.Notices, .. reader.Notices, .. gaps.Notices]);
        return ExitCode.Done;
    }

    private Complex[] MeansOfData(SavedSelection selection, Table table)
    {
        using (table)
        {
            return GapMender.MeansOf(table, new TermReader(selection, table, missingIsALevel: true).Places, _terminal.Interrupt);
        }
    }

    private void Write<T>(AppliedRows<T> rows, string? path)
        where T : unmanaged, INumberBase<T>
    {
        bool GoesOn()
        {
            _terminal.Interrupt.ThrowIfCancellationRequested();
            return path is not null || !_terminal.IsOutClosed();
        }

        if (path is null)
        {
            rows.WriteText(_terminal.Out, ',', _terminal.IsOutInteractive, GoesOn);
            return;
        }

        string extension = MatrixFile.CheckExtension(path);
        if (extension is ".NPY" or ".MAT")
        {
            rows.WriteMatrix(path);
            return;
        }

        AtomicFile.Write(path, stream =>
        {
            using var writer = new StreamWriter(stream, leaveOpen: true);
            rows.WriteText(writer, extension == ".TSV" ? '\t' : ',', isForTerminal: false, GoesOn);
        });
    }
}
