using System.Text.Json;

namespace Owl.IO.ParquetFiles;

/// <summary>Ids that a file does not store, since they step evenly from row to row.</summary>
internal readonly record struct IdRange(long Start, long Step)
{
    public string this[long row] => (Start + (row * Step)).ToString(CultureInfo.InvariantCulture);
}

/// <summary>The index of the data frame that a Parquet file was saved from: the columns that hold its levels, or a range.</summary>
internal sealed record PandasIndex(int[] Levels, IdRange? Range = null)
{
    private const string UnnamedLevel = "__index_level_";

    public static bool IsUnnamed(string column) => column.StartsWith(UnnamedLevel, StringComparison.Ordinal);

    /// <param name="metadata">The file's entry named "pandas". Without it, only an unnamed index can be told.</param>
    /// <param name="names">The frame's column that each of the file's belongs to. An interval, say, is stored as two.</param>
    /// <param name="rows">The file's rows.</param>
    public static PandasIndex Of(string? metadata, string[] names, long rows)
    {
        JsonElement[] entries = ListIn(metadata, "index_columns");
        HashSet<string?> stored = [.. entries.Where(entry => entry.ValueKind == JsonValueKind.String).Select(entry => entry.GetString())];

        // Tools that rewrite a file keep its metadata, though they may have dropped columns or rows.
        int[] levels = [.. Enumerable.Range(0, names.Length).Where(column => stored.Contains(names[column]) || IsUnnamed(names[column]))];
        return new(levels, levels.Length == 0 && entries is [{ ValueKind: JsonValueKind.Object } range] ? RangeOf(range, rows) : null);
    }

    /// <summary>The columns that the same entry calls categorical.</summary>
    public static HashSet<string> Categoricals(string? metadata)
    {
        static string Text(JsonElement column, string name) => column.ValueKind == JsonValueKind.Object && column.TryGetProperty(name, out JsonElement value) ? $"{value}" : "";
        return [.. ListIn(metadata, "columns").Where(column => Text(column, "pandas_type") == "categorical").Select(column => Text(column, "field_name"))];
    }

    private static JsonElement[] ListIn(string? metadata, string name)
    {
        try
        {
            JsonElement root = JsonElement.Parse(metadata ?? "{}");
            JsonElement list = root.ValueKind == JsonValueKind.Object && root.TryGetProperty(name, out JsonElement found) ? found : default;
            return list.ValueKind == JsonValueKind.Array ? [.. list.EnumerateArray()] : [];
        }
        catch (JsonException)
        {
            // Python writes NaN, which JSON lacks, into a frame's own attributes. The columns are still good.
            return [];
        }
    }

    private static IdRange? RangeOf(JsonElement range, long rows)
    {
        long? Number(string name) =>
            range.TryGetProperty(name, out JsonElement value) && value.ValueKind == JsonValueKind.Number && value.TryGetInt64(out long number) ? number : null;
        return (Number("start"), Number("stop"), Number("step")) is (long start, long stop, long step and not 0)
            && Math.Ceiling(((double)stop - start) / step) == rows
            ? new IdRange(start, step)
            : null;
    }
}
