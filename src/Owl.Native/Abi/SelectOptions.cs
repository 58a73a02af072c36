using Owl.IO;
using Owl.IO.Samples;
using Owl.Solver.Selection;

namespace Owl.Native.Abi;

/// <summary>owl_column.</summary>
internal readonly struct CallersColumn
{
    private readonly Text _name;
    private readonly Text _level;
    private readonly int _index;

    public SampleColumn Read(bool isTarget)
    {
        string name = _name.Value ?? throw new ArgumentException($"The name of column {_index} is NULL.");
        return _level.Value is not { } level ? new(name, _index, isTarget ? ColumnKind.Target : ColumnKind.Feature)
            : isTarget ? SampleColumn.OfClass(name, level, _index)
            : SampleColumn.OfLevel(name, level, _index);
    }
}

/// <summary>owl_select_options.</summary>
internal readonly unsafe struct SelectOptions
{
    private const int MostFolds = 10_000;

    public readonly nuint Size;
    private readonly Search _search;
    private readonly Optional _tolerance;
    private readonly Optional _ridge;
    private readonly Items<double> _weights;
    private readonly Items<int> _foldBy;
    private readonly CallersColumn* _xColumns;
    private readonly CallersColumn* _yColumns;
    private readonly Text _save;
    private readonly Whole _count;
    private readonly Flag _chooseRidge;
    private readonly Flag _noStandardize;
    private readonly Whole _curve;
    private readonly Whole _folds;
    public readonly Flag FillMissing;
    public readonly Flag NoScore;
    private readonly Targets _classes;
    private readonly Switch _intercept;
    private readonly Flag _force;

    private enum Targets : long
    {
        Checked = 0,
        Classes = 1,
        Amounts = 2,
        Either = 3,
    }

    /// <summary>Null if the data is to tell.</summary>
    public bool? Classes => _classes switch
    {
        Targets.Checked or Targets.Either => null,
        Targets.Classes or Targets.Amounts => _classes == Targets.Classes,
        _ => throw new ArgumentException($"classes is {(long)_classes}, but must be an owl_targets, from 0 to 3."),
    };

    /// <summary>Classes give more outputs than Y has columns, and a caller that did not ask for them may have no room for those.</summary>
    public bool MayAddOutputs => _classes != Targets.Checked;

    public OutputFile? Save => _save.Value is { } path ? SavedSelection.Output(path, _force.IsSet) : null;

    public SelectionGoal Goal => new(_count.InRange("count", 1), _tolerance.InRange("tolerance", 0, 1));

    public bool WantsFolds => _folds.IsGiven || _foldBy.IsGiven;

    /// <summary>The columns of X, and then those of Y.</summary>
    public SampleHeader Header(int features, int targets)
    {
        var columns = new SampleColumn[features + targets];
        for (int j = 0; j < features; j++)
        {
            columns[j] = _xColumns is null ? new(j.ToString(CultureInfo.InvariantCulture), j, ColumnKind.Feature) : _xColumns[j].Read(isTarget: false);
        }

        for (int k = 0; k < targets; k++)
        {
            columns[features + k] = _yColumns is null ? new($"y{k}", -1, ColumnKind.Target) : _yColumns[k].Read(isTarget: true);
        }

        return new SampleHeader("X", columns);
    }

    /// <summary>The groups are the caller's, in which a category is one column.</summary>
    public SelectionOptions Read(int features) => new()
    {
        Method = _search.Method(Spelling.All<SolverMethod>()),
        Effort = _search.Effort,
        Backend = _search.Backend,
        Threads = _search.Threads ?? Environment.ProcessorCount,
        Seed = _search.Seed,
        RequiredColumns = [.. _search.Keep(features)],
        ExcludedColumns = [.. _search.Exclude(features)],
        Groups = _search.Groups(),
        Ridge = _ridge.InRange("ridge", 0),
        ChooseRidge = _chooseRidge.IsSet,
        Standardize = !_noStandardize.IsSet,
        Intercept = _intercept.Read("intercept"),
        CurveLimit = _curve.InRange("curve", 1) ?? 0,
        Folds = _folds.InRange("folds", 2, MostFolds),
        FoldGroups = _foldBy.ToArray("fold_by"),
        SampleWeights = _weights.ToArray("weights"),
    };
}
