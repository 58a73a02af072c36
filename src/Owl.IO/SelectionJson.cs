using System.Text.Json;
using System.Text.RegularExpressions;
using Owl.Solver;

namespace Owl.IO;

/// <summary>The stored form of a <see cref="SavedSelection"/>, which docs/formats.md lays out.</summary>
internal static partial class SelectionJson
{
    private const string Format = "owlfast-selection";
    private const int Version = 2;

    public static OutputKind Kind { get; } = new("saved selection", head =>
        !Opening().IsMatch(head) ? Earlier.Foreign : NotFinished().IsMatch(head) ? Earlier.Unfinished : Earlier.Finished);

    public static void Write(Stream stream, SavedSelection selection)
    {
        using var json = new Utf8JsonWriter(stream, new JsonWriterOptions { Indented = true });
        bool isComplex = selection.IsComplex;
        json.WriteStartObject();
        json.WriteString("format", Format);
        json.WriteNumber("version", Version);
        json.WriteBoolean("finished", selection.IsFinished);
        json.WriteBoolean("supervised", selection.IsSupervised);
        List("columns", selection.Columns, json.WriteStringValue);
        json.WriteStartObject("categories");
        foreach ((string column, IReadOnlyList<string> levels) in selection.Categories)
        {
            List(column, levels, json.WriteStringValue);
        }

        json.WriteEndObject();
        List("targets", selection.Targets, json.WriteStringValue);
        List("intercepts", selection.Intercepts, Number);
        Rows("coefficients", selection.Coefficients);
        if (selection.Means is { } means)
        {
            List("means", means, Number);
        }

        if (selection.Classifier is { } classifier)
        {
            json.WriteStartObject("classifier");
            json.WriteString("label", selection.LabelName);
            List("classes", selection.Classes, json.WriteStringValue);
            List("intercepts", classifier.Intercepts, json.WriteNumberValue);
            Rows("coefficients", classifier.Coefficients);
            json.WriteEndObject();
        }

        json.WriteEndObject();

        void Rows(string name, Matrix<Complex> matrix) => List(name, Enumerable.Range(0, matrix.Rows), row => List(null, matrix.Row(row).ToArray(), Number));

        void Number(Complex value)
        {
            if (isComplex)
            {
                List<double>(null, [value.Real, value.Imaginary], json.WriteNumberValue);
            }
            else
            {
                json.WriteNumberValue(value.Real);
            }
        }

        void List<TItem>(string? name, IEnumerable<TItem> items, Action<TItem> write)
        {
            if (name is not null)
            {
                json.WritePropertyName(name);
            }

            json.WriteStartArray();
            foreach (TItem item in items)
            {
                write(item);
            }

            json.WriteEndArray();
        }
    }

    public static SavedSelection Read(string source, Stream stream) => Faults.Guard(source, () =>
    {
        using var document = JsonDocument.Parse(stream);
        JsonElement root = document.RootElement;
        if (root.ValueKind != JsonValueKind.Object || !root.TryGetProperty("format", out JsonElement format) || !format.ValueEquals(Format))
        {
            throw Faults.In(source, "it is not a saved selection. Make one with 'owl select --save'");
        }

        var fields = new Fields(source, root);
        int version = fields["version"].GetInt32();
        if (version is < 1 or > Version)
        {
            throw Faults.In(source, $"it is a selection of version {version}, and this release reads versions up to {Version}");
        }

        (string[] columns, string[] targets) = (fields.Names("columns"), fields.Names("targets"));
        Dictionary<string, IReadOnlyList<string>> categories = version == 1 ? [] : ReadCategories(source, fields["categories"]);
        int terms = columns.Sum(column => categories.GetValueOrDefault(column)?.Count ?? 1);
        (Complex[] intercepts, Matrix<Complex> coefficients) = fields.Model(terms, targets.Length, "targets");
        Fields? ofClasses = root.TryGetProperty("classifier", out JsonElement classifier) ? new Fields(source, classifier) : null;
        string[] classes = ofClasses?.Names("classes") ?? [];
        return new SavedSelection(columns, targets, fields["supervised"].GetBoolean(), intercepts, coefficients)
        {
            Categories = categories,
            IsFinished = !root.TryGetProperty("finished", out JsonElement finished) || finished.GetBoolean(),
            Means = root.TryGetProperty("means", out JsonElement means) ? fields.Numbers(means, columns.Length, "columns") : null,
            Classes = classes,
            Classifier = classes.Length == 0 ? null : ReadClassifier(ofClasses!, terms, classes.Length),
            LabelName = ofClasses?["label"].GetString() ?? "",
        };
    });

    [GeneratedRegex($$"""^\s*\{\s*"format"\s*:\s*"{{Format}}"\s*,""")]
    private static partial Regex Opening();

    [GeneratedRegex(@"""finished""\s*:\s*false")]
    private static partial Regex NotFinished();

    private static Dictionary<string, IReadOnlyList<string>> ReadCategories(string source, JsonElement categories) => categories.EnumerateObject().ToDictionary(
        category => category.Name,
        category => new Fields(source, categories).Names(category.Name) is [_, ..] levels && levels.Distinct().Count() == levels.Length
            ? (IReadOnlyList<string>)levels
            : throw Faults.In(source, $"the levels of {Faults.Quote(category.Name)} are none, or not distinct"));

    private static Classifier<Complex> ReadClassifier(Fields fields, int columns, int classes)
    {
        (Complex[] intercepts, Matrix<Complex> coefficients) = fields.Model(columns, classes, "classes");
        return new([.. Enumerable.Range(0, classes)], coefficients, [.. intercepts.Select(intercept => intercept.Real)]);
    }

    private sealed class Fields(string source, JsonElement parent)
    {
        public JsonElement this[string name] =>
            parent.TryGetProperty(name, out JsonElement value) ? value : throw Faults.In(source, $"the saved selection has no \"{name}\"");

        public string[] Names(string name) => [.. this[name].EnumerateArray().Select(item => item.GetString() ?? "")];

        public Complex[] Numbers(JsonElement list, int count, string kind) => list.GetArrayLength() == count
            ? [.. list.EnumerateArray().Select(Number)]
            : throw Faults.In(source, $"a list of numbers does not have one for each of the {count} {kind}");

        public (Complex[] Intercepts, Matrix<Complex> Coefficients) Model(int columns, int outputs, string kind)
        {
            Complex[] Row(JsonElement list) => Numbers(list, outputs, kind);
            return this["coefficients"].GetArrayLength() == columns
                ? (Row(this["intercepts"]), new(this["coefficients"].EnumerateArray().SelectMany(Row).ToArray(), columns, outputs))
                : throw Faults.In(source, $"it does not have a row of coefficients for each of its {columns} columns");
        }

        private static Complex Number(JsonElement item) =>
            item.ValueKind == JsonValueKind.Array ? new Complex(item[0].GetDouble(), item[1].GetDouble()) : item.GetDouble();
    }
}
