using Microsoft.ML;
using Microsoft.ML.Data;
using Microsoft.ML.Transforms;
using Owl.Solver;
using Owl.Solver.Execution;
using Owl.Solver.Prediction;
using Owl.Solver.Selection;
using Owl.Solver.Tables;

namespace Owl.ML;

/// <summary>
/// Keeps the few slots of a vector column that best predict the label or, with no label, best rebuild all
/// the slots. The trained transformer is one of ML.NET's own, so a saved model loads without OwlFast.
/// </summary>
public sealed class OwlFeatureSelector : IEstimator<ITransformer>
{
    private readonly MLContext _context;
    private readonly string _input;
    private readonly string? _label;
    private readonly int? _count;
    private readonly SelectionOptions _options;

    // Trained on one row that is 1 in the chosen slots, ML.NET's own selector drops all the others.
    private readonly CountFeatureSelectingEstimator _slotFilter;

    /// <summary>Keeps so many slots.</summary>
    /// <param name="context">The ML.NET context.</param>
    /// <param name="outputColumnName">The column that receives the chosen slots, in their original order.</param>
    /// <param name="count">How many slots to keep.</param>
    /// <param name="inputColumnName">
    /// A vector of <see cref="float"/> of known size. The default is the output column. A missing value counts as its slot's mean.
    /// </param>
    /// <param name="labelColumnName">A number to predict, or a Boolean, key or text column of classes. Rows that lack it are left out.</param>
    /// <param name="options">The method and its settings. Without names of their own, they may name columns by the slots' names.</param>
    public OwlFeatureSelector(
        MLContext context, string outputColumnName, int count, string? inputColumnName = null, string? labelColumnName = null, SelectionOptions? options = null)
        : this(context, outputColumnName, inputColumnName, labelColumnName, options) => _count = count;

    /// <summary>Chooses the count too: with a label by cross-validation, and without where more slots stop paying.</summary>
    /// <inheritdoc cref="OwlFeatureSelector(MLContext, string, int, string, string, SelectionOptions)" path="/param[@name!='count']"/>
    public OwlFeatureSelector(
        MLContext context, string outputColumnName, string? inputColumnName = null, string? labelColumnName = null, SelectionOptions? options = null)
    {
        ArgumentNullException.ThrowIfNull(context);
        (_context, _input, _label, _options) = (context, inputColumnName ?? outputColumnName, labelColumnName, options ?? new SelectionOptions());
        _slotFilter = context.Transforms.FeatureSelection.SelectFeaturesBasedOnCount(outputColumnName, inputColumnName, count: 1);
    }

    /// <summary>If set, rows that share this column's value stay in one fold.</summary>
    public string? FoldByColumnName { get; init; }

    /// <summary>
    /// Whether the slots that a one-hot encoding made of one column are kept or dropped together, and count as one.
    /// It cannot be combined with <see cref="SelectionOptions.Groups"/>.
    /// </summary>
    public bool Categories { get; init; }

    /// <summary>Whether a label of numbers holds class codes, or amounts. If it is null, the data tells for whole numbers.</summary>
    public bool? Classes { get; init; }

    /// <summary>Is given the selection at each fit. Only then is a chosen count or ridge scored on held-out rows, which takes most of the time.</summary>
    public Action<SelectionResult>? OnFit { get; init; }

    /// <summary>
    /// Streams the rows into summaries or, for a likelihood, holds as many as are affordable. Of wide vectors that are mostly zeros it keeps the entries instead.
    /// Classes take one more pass, over the label alone, and whole numbers one to look for ids and codes.
    /// </summary>
    /// <exception cref="InvalidOperationException">No slot predicts the label, so there is none to pass on.</exception>
    public ITransformer Fit(IDataView input)
    {
        ArgumentNullException.ThrowIfNull(input);
        if (input.Schema[_input].Type is not VectorDataViewType { Size: > 0 and int slots } type || type.ItemType != NumberDataViewType.Single)
        {
            throw new ArgumentException($"The column '{_input}' must be a vector of float of known size, but is {input.Schema[_input].Type}.", nameof(input));
        }

        SelectionResult result = Select(input, slots);
        OnFit?.Invoke(result);
        if (result.Columns.Count == 0)
        {
            string cause = result.NothingPredicts ? "" : $"The search ended as {result.Status}. ";
            throw new InvalidOperationException($"No slot of '{_input}' was chosen, so there is none to pass on. {cause}{string.Join(' ', result.Notices)}".TrimEnd());
        }

        HashSet<int> chosen = [.. result.Columns];
        var mask = new Mask { Slots = [.. Enumerable.Range(0, slots).Select(slot => chosen.Contains(slot) ? 1f : 0)] };
        var schema = SchemaDefinition.Create(typeof(Mask));
        (schema[0].ColumnType, schema[0].ColumnName) = (type, _input);
        return _slotFilter.Fit(_context.Data.LoadFromEnumerable([mask], schema));
    }

