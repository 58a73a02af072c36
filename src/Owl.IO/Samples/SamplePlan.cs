using Owl.IO.SparseFiles;
using Owl.Solver.Summaries;
using Owl.Solver.Tables;

namespace Owl.IO.Samples;

/// <summary>
/// What each column of the first file, and of any side files, is for. A raw row holds the data's
/// <see cref="DataColumns"/>, then the targets file's columns, then the weight from a weights file.
/// </summary>
internal sealed class SamplePlan
{
    public SamplePlan(Table first, SampleRequest request, Inputs inputs)
    {
        FileNames = [.. Enumerable.Range(0, first.Width).Select(first.Name)];
        bool IsFile(string item) => !FileNames.Contains(item) && Inputs.Exists(item);
        TargetsFile = request.Targets is [string only] && IsFile(only) ? only : null;
        WeightsFile = request.Weights is { } weights && IsFile(weights) ? weights : null;
        if (TargetsFile is null && request.Targets is [string name] && !FileNames.Contains(name) && Path.GetExtension(name).Length > 1 && !name.Contains(',', StringComparison.Ordinal))
        {
            throw new FileNotFoundException($"--targets: '{name}' is neither a file nor the name of a column.", name);
        }

        Ignored = Parts.Resolve(request.Ignore, "--ignore", FileNames);
        first.IgnoredColumns.UnionWith(Ignored);
        int[] targets = TargetsFile is null ? Parts.Resolve(request.Targets, "--targets", FileNames) : [];
        int[] weight = WeightsFile is null && request.Weights is { } column ? Parts.Resolve([column], "--weights", FileNames) : [];
        int[] group = request.FoldBy is { } foldBy ? Parts.Resolve([foldBy], "--fold-by", FileNames) : [];
        if (group.Length > 1 || group.Intersect([.. targets, .. weight]).Any())
        {
            throw new ArgumentException("--fold-by takes one column, which is neither a target nor the weights.");
        }

        int[] by = request.By is { } named ? Parts.Resolve([named], "--by", FileNames) : [];
        if (by.Length > 1 || by.Intersect([.. targets, .. weight, .. group]).Any())
        {
            throw new ArgumentException("--by takes one column, which is no target, and not that of the weights or of --fold-by.");
        }

        List<RawColumn> beside = [];
        IsComplex = first.IsComplex;
        foreach (string file in new[] { TargetsFile, WeightsFile }.OfType<string>())
        {
            using Table side = inputs.Open(file);
            (int Side, int Data)? id = SideTable<double>.SharedId(side, first);
            bool sharesAName = id is var (ours, theirs) && side.Name(ours) == first.Name(theirs);
            id = sharesAName ? id : RangeMatch.Find(file, side, first, request, inputs, Notices) ?? id;
            if (id?.Data != IdColumn && id is not null && IdColumn is not null)
            {
                throw side.Fault($"it names its samples by other ids than {TargetsFile} does. Give both files the same ones");
            }

            (IdColumn, IsComplex) = (id?.Data ?? IdColumn, IsComplex || side.IsComplex);
            SideFiles.Add((file, id?.Side));
            int[] columns = SideTable<double>.ValueColumns(side, id?.Side);
            bool isTargets = file == TargetsFile && beside.Count == 0;
            beside.AddRange(isTargets ? columns.Select(j => Describe(side, j, -1, side.Names is null ? $"target {j}" : side.Name(j), request.Classes, columns.Length == 1))
                : columns.Length == 1 ? [new RawColumn("weight", -1, RawKind.Weight, columns[0])]
                : throw side.Fault($"it has {columns.Length} columns, but sample weights are one column"));
        }

        IEnumerable<int> text = request.Categories ? first.TextColumns.Where(first.HoldsWords).Union(first.CodedColumns) : [];
        HashSet<int> words = [.. text.Union(Parts.Resolve(request.AsCategories, "--as-categories", FileNames)).Except(first.IgnoredColumns)];
        int[] features = [.. first.NumberColumns.Union(words).Except([.. targets, .. weight, .. group, .. by, IdColumn ?? -1]).Order()];
        features = LeaveOut(first, features, [.. first.CodedColumns.Intersect(features).Except(words)], "categories, not measurements. With --categories, they take part");
        features = LeaveOut(first, features, EmptyInEveryPart(first, [.. features.Except(words)], request, inputs), "no values");
        RawColumn Feature(int j) =>
            new(FileNames[j], j, RawKind.Feature, j) { Labels = words.Contains(j) ? Categories.NewBook(request.Missing != MissingValues.DropRows) : null };
        if (features.Length == 0)
        {
            throw first.Fault("it has no column of numbers to choose from" + (first.CodedColumns.Length > 0 ? ". With --categories, its categories take part" : ""));
        }

        // One sparse column is still read, and left out, so that there are rows to count even with no targets.
        bool isWideBlock = first.Sparse is { } block && features.All(block.Holds) && !SparseData<double>.IsNarrow(block.Rows, features.Length);
        bool staySparse = request.KeepsSparse && words.Count == 0 && isWideBlock && OthersAreSparse(request, inputs);
        Sparse = staySparse ? new SparseFeatures(features, FileNames) : null;
        Raw =
        [
            .. staySparse ? [Feature(features[0]) with { Kind = RawKind.LeftOut }] : features.Select(Feature),
            .. targets.Select(j => Describe(first, j, j, FileNames[j], request.Classes, targets.Length == 1)),
            .. weight.Select(j => new RawColumn(FileNames[j], j, RawKind.Weight, j)),
            .. group.Select(j => new RawColumn(FileNames[j], j, RawKind.Group, j) { Labels = new LabelBook() }),
            .. by.Select(j => new RawColumn(FileNames[j], j, RawKind.By, j) { Labels = new LabelBook { Capacity = Labels.MostLevels + 1 } }),
            .. beside,
        ];
        if (request.Targets.Length == 0 && first is AnnotatedTable { UsualTarget: { } label } && !Ignored.Concat(weight).Concat(group).Concat(by).Contains(0))
        {
            Notices.Add($"{first.Source}: left out column '{label}', which is no feature. To predict it, give --targets {label}.");
        }

        DataColumns = [.. Raw.Where(raw => raw.FileColumn >= 0).Select(raw => raw.FileColumn)];
    }

