using System.Runtime.InteropServices;
using Owl.IO.Samples;
using Owl.Solver;

namespace Owl.IO;

/// <summary>A selection with its linear model, to be stored and applied to new data. Columns are matched by name.</summary>
public sealed class SavedSelection
{
    internal SavedSelection(string[] columns, string[] targets, bool isSupervised, Complex[] intercepts, Matrix<Complex> coefficients) =>
        (Columns, Targets, IsSupervised, Intercepts, Coefficients) = (columns, targets, isSupervised, intercepts, coefficients);

    /// <summary>The names of the chosen columns, most important first.</summary>
    public IReadOnlyList<string> Columns { get; }

    /// <summary>
    /// The levels of each chosen column that is a category. In a matrix, such a column is given as zeros and ones for each level,
    /// named "column=level". All zeros stand for a level that was never seen.
    /// </summary>
    public IReadOnlyDictionary<string, IReadOnlyList<string>> Categories { get; internal init; } = new Dictionary<string, IReadOnlyList<string>>();

    /// <summary>The names of the columns that <see cref="Predict"/> gives.</summary>
    public IReadOnlyList<string> Targets { get; }

    /// <summary>Whether the targets are other than the data's own columns.</summary>
    public bool IsSupervised { get; }

    /// <summary>The classes that <see cref="Probabilities"/> tells apart. Empty unless the targets were classes.</summary>
    public IReadOnlyList<string> Classes { get; internal init; } = [];

    /// <summary>What the model minimised, which says how <see cref="Predict"/> turns its scores into targets.</summary>
    public Loss Loss { get; internal init; }

    /// <summary>The column whose values each have their own model, or null. To predict, take one with <see cref="For"/>.</summary>
    public string? By { get; internal init; }

    /// <summary>Those values.</summary>
    public IReadOnlyList<string> ByValues { get; internal init; } = [];

    /// <summary>The place of each of the <see cref="Columns"/> in the table that it was chosen from. Null if they are not known.</summary>
    internal int[]? Indices { get; init; }

    /// <summary>The name of the column that the classes came from.</summary>
    internal string LabelName { get; init; } = "class";

    /// <summary>The chosen columns with each category spelt out, which is what the coefficients multiply.</summary>
    internal IReadOnlyList<string> Terms => field ??=
        [.. Columns.SelectMany(column => Categories.TryGetValue(column, out IReadOnlyList<string>? levels) ? levels.Select(level => $"{column}={level}") : [column])];

    internal Classifier<Complex>? Classifier { get; init; }

    internal Complex[] Intercepts { get; }

    internal Matrix<Complex> Coefficients { get; }

    /// <summary>For each of the <see cref="Columns"/>, its mean where it was chosen; zero for a category. Null if they are not known.</summary>
    internal Complex[]? Means { get; init; }

    /// <summary>Whether the run that made it, with its folds, met its goal.</summary>
    internal bool IsFinished { get; init; } = true;

    internal bool IsComplex =>
        Intercepts.Concat(Means ?? []).Concat(MemoryMarshal.ToEnumerable<Complex>(Coefficients.Values)).Any(value => value.Imaginary != 0);

    /// <summary>Takes the names and the model from a result. Classes are named after their targets.</summary>
    public static SavedSelection From<T>(SelectionResult<T> result)
        where T : unmanaged, INumberBase<T>
    {
        ArgumentNullException.ThrowIfNull(result);
        return From(result, null);
    }

    /// <summary>Reads a file written by <see cref="Save"/> or by <c>owl select --save</c>.</summary>
    /// <exception cref="InvalidDataException">It is damaged, or from a later release.</exception>
    public static SavedSelection Load(string path)
    {
        using var inputs = new Inputs(new ReadOptions());
        using Stream stream = inputs.OpenBytes(path);
        return SelectionJson.Read(path, stream);
    }

    /// <summary>Writes versioned JSON. An earlier file stays whole if this fails.</summary>
    /// <param name="path">Where to.</param>
    /// <param name="force">Whether to replace a file that is not a saved selection.</param>
    /// <returns>False if an earlier model was kept instead, because this run did not finish.</returns>
    /// <exception cref="IOException">The file may not be replaced, or could not be written.</exception>
    public bool Save(string path, bool force = false) => Store(Output(path, force)) is null;

