using System.IO.Compression;
using ExcelDataReader;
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
        return OpenWorkbook(source, stream, part, options);
    }

    private static TextTable OpenWorkbook(string source, Stream stream, string? sheet, ReadOptions options)
    {
        // The reader asks for Windows-1252 even when the workbook has no use for it.
        Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
        IExcelDataReader reader = ExcelReaderFactory.CreateOpenXmlReader(stream);
        List<string> all = [], filled = [];
        do
        {
            all.Add(reader.Name);
            filled.AddRange(reader.FieldCount > 0 && reader.VisibleState == "visible" ? [reader.Name] : []);
        }
        while (reader.NextResult());

        sheet = Parts.Choose(source, "sheet", [.. sheet is null ? filled : all], sheet);
        for (reader.Reset(); reader.Name != sheet; reader.NextResult())
        {
        }

        return new TextTable(source, new ListedRecords(Rows(source, reader), reader), options);
    }

    private static IEnumerable<Record> Rows(string source, IExcelDataReader reader)
    {
        for (long line = 1; Faults.Guard(source, reader.Read); line++)
        {
            yield return new Record(line, [.. Enumerable.Range(0, reader.FieldCount).Select(column => reader.GetValue(column) switch
            {
                // The exponent keeps a number such as 1.234 from ever being read as grouped digits.
                double number => number.ToString(line == 1 || double.IsInteger(number) ? "R" : "E16", CultureInfo.InvariantCulture),
                DateTime date => date.ToString("s", CultureInfo.InvariantCulture),
                var other => Convert.ToString(other, CultureInfo.InvariantCulture) ?? "",
            })]);
        }
    }
}
