using System.IO.Compression;
using Owl.IO.Arrays;
using Owl.IO.SparseFiles;
using Owl.IO.Text;

namespace Owl.IO;

/// <summary>The formats that are zip files: NumPy's and SciPy's .npz, and Excel's .xlsx.</summary>
internal static class Archives
{
    public static Table Open(string source, Stream stream, string? part, ReadOptions options)
    {
        using (var zip = new ZipArchive(stream, ZipArchiveMode.Read, leaveOpen: true))
        {
            Limits.CheckExpansion(source, zip.Entries.Aggregate(Int128.Zero, (sum, entry) => sum + (ulong)entry.Length), stream.Length);
            if (zip.GetEntry("xl/workbook.xml") is null)
            {
                Table table = part is null && ScipyArchive.Matches(zip)
                    ? new SparseTable(source, new ScipyArchive(source, zip, stream.Length).Read(), Margins.None, options)
                    : OpenArray(source, zip, part, options);
                stream.Dispose();
                return table;
            }

            foreach (ZipArchiveEntry entry in zip.Entries)
            {
                using var bytes = new CheckedEntry(source, entry);
                bytes.CopyTo(Stream.Null);
            }
        }

        stream.Position = 0;
        return Workbook.Open(source, stream, part, options);
    }

    private static Table OpenArray(string source, ZipArchive zip, string? name, ReadOptions options)
    {
        string[] arrays = [.. zip.Entries.Where(entry => entry.FullName.EndsWith(".npy", StringComparison.Ordinal)).Select(entry => entry.FullName[..^4])];
        ZipArchiveEntry chosen = zip.GetEntry(Parts.Choose(source, "array", arrays, name) + ".npy")!;
        return NpyFormat.Open(source, Spool.Exactly(source, new CheckedEntry(source, chosen), chosen.Length), options);
    }
}
