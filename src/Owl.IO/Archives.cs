using System.IO.Compression;
using Owl.IO.Arrays;
using Owl.IO.Text;

namespace Owl.IO;

/// <summary>The formats that are zip files: NumPy's .npz and Excel's .xlsx.</summary>
internal static class Archives
{
    public static Table Open(string source, Stream stream, string? part, ReadOptions options)
    {
        using (var zip = new ZipArchive(stream, ZipArchiveMode.Read, leaveOpen: true))
        {
            Limits.CheckExpansion(source, zip.Entries.Aggregate(Int128.Zero, (sum, entry) => sum + (ulong)entry.Length), stream.Length);
            if (zip.GetEntry("xl/workbook.xml") is null)
            {
                string[] arrays = [.. zip.Entries.Where(entry => entry.FullName.EndsWith(".npy", StringComparison.Ordinal)).Select(entry => entry.FullName[..^4])];
                ZipArchiveEntry chosen = zip.GetEntry(Parts.Choose(source, "array", arrays, part) + ".npy")!;
                Stream bytes = Spool.Exactly(source, chosen.Open(), chosen.Length);
                stream.Dispose();
                return NpyFormat.Open(source, bytes, options);
            }
        }

        stream.Position = 0;
        return Workbook.Open(source, stream, part, options);
    }
}