    /// <inheritdoc/>
    /// <exception cref="ArgumentException">The input or the label is absent, or of the wrong type.</exception>
    public SchemaShape GetOutputSchema(SchemaShape inputSchema)
    {
        ArgumentNullException.ThrowIfNull(inputSchema);
        if (_label is not null)
        {
            SchemaShape.Column label = inputSchema.LastOrDefault(column => column.Name == _label);
            if (label.Name is null || label.Kind != SchemaShape.Column.VectorKind.Scalar)
            {
                string fault = label.Name is null ? "is not in the data" : "must have one value in each row";
                throw new ArgumentOutOfRangeException(nameof(inputSchema), $"The label column '{_label}' {fault}.");
            }

            Label.CheckType(_label, label.ItemType);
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

    // ML.NET marks each encoded column by its first slot and its last.
    private ColumnGroups CategoriesOf(DataViewSchema.Column column)
    {
        const string Annotation = "CategoricalSlotRanges";
        if (_options.Groups is not null)
        {
            throw new ArgumentException("Either give the groups or take them from the categories, but not both.");
        }

        VBuffer<int> ends = default;
        if (column.Annotations.Schema.GetColumnOrNull(Annotation) is not null)
        {
            column.Annotations.GetValue(Annotation, ref ends);
        }

        return ColumnGroups.FromMembers(ends.DenseValues().Chunk(2).Select(range => Enumerable.Range(range[0], range[1] - range[0] + 1)));
    }

    private SelectionResult<double> Select(IDataView input, int slots)
    {
        var clock = Clock.Start(_options.Budget, CancellationToken.None);
        Label? label = _label is null ? null : new Label(input, input.Schema[_label], Classes == true);
        DataViewSchema.Column? groups = FoldByColumnName is null ? null : input.Schema[FoldByColumnName];
        if (groups is { } column)
        {
            Label.CheckType(column.Name, column.Type, "column of folds");
        }

        var rows = new ViewRows(input, input.Schema[_input], slots, label, groups);
        IReadOnlyList<string> names = _options.Names.Count > 0 ? _options.Names : SlotNames(input.Schema[_input]);
        var rules = new TableRules(Label.Words) { Presumption = _options.Presumes(tolerance: null) };
        SparseView? sparse = SparseView.Suits(rows) ? new SparseView(rows) : null;
        RowSample sample = sparse?.Sample() ?? new DenseView(rows).Sample();
        int[] targets = [.. _options.TargetColumns.Select(target => target.Resolve(names, slots)), .. Enumerable.Range(slots, rows.Columns - slots)];
        int[] features = [.. Enumerable.Range(0, slots).Except(targets)];
        int[] ids = Identifiers.Find(sample, features, targets, slot => slot < names.Count ? names[slot] : "");
        if (label is { HasClasses: false } && Classes is null && targets.Length == 1 && rules.AreClasses(sample, features.Except(ids), slots, label.Column.Name))
        {
            label = new Label(input, label.Column, isClasses: true);
            rows = new ViewRows(input, input.Schema[_input], slots, label, groups);
            sparse = sparse is null ? null : new SparseView(rows);
        }

        int[] ofLabel = [.. Enumerable.Range(slots, rows.Columns - slots)];
        SelectionOptions options = _options with
        {
            Groups = Categories ? CategoriesOf(input.Schema[_input]) : _options.Groups,
            TargetColumns = [.. _options.TargetColumns, .. ofLabel.Select(place => (Column)place)],
            Names = names.Count == 0 ? [] : [.. names, .. ofLabel.Select(_ => $"the label {_label}")],
        };
        options = rules.Exclude(options, ids, rows.Columns, _count);
        ColumnRoles roles = ColumnRoles.OfSummary(rows.Columns, options);
        roles.Classes = label is { HasClasses: true } ? ofLabel : [];

        var study = new Study(roles, new SelectionGoal(_count, null), options, clock) { Scoring = OnFit is null ? Scoring.Never : Scoring.IfTuned };
        SelectionResult<double> result = study.Select(sparse ?? (ITable<double>)new DenseView(rows, study.Alarm));
        result.Notices = [.. rules.Notices, .. result.Notices];
        return result;
    }

    private sealed class Mask
    {
        public float[] Slots { get; init; } = [];
    }
}
