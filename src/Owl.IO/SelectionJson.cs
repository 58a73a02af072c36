using System.Text.Json;
using System.Text.Json.Serialization;
using System.Text.RegularExpressions;
using Owl.Solver;

namespace Owl.IO;

/// <summary>The stored form of a <see cref="SavedSelection"/>, which docs/formats.md lays out.</summary>
internal static partial class SelectionJson
{
    private const string Format = "owlfast-selection";
    private const int Version = 3;

    // In the order of Loss.
    private static readonly string[] Losses = ["squares", "logistic", "poisson"];

    public static OutputKind Kind { get; } = new("saved selection", head =>
        !Opening().IsMatch(head) ? Earlier.Foreign : NotFinished().IsMatch(head) ? Earlier.Unfinished : Earlier.Finished);

    public static void Write(Stream stream, SavedSelection selection)
    {
        static Complex[][] Rows(Matrix<Complex> matrix) => [.. Enumerable.Range(0, matrix.Rows).Select(row => matrix.Row(row).ToArray())];
        StoredClassifier? classifier = selection.Classifier is { } found ? new(selection.LabelName, selection.Classes, found.Intercepts, Rows(found.Coefficients)) : null;
        var stored = new Stored(Format, Version, selection.IsFinished, selection.IsSupervised, Losses[(int)selection.Loss], selection.Columns, selection.Indices, selection.Categories,
            selection.Targets, selection.By is null ? null : new(selection.By, selection.ByValues), selection.Intercepts, Rows(selection.Coefficients), selection.Means, classifier);
        JsonSerializer.Serialize(stream, stored, Schema(selection.IsComplex).Stored);
    }

    public static SavedSelection Read(string source, Stream stream) => Faults.Guard(source, () =>
    {
        JsonElement root = JsonSerializer.Deserialize(stream, Context.Default.JsonElement);
        if (root.ValueKind != JsonValueKind.Object || !root.TryGetProperty("format", out JsonElement format) || !format.ValueEquals(Format))
        {
            throw Faults.In(source, "it is not a saved selection. Make one with 'owl select --save'");
        }

        if (root.TryGetProperty("version", out JsonElement version) && version.GetInt32() is < 1 or > Version)
        {
            throw Faults.In(source, $"it is a selection of version {version}, and this release reads versions up to {Version}");
        }

        return Checked(source, root.Deserialize(Schema(isComplex: true).Stored)!);
    });

    [GeneratedRegex($$"""^\s*\{\s*"format"\s*:\s*"{{Format}}"\s*,""")]
    private static partial Regex Opening();

    [GeneratedRegex(@"""finished""\s*:\s*false")]
    private static partial Regex NotFinished();

    private static Context Schema(bool isComplex) => new(new(Context.Default.Options) { Converters = { new NumberConverter(isComplex) } });

    private static SavedSelection Checked(string source, Stored stored)
    {
        IReadOnlyDictionary<string, IReadOnlyList<string>> categories = stored.Categories ?? new Dictionary<string, IReadOnlyList<string>>();
        if (categories.FirstOrDefault(levels => levels.Value.Count == 0 || levels.Value.Distinct().Count() < levels.Value.Count).Key is { } category)
        {
            throw Faults.In(source, $"the levels of {Faults.Quote(category)} are none, or not distinct");
        }

        if (stored.By is { Values: var values } && (values.Count == 0 || values.Distinct().Count() < values.Count))
        {
            throw Faults.In(source, $"the values of {Faults.Quote(stored.By.Column)} are none, or not distinct");
        }

        int terms = stored.Columns.Sum(column => categories.GetValueOrDefault(column)?.Count ?? 1), models = stored.By?.Values.Count ?? 1, targets = models * stored.Targets.Count;
        TNumber[] OneEach<TNumber>(TNumber[] numbers, int count, string kind) =>
            numbers.Length == count ? numbers : throw Faults.In(source, $"a list of numbers does not have one for each of the {count} {kind}");
        Matrix<Complex> Joined(Complex[][] rows, int outputs, string kind) => rows.Length == terms
            ? new(rows.SelectMany(row => OneEach(row, outputs, kind)).ToArray(), terms, outputs)
            : throw Faults.In(source, $"it does not have a row of coefficients for each of its {terms} columns");
        return new([.. stored.Columns], [.. stored.Targets], stored.Supervised, OneEach(stored.Intercepts, targets, "targets"), Joined(stored.Coefficients, targets, "targets"))
        {
            Categories = categories,
            By = stored.By?.Column,
            ByValues = stored.By?.Values ?? [],
            Loss = Array.IndexOf(Losses, stored.Loss ?? Losses[0]) is >= 0 and int loss ? (Loss)loss : throw Faults.In(source, $"there is no loss {Faults.Quote(stored.Loss!)}"),
            Indices = stored.Indices is { } indices ? OneEach(indices, stored.Columns.Count, "columns") : null,
            IsFinished = stored.Finished ?? true,
            Means = stored.Means is { } means ? OneEach(means, stored.Columns.Count, "columns") : null,
            Classes = stored.Classifier?.Classes ?? [],
            Classifier = stored.Classifier is { Classes.Count: > 0 and int classes } found
                ? new([.. Enumerable.Range(0, classes)], Joined(found.Coefficients, models * classes, "classes"), OneEach(found.Intercepts, models * classes, "classes"))
                : null,
            LabelName = stored.Classifier?.Label ?? "",
        };
    }

    private sealed record Stored(
        string Format,
        [property: JsonRequired] int Version,
        bool? Finished,
        [property: JsonRequired] bool Supervised,
        string? Loss,
        [property: JsonRequired] IReadOnlyList<string> Columns,
        int[]? Indices,
        IReadOnlyDictionary<string, IReadOnlyList<string>>? Categories,
        [property: JsonRequired] IReadOnlyList<string> Targets,
        StoredBy? By,
        [property: JsonRequired] Complex[] Intercepts,
        [property: JsonRequired] Complex[][] Coefficients,
        Complex[]? Means,
        StoredClassifier? Classifier);

    private sealed record StoredBy([property: JsonRequired] string Column, [property: JsonRequired] IReadOnlyList<string> Values);

    private sealed record StoredClassifier(
        [property: JsonRequired] string Label,
        [property: JsonRequired] IReadOnlyList<string> Classes,
        [property: JsonRequired] double[] Intercepts,
        [property: JsonRequired] Complex[][] Coefficients);

    [JsonSourceGenerationOptions(
        PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase, DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull, WriteIndented = true, RespectNullableAnnotations = true)]
    [JsonSerializable(typeof(Stored))]
    [JsonSerializable(typeof(JsonElement))]
    private sealed partial class Context : JsonSerializerContext;

    /// <summary>Reads a number or a pair of them. Writes pairs only in a complex selection.</summary>
    private sealed class NumberConverter(bool isComplex) : JsonConverter<Complex>
    {
        public override Complex Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options) =>
            reader.TokenType != JsonTokenType.StartArray ? reader.GetDouble()
            : JsonSerializer.Deserialize(ref reader, Context.Default.DoubleArray) is [double real, double imaginary] ? new Complex(real, imaginary)
            : throw new JsonException("a complex number is not a pair");

        public override void Write(Utf8JsonWriter writer, Complex value, JsonSerializerOptions options)
        {
            if (isComplex)
            {
                JsonSerializer.Serialize(writer, [value.Real, value.Imaginary], Context.Default.DoubleArray);
            }
            else
            {
                writer.WriteNumberValue(value.Real);
            }
        }
    }
}
