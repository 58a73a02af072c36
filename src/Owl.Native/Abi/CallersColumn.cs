using Owl.IO.Samples;

namespace Owl.Native.Abi;

/// <summary>owl_column.</summary>
internal readonly unsafe struct CallersColumn
{
    private readonly Text _name;
    private readonly Text _level;
    private readonly int _index;

    /// <summary>The columns of X, and then those of Y. Either list may be NULL.</summary>
    public static SampleHeader Header(CallersColumn* ofX, int features, CallersColumn* ofY, int targets)
    {
        var columns = new SampleColumn[features + targets];
        for (int j = 0; j < features; j++)
        {
            columns[j] = ofX is null ? new(j.ToString(CultureInfo.InvariantCulture), j, ColumnKind.Feature) : ofX[j].Read(isTarget: false);
        }

        for (int k = 0; k < targets; k++)
        {
            columns[features + k] = ofY is null ? new($"y{k}", -1, ColumnKind.Target) : ofY[k].Read(isTarget: true);
        }

        return new SampleHeader("X", columns);
    }

    private SampleColumn Read(bool isTarget)
    {
        string name = _name.Value ?? throw new ArgumentException($"The name of column {_index} is NULL.");
        return _level.Value is not { } level ? new(name, _index, isTarget ? ColumnKind.Target : ColumnKind.Feature)
            : isTarget ? SampleColumn.OfClass(name, level, _index)
            : SampleColumn.OfLevel(name, level, _index);
    }
}
