using System.Diagnostics;
using Owl.IO;
using Owl.IO.Samples;
using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Prediction;
using Owl.Solver.Selection;
using Owl.Solver.Tables;

namespace Owl.Native;

/// <summary>One call of owl_select, for any element type.</summary>
internal static unsafe class Selection
{
    public static void Run(in CallersMatrix x, CallersMatrix* y, in SelectOptions given, Clock clock, ref Answer answer)
    {
        switch (x.Element)
        {
            case Element.Float: Run<float>(x, y, given, clock, ref answer); break;
            case Element.Complex: Run<Complex>(x, y, given, clock, ref answer); break;
            default: Run<double>(x, y, given, clock, ref answer); break;
        }
    }

    private static void Run<T>(in CallersMatrix x, CallersMatrix* y, in SelectOptions given, Clock clock, ref Answer answer)
        where T : unmanaged, INumberBase<T>
    {
        Block<T> targets = y is null ? default : CallersMatrix.Read(y, "Y").Dense<T>("Y");
        if (targets.Columns > 0 && targets.Rows != x.Rows)
        {
            throw new ArgumentException($"X has {x.Rows} rows but Y has {targets.Rows}; they must be equal.");
        }

        OutputFile? file = given.Save?.Check();
        SampleHeader header = given.Header(x.Columns, targets.Columns);
        SelectionOptions options = given.Read(x.Columns);
        bool numbersGroups = options.Groups is not null;
        options = options with { Groups = header.GroupsOf(options.Groups), Names = [.. header.Columns.Take(x.Columns).Select(column => column.Name)] };

        SparseLines<T>? sparse = x.IsSparse ? SparseLines<T>.Copy(x.Sparse<T>("X"), SparseLayout.ByColumns) : null;
        RowSample sample = sparse is null
            ? RowSample.Of(x.Dense<T>("X"), targets, options.SampleWeights)
            : RowSample.Of(sparse, SparseLines<T>.FromDense(targets.View), options.SampleWeights);
        var review = new SampleReview();
        bool hasCodes = HasCodes(review, sample, header, given.Classes, clock) && Array.Exists(header.Columns, column => column.Kind == ColumnKind.Target);
        if (hasCodes && !given.MayAddOutputs)
        {
            throw new ArgumentException("The whole numbers in Y look like class codes. Set classes to OWL_CLASSES, OWL_AMOUNTS or OWL_EITHER.");
        }

        CallersTargets<T>? classes = hasCodes ? CallersTargets<T>.AsClasses(targets, header) : null;
        header = classes?.Header ?? header;
        options = review.ExcludeIds(options, given.Goal.Count);
        ReadOnlyMatrixSpan<T> wanted = classes is null ? targets.View : (ReadOnlyMatrixSpan<T>)classes.Values;
        var job = new Job<T>(header, given, options, clock);
        SelectionResult<T> result = sparse is null ? job.Select(x.Dense<T>("X").View, wanted) : job.Select(sparse, wanted);

        var facts = new JobFacts(options.Method, options.Backend, Stopwatch.GetElapsedTime(clock.Started).TotalSeconds);
        string[] whyKept = file is not null && SavedSelection.From(result, header).Store(file) is { } notice ? [notice] : [];
        var told = new SelectionAnswer(result, header, options.Standardize, [.. job.Notices, .. review.Notices, .. result.Notices, .. whyKept]) { NumbersGroups = numbersGroups };
        (answer.Status, answer.Residual, answer.RelativeError) = (told.Status, result.Residual, result.RelativeError);
        answer.SetModel<T>([.. result.Columns], result.Coefficients, [.. result.Intercepts], json => told.Write(json, facts));
    }

    // Once the time is up nothing will be chosen, so an unfinished review changes no answer.
    private static bool HasCodes(SampleReview review, RowSample sample, SampleHeader header, bool? told, Clock clock)
    {
        try
        {
            return review.Review(sample with { Alarm = new Alarm(clock) }, header, judgesTarget: told is null) || told == true;
        }
        catch (OperationCanceledException)
        {
            return told == true;
        }
    }

    private sealed class Job<T>(SampleHeader header, SelectOptions given, SelectionOptions options, Clock clock)
        where T : unmanaged, INumberBase<T>
    {
        private long _missing;

        public string[] Notices => _missing == 0 ? [] : [ColumnMeans.Notice(_missing)];

        public SelectionResult<T> Select(SparseLines<T> columns, ReadOnlyMatrixSpan<T> y)
        {
            _missing = Checks.Missing(columns, "X", given.FillMissing.IsSet) + Checks.Missing(y, "Y", given.FillMissing.IsSet);
            var table = SparseStudy<T>.Of(columns, y, options, header.Classes());
            return table.Select(NewStudy(table.Roles, options));
        }

        public SelectionResult<T> Select(ReadOnlyMatrixSpan<T> x, ReadOnlyMatrixSpan<T> y)
        {
            _missing = Checks.Missing(x, "X", given.FillMissing.IsSet) + Checks.Missing(y, "Y", given.FillMissing.IsSet);
            if (_missing == 0)
            {
                return Select(new JoinedTable<T>(x, y, options, header.Classes()), options);
            }

            // The targets are filled in too, so they become columns of the one table.
            bool mayHaveFolds = given.WantsFolds || given.Goal.MayTune(y.Columns > 0, options);
            FilledTable<T> filled;
            try
            {
                filled = FilledTable<T>.Of(x, y, RowPlan.Of(x.Rows, options), marksGaps: mayHaveFolds, new Alarm(clock));
            }
            catch (OperationCanceledException)
            {
                return NewStudy(new ColumnRoles(x.Columns, y.Columns, options) { Classes = header.Classes() }, options).Unstarted<T>();
            }

            SelectionOptions joined = options with
            {
                Names = [.. header.Columns.Select(column => column.Name)],
                TargetColumns = [.. Enumerable.Range(x.Columns, y.Columns)],
            };
            return Select(new JoinedTable<T>(filled.Rows, default, joined, header.Classes(), filled.Gaps), joined);
        }

        private SelectionResult<T> Select(JoinedTable<T> table, SelectionOptions ofTable) => table.Select(NewStudy(table.Roles, ofTable));

        private Study NewStudy(ColumnRoles roles, SelectionOptions ofTable)
        {
            if (roles.Classes.Length == 0 && header.Classes().Length > 1)
            {
                throw new ArgumentException("The columns of Y that have levels must hold a single 1 among zeros in each row.");
            }

            roles.Naming = column => header.Columns[column].Name;
            return new Study(roles, given.Goal, ofTable, clock)
            {
                Scoring = given.NoScore.IsSet ? Scoring.Never : given.WantsFolds ? Scoring.Always : Scoring.IfTuned,
            };
        }
    }
}