    public string[] FileNames { get; }

    /// <summary>What was assumed in making the plan.</summary>
    public List<string> Notices { get; } = [];

    public int[] Ignored { get; }

    public string? TargetsFile { get; }

    public string? WeightsFile { get; }

    /// <summary>The data's column of sample ids, if a side file is matched by them. A range index is the one past the last.</summary>
    public int? IdColumn { get; }

    /// <summary>The targets file and then the weights file, each with its column of ids if it is matched by them.</summary>
    public List<(string File, int? IdColumn)> SideFiles { get; } = [];

    public bool IsComplex { get; }

    public RawColumn[] Raw { get; }

    /// <summary>The features, if they stay sparse. <see cref="Raw"/> then has none.</summary>
    public SparseFeatures? Sparse { get; }

    public int[] DataColumns { get; }

    private static bool OthersAreSparse(SampleRequest request, Inputs inputs) => request.Files.Skip(1).All(file =>
    {
        using Table part = inputs.OpenPart(file, request.Transpose);
        return part.Sparse is not null || part.Width == 0;
    });

    private static RawColumn Describe(Table table, int column, int fileColumn, string name, bool? classes, bool isAlone)
    {
        bool isDeclared = table.CodedColumns.Contains(column) || (isAlone && table.HoldsBooleans(column));
        return new(name, fileColumn, RawKind.Target, column) { Labels = (classes ?? isDeclared) || table.HoldsClasses(column) ? new LabelBook() : null };
    }

    private static int[] EmptyInEveryPart(Table first, int[] columns, SampleRequest request, Inputs inputs)
    {
        int[] empty = first.EmptyAmong(columns);
        foreach (string file in request.Files.Skip(1).TakeWhile(_ => empty.Length > 0))
        {
            using Table part = inputs.OpenPart(file, request.Transpose);
            int[] suspects = [.. part.NumberColumns.IntersectBy(empty.Select(first.Name), part.Name)];
            empty = part.RowCount == 0 ? empty : [.. empty.ExceptBy(suspects.Except(part.EmptyAmong(suspects)).Select(part.Name), first.Name)];
        }

        return empty;
    }

    private int[] LeaveOut(Table first, int[] features, int[] unused, string reason)
    {
        Notices.AddRange(unused.Length == 0 ? [] : [$"{first.Source}: left out column {first.ListNames(unused)}: {reason}."]);
        return [.. features.Except(unused)];
    }
}

internal enum RawKind
{
    Feature,
    Target,
    Weight,
    Group,
    By,

    /// <summary>A column of text that proved to be no category.</summary>
    LeftOut,
}

/// <summary>A column as it is read, before class labels become indicators.</summary>
/// <param name="Name">Its name.</param>
/// <param name="FileColumn">Its place in the data file, or −1 if it comes from a side file.</param>
/// <param name="Kind">What it is for.</param>
/// <param name="SourceColumn">Its place in the file that it comes from.</param>
internal sealed record RawColumn(string Name, int FileColumn, RawKind Kind, int SourceColumn)
{
    public LabelBook? Labels { get; init; }

    /// <summary>Whether a selection sees it.</summary>
    public bool IsData => Kind is RawKind.Feature or RawKind.Target;

    public bool IsCategory => Kind == RawKind.Feature && Labels is not null;

    public bool HasClasses => Kind == RawKind.Target && Labels is not null;
}
