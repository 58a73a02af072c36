using System.IO.Compression;
using System.IO.Hashing;
using System.Xml;
using Owl.IO.Arrays;
using Owl.IO.SparseFiles;
using Owl.IO.Text;

namespace Owl.IO;

/// <summary>The formats that are zip files: NumPy's and SciPy's .npz, and Excel's .xlsx.</summary>
internal static class Archives
{
    private const string SaveAgain = "which is not read. Save it as an ordinary Excel workbook (.xlsx), or as CSV";

    public static Table Open(string source, Stream stream, string? part, ReadOptions options)
    {
        using (var zip = new ZipArchive(stream, ZipArchiveMode.Read, leaveOpen: true))
        {
            Limits.CheckExpansion(source, zip.Entries.Aggregate(Int128.Zero, (sum, entry) => sum + (ulong)entry.Length), stream.Length);
            if (zip.GetEntry("xl/workbook.xml") is not { } workbook)
            {
                if ((zip.GetEntry("xl/workbook.bin") ?? zip.GetEntry("content.xml")) is not null)
                {
                    throw Faults.In(source, $"it is a binary or an OpenDocument workbook, {SaveAgain}");
                }

                Table table = part is null && ScipyArchive.Matches(zip)
                    ? new SparseTable(source, new ScipyArchive(source, zip, stream.Length).Read(), Margins.None, options)
                    : OpenArray(source, zip, part, options);
                stream.Dispose();
                return table;
            }

            foreach (ZipArchiveEntry entry in zip.Entries)
            {
                using Stream bytes = OpenEntry(source, entry);
                bytes.CopyTo(Stream.Null);
            }

            using var xml = XmlReader.Create(workbook.Open(), new XmlReaderSettings { CloseInput = true });
            if (xml.IsStartElement("workbook", "http://purl.oclc.org/ooxml/spreadsheetml/main"))
            {
                throw Faults.In(source, $"it is a Strict Open XML workbook, {SaveAgain}");
            }
        }

        stream.Position = 0;
        return Workbook.Open(source, stream, part, options);
    }

    /// <summary>An entry's bytes, held to its checksum as the last of them is read. .NET's own stream never looks at it.</summary>
    public static Stream OpenEntry(string source, ZipArchiveEntry entry)
    {
        var checksum = new Crc32();
        return Relay.Checked(entry.Open(), (bytes, total) =>
        {
            checksum.Append(bytes);
            if ((total >= entry.Length || bytes.IsEmpty) && (total != entry.Length || checksum.GetCurrentHashAsUInt32() != entry.Crc32))
            {
                throw Faults.In(source, $"it is damaged: {Faults.Quote(entry.FullName)} does not match its checksum (CRC)");
            }
        });
    }

    private static Table OpenArray(string source, ZipArchive zip, string? name, ReadOptions options)
    {
        string[] arrays = [.. zip.Entries.Where(entry => entry.FullName.EndsWith(".npy", StringComparison.Ordinal)).Select(entry => entry.FullName[..^4])];
        if (arrays.Length == 0 && zip.Entries.FirstOrDefault(entry => entry.Length > 0) is { } packed)
        {
            throw Faults.In(source, $"it is a zip archive with {Faults.Quote(packed.FullName)} in it, and is neither .npz nor .xlsx. Unpack it first");
        }

        ZipArchiveEntry chosen = zip.GetEntry(Parts.Choose(source, "array", arrays, name) + ".npy")!;
        if (options.IsReadWhole)
        {
            using Stream start = chosen.Open();
            Limits.CheckFits(source, NpyHeader.Read(source, start).Lengths.Aggregate((double)sizeof(double), (bytes, length) => bytes * length));
        }

        return NpyFormat.Open(source, Spool.Exactly(source, OpenEntry(source, chosen), chosen.Length), options);
    }
}
