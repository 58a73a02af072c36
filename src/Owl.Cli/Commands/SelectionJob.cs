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
internal sealed record SelectionRequest(SelectionGoal Goal, SelectionOptions Options, string[] Keep, string[] Exclude)
{
    public bool MayNeedFolds(SampleRequest samples) => Options.Folds is not null || Goal.MayTune(samples.Targets.Length > 0, Options);
}

internal sealed record SelectionOutcome<T>(SelectionResult<T> Result, SampleHeader Header, double Seconds)
    where T : unmanaged, INumberBase<T>;

/// <summary>One selection, from the files to its result, in one process or on each MPI rank.</summary>
internal sealed class SelectionJob<T>(SelectionRequest request, SampleRequest samples, SampleSource source, MpiWorld? world, TimeLimit limit, CancellationToken interrupt)
    where T : unmanaged, INumberBase<T>
{
    // A ridge that nobody asked for is not worth holding more summaries than this.
    private const int MostUnaskedFolds = 10;

    private Clock _clock;

    private bool WantsFolds => request.Options.Folds is not null || samples.FoldBy is not null;

    // Which of a summary's columns are targets is known only once it is read.
    private bool MayNeedFolds => WantsFolds || request.Goal.MayTune(samples.Targets.Length > 0 || !source.HasRows, request.Options);

    /// <summary>Null on a rank that has passed its part on.</summary>
    public SelectionOutcome<T>? Run(bool holdsRows, IProgress<SelectionProgress>? progress)
    {
        SelectionOptions options = request.Options with { Progress = progress };
        _clock = Clock.Start(limit.Left, interrupt);
        if (source.IsSparse<T>(limit.Reading.Interrupt))
        {
            return Select(source.ReadSparse<T>(limit.Reading.Interrupt), options);
        }

        SampleHeader? header = null;
        NamedSummary<T>[]? folds = null;
        try
        {
            while (folds is null)
            {
                header = source.HasRows ? source.ReadHeader<T>(marksGaps: MayNeedFolds, holdsRows, limit.Reading.Interrupt).WithoutMarkers() : null;
                folds = TrySummarize(header, options);
            }
        }
        catch (OperationCanceledException) when (header is not null && world is null && !interrupt.IsCancellationRequested)
        {
            return new(StudyOf(header, options).Unstarted<T>(), header, source.Computing.TotalSeconds);
        }

        try
        {
            if (world is not null && source.RefoldCopies<T>(world, options, new Alarm(_clock), limit.Reading.Interrupt) is { } refolded)
            {
                Array.ForEach(folds, fold => fold.Dispose());
                folds = refolded;
            }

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

    // Null if the rows must be read again: the target has proved to be classes, or a column to be ids, which would hide copies.
    private NamedSummary<T>[]? TrySummarize(SampleHeader? header, SelectionOptions options)
    {
        int Barred() => header is null ? 0 : RolesOf(header, options).Roles.Barred.Length;
        int barred = Barred();
        NamedSummary<T>[] folds = Summarize(header, options);
        if (source.MustReadAgain<T>() || (folds.Length > 1 && Barred() > barred))
        {
            Array.ForEach(folds, fold => fold.Dispose());
            return null;
        }

        return folds;
    }

    private NamedSummary<T>[] Summarize(SampleHeader? header, SelectionOptions options)
    {
        (var alarm, CancellationToken reading) = (new Alarm(_clock), limit.Reading.Interrupt);
        bool Matter(long rows, double effectiveShare) => StudyOf(header!, options).NeedsFolds(rows, effectiveShare);
        return !MayNeedFolds || (header is not null && source.KnownRows is { } known && !Matter(known, 1)) ? [source.Summarize<T>(options, alarm, reading)]
            : header is not null ? source.SummarizeFolds<T>(RolesOf(header, options).Roles.NewSurvey(), Matter, options, alarm, reading)
            : source.MergeFiles<T>(options.Folds ?? (request.Goal.MustTune(hasTargets: true, options) ? int.MaxValue : MostUnaskedFolds), options, alarm, reading);
    }

    private SelectionOutcome<T> Select(SparseSamples<T> table, SelectionOptions options)
    {
        long started = Stopwatch.GetTimestamp();
        Study study = StudyOf(table.Header, options);
        SelectionResult<T> result = new SparseStudy<T>(table.Data, table.Rows, study.Roles, options).Select(study);
        return new(result, table.Header, Stopwatch.GetElapsedTime(started).TotalSeconds);
    }

    private SelectionOutcome<T> Select(NamedSummary<T>[] parts, SelectionOptions options, out HeldOutClassifiers<T> classifiers)
    {
        long started = Stopwatch.GetTimestamp();
        NamedSummary<T>.Align(parts);
        NamedSummary<T>[] filled = [.. parts.Where(part => part.Summary.Rows > 0).DefaultIfEmpty(parts[0])];
        Array.ForEach(filled, source.Assign);
        SampleHeader header = filled[0].Header.WithoutMarkers();
        Study study = StudyOf(header, options);

        // Too few rows for the folds are an error only if those are needed.
        bool needsAll = source.HasRows && study.NeedsFolds(filled.Sum(part => part.Summary.Rows));
        DataSummary<T>[] summaries = [.. (needsAll ? parts : filled).Select(part => part.Summary)];
        if (summaries.Length == 1 && WantsFolds && !request.Goal.MustTune(study.Roles.IsSupervised, options))
        {
            throw new ArgumentException("--folds needs the rows themselves, or several summaries, of which each is one fold.");
        }

        SummaryFolds<T>? folds = summaries.Length == 1 && source.Gaps.Length == 0 ? null : new(summaries, source.Gaps, source.Plan, options);
        SelectionResult<T> result = folds is null ? study.Select(summaries[0]) : study.Select(folds);
        if (result.Validation is not null && !source.HasRows)
        {
            string folding = parts.Length == samples.Files.Length ? "Each summary is one fold" : "The summaries went to the folds in turn";
            result.Notices = [.. result.Notices, $"{folding}, of {summaries.Length}. They keep no rows, so the held-out score is squared error only."];
        }

        classifiers = new([.. study.Roles.Classes.Select(study.Roles.Name)], folds is null || limit.Reading.Interrupt.IsCancellationRequested ? [] : folds.Classifiers);
        return new(result, header, (source.Computing + Stopwatch.GetElapsedTime(started)).TotalSeconds);
    }

    private Study StudyOf(SampleHeader header, SelectionOptions options)
    {
        (ColumnRoles roles, options) = RolesOf(header, options);
        return new Study(roles, request.Goal, options, _clock) { Scoring = WantsFolds ? Scoring.Always : Scoring.IfTuned };
    }

    private (ColumnRoles Roles, SelectionOptions Options) RolesOf(SampleHeader header, SelectionOptions options)
    {
        if (!source.HasRows)
        {
            source.Review.FindIdsByName(header);
        }

        options = source.Review.ExcludeIds(WithColumns(options, header), request.Goal.Count);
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
        Matrix<double>? Count() => classifiers.Folds.Length == 0 ? null : source.Confusion(classifiers, limit.Reading.Interrupt);

        // The selection stands if this last pass is stopped. A rank cannot drop out of it alone.
        Matrix<double>? confusion = world is null ? _clock.UnlessAbandoned(Count) : Count();
        if (confusion is not null)
        {
            world?.Reduce(confusion.Values.Span);
        }

        world?.Finish();
        return confusion;
    }
}
