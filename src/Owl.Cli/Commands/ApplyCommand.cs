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

    private readonly Option<bool> _force = JobOptions.ForceOption();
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
        this.AddAll(_predict, _classify, _out, _missing, _force);
        this.AllowOneOf(_predict, _classify);
        (_terminal, _input) = (terminal, new InputOptions(this));
        SetAction(Run);
    }

    private int Run(ParseResult parsed)
    {
        OutputFile? file = parsed.GetValue(_out) is { } path
            ? MatrixFile.Output(path, "output of apply", parsed.GetValue(_force)) with { IsStopped = () => _terminal.Interrupt.IsCancellationRequested }
            : null;
        file?.Check(parsed.GetRequiredValue(_selection), parsed.GetRequiredValue(_data));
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
        if (rule == GapRule.Mean && selection.Means is null)
        {
            throw Faults.In(
                parsed.GetRequiredValue(_selection), "it stores no means, and the new data's would give other answers. Select again, or use --missing keep or drop-rows");
        }

        using Inputs inputs = _terminal.OpenInputs(_input.Read(parsed) with { AllowMissing = rule != GapRule.Refuse, ExpectedNames = selection.Columns });
        inputs.ExpectOnePass();
        using Table table = inputs.Open(parsed.GetRequiredValue(_data), _input.Transposes(parsed));
        var gaps = new GapMender(rule, selection.Means ?? []);
        AppliedForm form = parsed.GetValue(_classify) ? AppliedForm.Classes : parsed.GetValue(_predict) ? AppliedForm.Targets : AppliedForm.Kept;
        var reader = new TermReader(selection, table, missingIsALevel: rule != GapRule.DropRows, readsValues: form != AppliedForm.Kept);
        if (table.IsComplex || selection.IsComplex)
        {
            Write(new AppliedRows<Complex>(selection, table, reader, gaps, form), file);
        }
        else
        {
            Write(new AppliedRows<double>(selection, table, reader, gaps, form), file);
        }

        string[] ofSelection = selection.IsFinished ? [] : [$"{parsed.GetRequiredValue(_selection)} is from a run that did not finish."];
        _terminal.Notify([.. ofSelection, .. table.Notices, .. reader.Notices, .. gaps.Notices]);
        return ExitCode.Done;
    }

    private void Write<T>(AppliedRows<T> rows, OutputFile? file)
        where T : unmanaged, INumberBase<T>
    {
        bool GoesOn()
        {
            _terminal.Interrupt.ThrowIfCancellationRequested();
            return file is not null || !_terminal.IsOutClosed();
        }

        if (file is null)
        {
            rows.WriteText(_terminal.Out, ',', _terminal.IsOutInteractive, GoesOn);
            return;
        }

        string extension = MatrixFile.CheckExtension(file.Path);
        if (extension is ".NPY" or ".MAT")
        {
            rows.WriteMatrix(file);
            return;
        }

        file.Write(stream =>
        {
            using var writer = new StreamWriter(stream, leaveOpen: true);
            rows.WriteText(writer, extension == ".TSV" ? '\t' : ',', isForTerminal: false, GoesOn);
        });
    }
}
