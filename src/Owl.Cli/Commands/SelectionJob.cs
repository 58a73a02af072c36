using System.Diagnostics;
using Owl.Cli.Mpi;
using Owl.Solver.Execution;
using Owl.Solver.Prediction;
using Owl.Solver.Selection;

namespace Owl.Cli.Commands;

/// <summary>What owl select was asked for, before the files say which columns there are.</summary>
/// <param name="Goal">The count or the tolerance, if either.</param>
/// <param name="Options">All but the names and the roles of the columns.</param>
/// <param name="Keep">Names or indices.</param>
/// <param name="Exclude">Names or indices.</param>
internal sealed record SelectionRequest(SelectionGoal Goal, SelectionOptions Options, string[] Keep, string[] Exclude);

internal sealed record SelectionOutcome<T>(SelectionResult<T> Result, SampleHeader Header, double Seconds)
    where T : unmanaged, INumberBase<T>;

/// <summary>One selection, from the files to its result, in one process or on each MPI rank.</summary>
internal sealed class SelectionJob<T>(SelectionRequest request, SampleRequest samples, SampleSource source, MpiWorld? world, CancellationToken interrupt)
    where T : unmanaged, INumberBase<T>
{
    private bool WantsFolds => request.Options.Folds is not null || samples.FoldBy is not null;

    // Which of a summary's columns are targets is known only once it is read.
    private bool MayNeedFolds => request.Goal.NeedsFolds(samples.Targets.Length > 0 || !source.HasRows, request.Options);

    /// <summary>Null on a rank that has passed its part on.</summary>
    public SelectionOutcome<T>? Run(bool holdsRows, IProgress<SelectionProgress>? progress)
    {
        SelectionOptions options = request.Options with { Progress = progress };
        if (source.IsSparse<T>(interrupt))
        {
            return Select(source.ReadSparse<T>(interrupt), options);
        }

        NamedSummary<T>[] folds = source.Summarize<T>(WantsFolds || MayNeedFolds ? options.Folds : 1, options, holdsRows, interrupt);
        try
        {
            Array.ForEach(folds, fold => world?.Reduce(fold, options));
            bool classifies = folds.Length > 1 && source.HasLabelledRows;
            if (!classifies)
            {
                world?.Finish();
            }

            var classifiers = new HeldOutClassifiers<T>([], []);
            SelectionOutcome<T>? outcome = world?.Rank > 0 ? null : Select(folds, options, out classifiers);
            Matrix<double>? confusion = classifies ? Classify(classifiers) : null;
            outcome?.Result.Validation?.Confusion = confusion;
            return outcome;
        }
        finally
        {
            Array.ForEach(folds, fold => fold.Dispose());
        }
    }

    private SelectionOutcome<T> Select(SparseSamples<T> table, SelectionOptions options)
    {
        (ColumnRoles roles, options) = RolesOf(table.Header, options);
        var clock = Clock.Start(options.Budget, interrupt);
        var study = new Study<T>(roles, request.Goal, options, clock);
        SelectionResult<T> result = new SparseStudy<T>(table.Data, table.Rows, roles, options).Select(study, validates: WantsFolds || study.Tunes);
        return new(result, table.Header, Stopwatch.GetElapsedTime(clock.Started).TotalSeconds);
    }

    private SelectionOutcome<T> Select(NamedSummary<T>[] folds, SelectionOptions options, out HeldOutClassifiers<T> classifiers)
    {
        NamedSummary<T>.Align(folds);
        NamedSummary<T>[] filled = [.. folds.Where(fold => fold.Summary.Rows > 0).DefaultIfEmpty(folds[0])];
        Array.ForEach(filled, source.Assign);
        SampleHeader header = filled[0].Header.WithoutMarkers();
        (ColumnRoles roles, options) = RolesOf(header, options);
        var clock = Clock.Start(options.Budget, interrupt);
        var study = new Study<T>(roles, request.Goal, options, clock);
        DataSummary<T>[] summaries = [.. (source.HasRows ? folds : filled).Select(fold => fold.Summary)];
        if (summaries.Length == 1 && WantsFolds && !study.Tunes)
        {
            throw new ArgumentException("--folds needs the rows themselves, or several summaries, of which each is one fold.");
        }

        bool validates = WantsFolds || study.Tunes;
        SelectionResult<T> result = summaries.Length == 1
            ? study.Select(summaries[0])
            : study.Select(new SummaryFolds<T>(summaries, source.Gaps, options), validates);
        if (validates && !source.HasRows)
        {
            string folding = folds.Length == samples.Files.Length ? "Each summary is one fold" : "The summaries went to the folds in turn";
            result.Notices = [.. result.Notices, $"{folding}, of {summaries.Length}. They keep no rows, so the held-out score is squared error only."];
        }

        classifiers = new([.. roles.Classes.Select(roles.Name)], interrupt.IsCancellationRequested ? [] : study.Classifiers);
        return new(result, header, (source.Computing + Stopwatch.GetElapsedTime(clock.Started)).TotalSeconds);
    }

    private (ColumnRoles Roles, SelectionOptions Options) RolesOf(SampleHeader header, SelectionOptions options)
    {
        options = WithColumns(options, header);
        options = source.Review?.ExcludeIds(options, request.Goal.Count) ?? options;
        ColumnRoles roles = ColumnRoles.OfSummary(header.Columns.Length, options);
        roles.Classes = header.Classes();
        return (roles, options);
    }

    private SelectionOptions WithColumns(SelectionOptions options, SampleHeader header)
    {
        static Column[] Columns(IEnumerable<int> places) => [.. places.Select(place => (Column)place)];
        ColumnGroups? groups = header.GroupsOf(options.Groups);
        GroupMap? numbered = options.Groups is null ? null : groups!.Resolve([], header.Columns.Length);
        Column[] Find(string[] items, string option)
        {
            (string[] others, int[] ofGroups) = GroupOptions.Split(items, option, numbered);
            return Columns([.. header.Find(others, option), .. ofGroups]);
        }

        return options with
        {
            Groups = groups,
            Names = [.. header.Columns.Select(column => column.Name)],
            TargetColumns = Columns(Enumerable.Range(0, header.Columns.Length).Where(place => !header.Columns[place].IsFeature)),
            RequiredColumns = Find(request.Keep, "--keep"),
            ExcludedColumns = Find(request.Exclude, "--exclude"),
        };
    }

    // Every rank classifies its own rows, with the classifiers of rank 0.
    private Matrix<double>? Classify(HeldOutClassifiers<T> classifiers)
    {
        classifiers = world?.Broadcast(classifiers.Write, HeldOutClassifiers<T>.Read) ?? classifiers;
        Matrix<double>? confusion = classifiers.Folds.Length == 0 ? null : source.Confusion(classifiers, interrupt);
        if (confusion is not null)
        {
            world?.Reduce(confusion.Values.Span);
        }

        world?.Finish();
        return confusion;
    }
}
