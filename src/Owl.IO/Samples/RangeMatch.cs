using Owl.IO.ParquetFiles;

namespace Owl.IO.Samples;

/// <summary>
/// Matches a side file to the data where one of them has pandas' range index. Every frame has one until it is given another,
/// so a range counts as ids only if, read that way, the side file has a row for every sample.
/// </summary>
internal static class RangeMatch
{
    /// <summary>The column of ids in each table, or null if the range says nothing.</summary>
    public static (int Side, int Data)? Find(string sideFile, Table side, Table data, SampleRequest request, Inputs inputs, List<string> notices)
    {
        (IdRange? sideRange, IdRange? dataRange) = ((side as ParquetTable)?.Range, (data as ParquetTable)?.Range);
        int? sideId = sideRange is not null ? side.Width : side.Width > 1 ? side.IdColumn : null;
        int? dataId = dataRange is not null ? data.Width : data.IdColumn;
        if (sideRange == dataRange || sideId is null || dataId is null)
        {
            return null;
        }

        // Each part of a table may count its rows from 0.
        if (request.Files.Length > 1)
        {
            notices.Add($"{side.Source}: pandas' range index is not used to match its rows, since the data is in several files.");
            return null;
        }

        string[] sideIds = ReadIds(inputs.Open(sideFile), sideId.Value);
        string[] dataIds = ReadIds(inputs.Open(request.Files[0], request.Transpose), dataId.Value);
        if (dataIds.Length == 0 || !sideIds.ToHashSet().IsSupersetOf(dataIds))
        {
            return null;
        }

        if (!sideIds.SequenceEqual(dataIds))
        {
            notices.Add($"{side.Source}: its rows were matched to the data's by pandas' index. To pair them in order, save both with index=False.");
        }

        return (sideId.Value, dataId.Value);
    }

    // None if one is missing or repeated, since then they are no ids.
    private static string[] ReadIds(Table table, int column)
    {
        using (table)
        {
            LabelBook ids = table.ReadAsLabels(column, new LabelBook { MissingLabel = "" });
            table.IgnoredColumns.UnionWith(Enumerable.Range(0, table.Width));
            int rows = table.ReadAll<Complex>([column]).Rows;
            return rows == ids.Labels.Count && !ids.Labels.Contains("") ? [.. ids.Labels] : [];
        }
    }
}
