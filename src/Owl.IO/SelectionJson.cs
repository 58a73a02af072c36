using System.Text.Json;

namespace Owl.IO;

/// <summary>The stored form of a <see cref="SavedSelection"/>, which docs/formats.md lays out.</summary>
internal static class SelectionJson
{
    private const string Format = "owlfast-selection";
    private const int Version = 1;

    public static void Write(Stream stream, SavedSelection selection)
    {
        using var json = new Utf8JsonWriter(stream, new JsonWriterOptions { Indented = true });
        bool isComplex = selection.IsComplex;
        json.WriteStartObject();
        json.WriteString("format", Format);
        json.WriteNumber("version", Version);
        json.WriteBoolean("supervised", selection.IsSupervised);
        List("columns", selection.Columns, json.WriteStringValue);
        List("targets", selection.Targets, json.WriteStringValue);
        List("intercepts", selection.Intercepts, Number);
        List("coefficients", Enumerable.Range(0, selection.Columns.Count), row => List(null, selection.Coefficients.Row(row).ToArray(), Number));
        json.WriteEndObject();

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

        JsonElement Field(string name) => root.TryGetProperty(name, out JsonElement field) ? field : throw Faults.In(source, $"the saved selection has no \"{name}\"");
        if (Field("version").GetInt32() is var version and not Version)
        {
            throw Faults.In(source, $"it is a selection of version {version}, and this release reads version {Version}");
        }

        string[] Names(string name) => [.. Field(name).EnumerateArray().Select(item => item.GetString() ?? "")];
        (string[] columns, string[] targets) = (Names("columns"), Names("targets"));
        Complex[] Numbers(JsonElement list) => list.GetArrayLength() == targets.Length
            ? [.. list.EnumerateArray().Select(item => item.ValueKind == JsonValueKind.Array ? new Complex(item[0].GetDouble(), item[1].GetDouble()) : item.GetDouble())]
            : throw Faults.In(source, $"a list of numbers does not have one for each of the {targets.Length} targets");
        return Field("coefficients").GetArrayLength() == columns.Length
            ? new SavedSelection(columns, targets, Field("supervised").GetBoolean(), Numbers(Field("intercepts")), new(Field("coefficients").EnumerateArray().SelectMany(Numbers).ToArray(), columns.Length, targets.Length))
            : throw Faults.In(source, $"it does not have a row of coefficients for each of its {columns.Length} columns");
    });
}