    /// <summary>The same columns, with the model of one of the <see cref="ByValues"/> alone.</summary>
    /// <exception cref="ArgumentException">The value has no model. The message names it.</exception>
    public SavedSelection For(string value)
    {
        (int place, int outputs) = (Link.PlaceOf(value, ByValues), Targets.Count);
        return new([.. Columns], [.. Targets], IsSupervised, Intercepts[(place * outputs)..((place + 1) * outputs)], Link.Outputs(Coefficients, place, outputs))
        {
            Categories = Categories,
            Classes = Classes,
            Loss = Loss,
            Indices = Indices,
            LabelName = LabelName,
            Classifier = Classifier?.Of(place),
            Means = Means,
            IsFinished = IsFinished,
        };
    }

    /// <summary>The chosen columns of new data, in the order of <see cref="Columns"/>.</summary>
    /// <param name="data">Samples in rows.</param>
    /// <param name="names">A name for each of its columns.</param>
    /// <exception cref="InvalidDataException">A chosen column is absent. The message names it.</exception>
    public Matrix<T> Keep<T>(Matrix<T> data, IReadOnlyList<string> names)
        where T : unmanaged
    {
        ArgumentNullException.ThrowIfNull(data);
        ArgumentNullException.ThrowIfNull(names);
        int[] places = names.Count == data.Columns ? Parts.Locate("the data", Terms, names) : throw new ArgumentException($"There are {names.Count} names for {data.Columns} columns.", nameof(names));
        var kept = new Matrix<T>(data.Rows, places.Length);
        for (int row = 0; row < data.Rows; row++)
        {
            for (int j = 0; j < places.Length; j++)
            {
                kept[row, j] = data[row, places[j]];
            }
        }

        return kept;
    }

    /// <summary>Predicts the targets, or rebuilds all columns, from the chosen ones. Under a likelihood that gives probabilities or mean counts.</summary>
    /// <param name="data">Samples in rows.</param>
    /// <param name="names">A name for each of its columns.</param>
    /// <exception cref="InvalidDataException">A chosen column is absent. The message names it.</exception>
    public Matrix<T> Predict<T>(Matrix<T> data, IReadOnlyList<string> names)
        where T : unmanaged, INumberBase<T>
    {
        Scalar.EnsureSupported<T>();
        Link.EnsureOneModel(ByValues);
        if (!Scalar.IsComplex<T>() && IsComplex)
        {
            throw new ArgumentException("This selection has complex coefficients, so its predictions are complex.", nameof(data));
        }

        // The intercept may cancel sums that are far larger than the prediction.
        if (Scalar.IsSingle<T>())
        {
            return Widening.Convert<double, T>(Predict(Widening.Convert<T, double>(Keep(data, names)), Terms));
        }

        return Link.Predict(Keep(data, names), Widening.Convert<Complex, T>(Coefficients), Widening.Convert<Complex, T>(Intercepts), Loss, Classifier is not null);
    }

    /// <summary>For each row of new data, the probability of each of the <see cref="Classes"/>. Under squares they are a linear discriminant's.</summary>
    /// <param name="data">Samples in rows.</param>
    /// <param name="names">A name for each of its columns.</param>
    /// <exception cref="InvalidDataException">A chosen column is absent. The message names it.</exception>
    /// <exception cref="InvalidOperationException">There are no classes.</exception>
    public Matrix<double> Probabilities<T>(Matrix<T> data, IReadOnlyList<string> names)
        where T : unmanaged, INumberBase<T>
    {
        Scalar.EnsureSupported<T>();
        Link.EnsureOneModel(ByValues);
        Classifier<Complex> classifier = Classifier ?? throw new InvalidOperationException("This selection was saved with no classes.");
        Matrix<T> kept = Keep(data, names);
        Checks.Finite<T>(kept, "the chosen columns");
        var probabilities = new Matrix<double>(kept.Rows, Classes.Count);
        var values = new Complex[kept.Columns];
        for (int row = 0; row < kept.Rows; row++)
        {
            System.Numerics.Tensors.TensorPrimitives.ConvertTruncating<T, Complex>(kept.Row(row), values);
            classifier.Classify(values, probabilities.Row(row));
        }

        return probabilities;
    }

