using ExcelDataReader;

namespace Owl.IO.Text;

/// <summary>Excel's workbooks. A sheet is read as text is.</summary>
internal static class Workbook
{
    public static Table Open(string source, Stream stream, string? sheet, ReadOptions options)
    {
        // The reader asks for Windows-1252 even when the workbook has no use for it.
        Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
        IExcelDataReader reader = ExcelReaderFactory.CreateReader(stream);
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
