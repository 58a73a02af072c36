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
        List<string> all = [], filled = [], numeric = [];
        bool mustChoose = sheet is null && reader.ResultsCount > 1;
        do
        {
            all.Add(reader.Name);
            if (reader.FieldCount > 0 && reader.VisibleState == "visible")
            {
                filled.Add(reader.Name);
                numeric.AddRange(mustChoose && Rows(source, reader).Any(HasNumber) ? [reader.Name] : []);
            }
        }
        while (reader.NextResult());

        bool skipsNotes = numeric is [string only] && filled.Exists(name => name != only) && !filled.Contains("X");
        sheet = skipsNotes ? numeric[0] : Parts.Choose(source, "sheet", [.. sheet is null ? filled : all], sheet);
        for (reader.Reset(); reader.Name != sheet; reader.NextResult())
        {
        }

        var table = TextTable.Learn(source, new ListedRecords(Rows(source, reader), reader), options with { ShareRead = null });
        if (skipsNotes)
        {
            string other = filled.First(name => name != sheet);
            table.Notices.Add($"{source}: read the sheet {Faults.Quote(sheet)}, the only one with numbers. Name any other as in {source}:{other}.");
        }

        return table;
    }

    private static bool HasNumber(Record row) => row.Cells.Any(cell => Cells.IsNumber(cell) || Notation.Of(cell) is { IsUnmistakable: true });

    private static IEnumerable<Record> Rows(string source, IExcelDataReader reader)
    {
        for (long line = 1; Faults.Guard(source, reader.Read); line++)
        {
            yield return new Record(line, [.. Enumerable.Range(0, reader.FieldCount).Select(column => reader.GetValue(column) switch
            {
                double number when IsEastAsianDate(reader.GetNumberFormatIndex(column)) => $"day {Text(number, mayBeAName: true)}",
                double number => Text(number, mayBeAName: line == 1),
                DateTime date => date.ToString("s", CultureInfo.InvariantCulture),
                var other => Convert.ToString(other, CultureInfo.InvariantCulture) ?? "",
            })]);
        }
    }

    // Excel has these formats built in, and the reader does not know them as dates.
    private static bool IsEastAsianDate(int format) => format is (>= 27 and <= 36) or (>= 50 and <= 58);

    // A fourth decimal keeps a number such as 1.234 from ever being read as grouped digits.
    private static string Text(double number, bool mayBeAName)
    {
        string text = number.ToString("R", CultureInfo.InvariantCulture);
        return !mayBeAName && text is [.., '.', _, _, _] ? text + "0" : text;
    }
}
