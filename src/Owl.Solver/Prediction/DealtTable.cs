using Owl.Solver.Execution;
using Owl.Solver.Selection;
using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>The passes that a study makes over a table: to plan its folds, to fill them, and to classify the held-out rows.</summary>
internal sealed class DealtTable<T>(ITable<T> table, Brief brief, Loss loss, Alarm alarm) : IDisposable
    where T : unmanaged, INumberBase<T>
{
    private RowSurvey? _survey;
    private IDisposable? _ofWhole;
    private IDisposable? _ofSplit;

    // A sparse table adds them up column by column. Other rows are hashed as they are read.
    private Fingerprint[]? _fingerprints;

    /// <summary>The rows that have a weight, if that is known.</summary>
    public long? Rows => _survey?.Rows ?? table.Rows.Count;

    /// <param name="folds">Null for the default.</param>
    public FoldPlan Plan(int? folds)
    {
        Checks.InRange(folds, 2, table.Rows.Count ?? double.MaxValue, nameof(SelectionOptions.Folds));
        SparseData<T>? sparse = table.Sparse;
        _survey = brief.Roles.NewSurvey(sparse is null ? null : column => sparse.RowsOf(column).Length);
        _fingerprints = sparse is null ? null : _survey.FingerprintsOf(sparse);
        GroupCensus? groups = table.Rows.AreGrouped ? new GroupCensus() : null;
        foreach (TableRow<T> row in table.Read(_survey.Sampled))
        {
            alarm.CheckAfter((long)row.Index * (sparse is null ? table.Columns : _survey.Sampled.Length));
            groups?.Add(row.Key);
            _survey.Add<T>(row.Values, row.Key, row.Weight, _fingerprints?[row.Index]);
        }

        return _survey.Plan(folds, brief.Options.Seed, groups);
    }

    /// <summary>They last as long as this does. A table keeps its rows if it is sparse and wide, or if a few passes will do for so many columns.</summary>
    public Folds<T> Split(FoldPlan plan, int? count)
    {
        FoldPlan[] splits = [.. brief.Options.Splits.Select(PlanOf)];
        if (loss == Loss.Squares && !brief.Roles.HasParts)
        {
            Folds<T> folds = ForSquares(plan, count, ref _ofWhole);
            folds.Splits = [.. splits.Select(split => (Func<Folds<T>>)(() => ForSquares(split, count, ref _ofSplit)))];
            return folds;
        }

        if (brief.Options.ClassWeight != ClassWeight.None && brief.Roles.Classes.Length == 0)
        {
            throw new ArgumentException("Class weights need targets that are two or more classes.");
        }

        var real = (DealtTable<double>)(object)this;
        HeldRows held = new RowHolder((ITable<double>)table, columns => real.Deal(plan, columns), RowsOfClass(), brief, loss).Read();
        _ofWhole = held.Table;
        if (plan.Folds > 1 && Array.TrueForAll(held.Table.Parts, part => part.Rows.Where(row => row >= 0).DistinctBy(row => held.Folds[row]).Count() == 1) && brief.Roles.HasParts)
        {
            throw new ArgumentException("The rows of each value lie in one fold, so no model can be scored on rows that it did not see. Do not fold by the column that has a model for each value.");
        }

        LossFolds[] ofSplits = Array.ConvertAll(splits, split => new LossFolds(held, Array.ConvertAll(held.Indices, row => split.Given![row]), split, brief));
        return (Folds<T>)(object)new LossFolds(held, held.Folds, plan, brief) { Splits = [.. ofSplits.Select(split => (Func<Folds<double>>)(() => split))] };
    }

    /// <summary>How the held-out rows were classified, or null if they have no classes.</summary>
    public ClassTally? Tally(Folds<T> folds)
    {
        if (folds.Classifiers.Count == 0)
        {
            return folds.Tally;
        }

        var tally = new ClassTally(brief.Roles.Classes.Length);
        int[] columns = [.. folds.Classifiers.SelectMany(fold => fold.Columns).Distinct()];
        foreach ((TableRow<T> row, int fold) in Deal(folds.Plan, columns).Where(dealt => dealt.Fold < folds.Classifiers.Count))
        {
            alarm.CheckAfter((long)row.Index * columns.Length);
            folds.Classifiers[fold].Tally(row.Values, row.Key.Class!.Value, row.Weight, tally);
        }

        return tally;
    }

    public void Dispose()
    {
        _ofWhole?.Dispose();
        _ofSplit?.Dispose();
    }

    private IReadOnlyDictionary<int, long> RowsOfClass() =>
        _survey?.RowsOfClass ?? table.Read([]).AggregateBy(row => row.Key.Stratum, 0L, (rows, _) => rows + 1).ToDictionary();

    // Rows that a split does not use are a third fold.
    private FoldPlan PlanOf(RowSplit split, int number)
    {
        const int Unused = 2;
        int[] folds = [.. Enumerable.Repeat(Unused, table.Height > 0 ? table.Height : throw new ArgumentException("Splits need a table that is in memory."))];
        foreach ((int fold, int row) in split.Training.Select(row => (0, row)).Concat(split.HeldOut.Select(row => (1, row))))
        {
            folds[(uint)row < folds.Length ? row : throw new ArgumentException($"Split {number} has row {row}, but rows run from 0 to {folds.Length - 1}.")] =
                folds[row] != 1 - fold ? fold : throw new ArgumentException($"Split {number} both trains on row {row} and holds it out.");
        }

        HashSet<int> filled = [.. table.Read([]).Select(row => folds[row.Index])];
        return filled.IsSupersetOf([0, 1])
            ? new FoldPlan(filled.Count, brief.Options.Seed) { Given = folds }
            : throw new ArgumentException($"Split {number} has no rows of positive weight to {(filled.Contains(0) ? "hold out" : "train on")}.");
    }

    // What they own takes the place of what the last did.
    private Folds<T> ForSquares(FoldPlan plan, int? count, ref IDisposable? owned)
    {
        owned?.Dispose();
        if (table.Sparse is { } sparse && (sparse.HasGaps || !SparseData<T>.IsNarrow(sparse.Rows, sparse.Columns) || Storage.HasManyLevels(brief.Roles, sparse)))
        {
            DealtRows dealt = DealRows(plan);
            return new SparseFolds<T>(sparse, dealt.FoldOfRow, dealt.Sizes, plan);
        }

        if (table.InPlace is { } foldsOf && Storage.IsBetterInPlace(table.Height, table.Columns, brief.Roles, count, plan.Folds > 1, brief.Options))
        {
            return foldsOf(DealRows(plan));
        }

        Gap[] gaps = table.Gaps;
        var summaries = new FoldSummaries<T>(table.Columns, Rows ?? 0, plan.Folds, brief.Options, alarm);
        owned = summaries;
        if (plan.Folds > 1 || !table.TryAddTo(summaries))
        {
            foreach ((TableRow<T> row, int fold) in Deal(plan, [.. Enumerable.Range(0, table.Columns)]))
            {
                summaries.Add(row.Values, row.Weight, fold);
            }
        }

        return new SummaryFolds<T>(summaries.Folds, gaps, plan, brief.Options);
    }

    private DealtRows DealRows(FoldPlan plan)
    {
        var dealt = new DealtRows(plan, new int[table.Height], plan.Folds == 1 ? [table.Rows.Count!.Value] : new long[plan.Folds]);
        foreach ((TableRow<T> row, int fold) in plan.Folds == 1 ? [] : Deal(plan, []))
        {
            dealt.FoldOfRow[row.Index] = fold;
            dealt.Sizes[fold]++;
        }

        return dealt;
    }

    private IEnumerable<(TableRow<T> Row, int Fold)> Deal(FoldPlan plan, int[] columns)
    {
        var dealer = new FoldDealer(plan);
        Fingerprint Of(TableRow<T> row) => plan.Copied.Count == 0 ? default : _fingerprints?[row.Index] ?? _survey!.FingerprintOf<T>(row.Values);
        return table.Read(columns).Select(row => (row, plan.Given?[row.Index] ?? (plan.Folds == 1 ? 0 : dealer.Next(row.Key, Of(row)))));
    }
}
