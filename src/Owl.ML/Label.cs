using Microsoft.ML;
using Microsoft.ML.Data;
using Owl.Solver.Tables;

namespace Owl.ML;

/// <summary>A label column as targets: a number as it is, and classes as a column of zeros and ones each.</summary>
internal sealed class Label
{
    public static readonly OptionWords Words = new("Classes = true", "Classes = false", "RequiredColumns");

    // Null for a number.
    private readonly Dictionary<string, int>? _classes;

    /// <summary>Classes take a pass over the label alone.</summary>
    public Label(IDataView view, DataViewSchema.Column column, bool isClasses)
    {
        Column = column;
        CheckType(column.Name, column.Type);
        _classes = column.Type is NumberDataViewType && !isClasses ? null : FindClasses(view, isClasses);
    }

    public DataViewSchema.Column Column { get; }

    public bool HasClasses => _classes is not null;

    /// <summary>How many targets it makes.</summary>
    public int Width => _classes?.Count ?? 1;

    public static void CheckType(string name, DataViewType type, string role = "label")
    {
        if (type is not (NumberDataViewType or BooleanDataViewType or KeyDataViewType or TextDataViewType))
        {
            throw new ArgumentException($"The {role} '{name}' must be a number, a Boolean, a key or text, but is {type}.");
        }
    }

    /// <summary>Which target a label that is not missing sets, and to what. The others are zero.</summary>
    public (int Place, double Value) TargetOf(string text) => _classes is null ? (0, CellText.Number(text)) : (_classes[text], 1);

    private Dictionary<string, int> FindClasses(IDataView view, bool isCertain)
    {
        Dictionary<string, long> sizes = [];
        using DataViewRowCursor cursor = view.GetRowCursor([Column]);
        for (Func<string?> read = new CellText(Column).Reader(cursor); cursor.MoveNext();)
        {
            if (read() is { } text)
            {
                sizes[text] = sizes.GetValueOrDefault(text) + 1;
            }
        }

        if (!isCertain)
        {
            Labels.CheckClasses(Column.Name, sizes.Count, sizes.Values.Sum(), Words);
        }

        return sizes.Keys.Index().ToDictionary(label => label.Item, label => label.Index);
    }
}
