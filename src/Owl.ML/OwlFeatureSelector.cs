using Microsoft.ML;
using Microsoft.ML.Data;
using Microsoft.ML.Transforms;
using Owl.Solver;

namespace Owl.ML;

/// <summary>
/// Keeps the few slots of a vector column that best predict the label or, with no label, best rebuild all
/// the slots. The trained transformer is one of ML.NET's own, so a saved model loads without OwlFast.
/// </summary>
/// <param name="context">The ML.NET context.</param>
/// <param name="outputColumnName">The column that receives the chosen slots, in their original order.</param>
/// <param name="count">How many slots to keep.</param>
/// <param name="inputColumnName">A vector of <see cref="float"/> of known size. The default is the output column. A missing value counts as its slot's mean.</param>
/// <param name="labelColumnName">A number to predict, or a Boolean, key or text column of classes. Rows that lack it are left out.</param>
/// <param name="options">The method and its settings. Without names of their own, they may name columns by the slots' names.</param>
public sealed class OwlFeatureSelector(
    MLContext context, string outputColumnName, int count, string? inputColumnName = null, string? labelColumnName = null, SelectionOptions? options = null)
    : IEstimator<ITransformer>
{
    private readonly string _input = inputColumnName ?? outputColumnName;

    // Trained on one row that is 1 in the chosen slots, ML.NET's own selector drops all the others.
    private readonly CountFeatureSelectingEstimator _slotFilter =
        (context ?? throw new ArgumentNullException(nameof(context))).Transforms.FeatureSelection.SelectFeaturesBasedOnCount(outputColumnName, inputColumnName, count: 1);

    /// <summary>Streams the rows into a summary and selects from it. Classes take one more pass, over the label alone.</summary>
    public ITransformer Fit(IDataView input)
    {
        ArgumentNullException.ThrowIfNull(input);
        if (input.Schema[_input].Type is not VectorDataViewType { Size: > 0 and int slots } type || type.ItemType != NumberDataViewType.Single)
        {
            throw new ArgumentException($"The column '{_input}' must be a vector of float of known size, but is {input.Schema[_input].Type}.", nameof(input));
        }

        SelectionOptions settings = options ?? new SelectionOptions();
        Label? label = labelColumnName is null ? null : new Label(input, input.Schema[labelColumnName]);
        var rows = new ViewSummary(input, input.Schema[_input], slots, label);
        using var summary = new DataSummary<double>(rows.Columns, input.GetRowCount() ?? 0, settings.Threads, settings.Backend);
        rows.AddTo(summary);
        IReadOnlyList<string> names = settings.Names.Count > 0 ? settings.Names : SlotNames(input.Schema[_input]);
        SelectionResult result = Features.Select(summary, count, options: settings with
        {
            TargetColumns = [.. settings.TargetColumns, .. Enumerable.Range(slots, summary.Columns - slots).Select(column => (Column)column)],
            Names = names.Count == 0 ? [] : [.. names, .. Enumerable.Repeat($"the label {labelColumnName}", summary.Columns - slots)],
        });

        var mask = new Mask { Slots = [.. Enumerable.Range(0, slots).Select(slot => result.Columns.Contains(slot) ? 1f : 0)] };
        var schema = SchemaDefinition.Create(typeof(Mask));
        (schema[0].ColumnType, schema[0].ColumnName) = (type, _input);
        return _slotFilter.Fit(context.Data.LoadFromEnumerable([mask], schema));
    }

    /// <inheritdoc/>
    /// <exception cref="ArgumentException">The input or the label is absent, or of the wrong type.</exception>
    public SchemaShape GetOutputSchema(SchemaShape inputSchema)
    {
        ArgumentNullException.ThrowIfNull(inputSchema);
        if (labelColumnName is not null)
        {
            SchemaShape.Column label = inputSchema.LastOrDefault(column => column.Name == labelColumnName);
            if (label.Name is null || label.Kind != SchemaShape.Column.VectorKind.Scalar)
            {
                string fault = label.Name is null ? "is not in the data" : "must have one value in each row";
                throw new ArgumentOutOfRangeException(nameof(inputSchema), $"The label column '{labelColumnName}' {fault}.");
            }

            Label.CheckType(labelColumnName, label.ItemType);
        }

        return _slotFilter.GetOutputSchema(inputSchema);
    }

    private static string[] SlotNames(DataViewSchema.Column column)
    {
        VBuffer<ReadOnlyMemory<char>> names = default;
        if (column.HasSlotNames())
        {
            column.GetSlotNames(ref names);
        }

        return [.. names.DenseValues().Select(name => name.ToString())];
    }

    private sealed class Mask
    {
        public float[] Slots { get; init; } = [];
    }
}