    /// <summary>Where a selection will be stored. Call <see cref="OutputFile.Check"/> on it before the work.</summary>
    internal static OutputFile Output(string path, bool force) => new(path, SelectionJson.Kind, force);

    /// <summary>Null if it was stored; otherwise the notice that says why the earlier file was kept.</summary>
    internal string? Store(OutputFile file)
    {
        string? notice = file.WhyKept(IsFinished);
        if (notice is null)
        {
            file.Write(stream => SelectionJson.Write(stream, this));
        }

        return notice;
    }

    /// <param name="result">The selection.</param>
    /// <param name="header">What its columns came from, or null if they are all numbers and the targets are the classes.</param>
    internal static SavedSelection From<T>(SelectionResult<T> result, SampleHeader? header)
        where T : unmanaged, INumberBase<T>
    {
        if (result.InDouble is { } unrounded)
        {
            return From(unrounded, header);
        }

        if (result.Names.Distinct().Count() < result.Names.Count)
        {
            throw new ArgumentException(
                "Two chosen columns have the same name, so they could not be told apart when the selection is applied.", nameof(result));
        }

        string? CategoryOf(int place) => header?.Columns[result.Columns[place]].Category;
        IEnumerable<int> places = Enumerable.Range(0, result.Columns.Count);
        IGrouping<string, int>[] categories = [.. places.Where(place => CategoryOf(place) is not null).GroupBy(place => CategoryOf(place)!)];
        double[] shares = [.. result.Columns.Select(column => Scalar.Real(result.Means[column]))];

        (Matrix<Complex> coefficients, Complex[] intercepts) = (Widening.Convert<T, Complex>(result.Coefficients), Widening.Convert<T, Complex>([.. result.Intercepts]));
        Centre(categories, shares, coefficients, (output, shift) => intercepts[output] += shift);
        Classifier<Complex>? classifier = result.WideClassifier;
        if (classifier is not null)
        {
            Centre(categories, shares, classifier.Coefficients, (output, shift) => classifier.Intercepts[output] += shift.Real);
        }

        (string Column, string Class)[]? labels = header is null ? null : [.. header.Classes().Select(place => header.Columns[place].Label)];
        string NameOf(int place) => CategoryOf(place) ?? result.Names[place];
        Complex[] means = result.ChosenMeans;
        Complex MeanOf(int place) => CategoryOf(place) is null ? means[place] : 0;
        return new([.. places.Select(NameOf).Distinct()], [.. result.TargetNames], result.IsSupervised, intercepts, coefficients)
        {
            Categories = categories.ToDictionary(
                category => category.Key, category => (IReadOnlyList<string>)[.. category.Select(place => result.Names[place][(category.Key.Length + 1)..])]),
            Loss = result.Loss,
            By = result.ByName,
            ByValues = result.ByValues,
            Indices = [.. places.DistinctBy(NameOf).Select(place => header?.Columns[result.Columns[place]].FileColumn ?? result.Columns[place])],
            Classifier = classifier,
            IsFinished = result is { Status: SolveStatus.Converged or SolveStatus.RankReached, Validation: null or { Status: SolveStatus.Converged or SolveStatus.RankReached } },
            Means = [.. places.DistinctBy(NameOf).Select(MeanOf)],
            Classes = [.. classifier?.Classes.Select(place => labels?[place].Class ?? result.TargetNames[place]) ?? []],
            LabelName = labels is [var first, ..] ? first.Column : "class",
        };
    }

    // Every known row has one level of a category, so its mean effect can move to the intercept. An unseen level then gets that mean.
    private static void Centre(IEnumerable<IEnumerable<int>> categories, double[] shares, Matrix<Complex> coefficients, Action<int, Complex> addToIntercept)
    {
        foreach ((int[] levels, int output) in categories.SelectMany(levels => Enumerable.Range(0, coefficients.Columns).Select(output => (levels.ToArray(), output))))
        {
            Complex mean = levels.Aggregate(Complex.Zero, (sum, level) => sum + (shares[level] * coefficients[level, output]));
            Array.ForEach(levels, level => coefficients[level, output] -= mean);
            addToIntercept(output, mean);
        }
    }
}
