using System.IO.Compression;
using System.Text;
using Owl.IO;

namespace Owl.Tests.Support;

/// <summary>Writes the binary formats byte by byte, independently of the readers.</summary>
internal static class Files
{
    public static byte[] Npy(string type, string shape, byte[] data, bool fortran = false, byte version = 1)
    {
        byte[] header = Encoding.ASCII.GetBytes($"{{'descr': '{type}', 'fortran_order': {fortran}, 'shape': ({shape}), }}\n");
        return [0x93, .. "NUMPY"u8, version, 0, .. BitConverter.GetBytes(header.Length)[..(version == 1 ? 2 : 4)], .. header, .. data];
    }

    public static byte[] Bytes<TValue>(params TValue[] values)
        where TValue : unmanaged => System.Runtime.InteropServices.MemoryMarshal.AsBytes<TValue>(values).ToArray();

    public static byte[] Compress(byte[] bytes, bool gzip = true)
    {
        using var output = new MemoryStream();
        using (Stream packer = gzip ? new GZipStream(output, CompressionLevel.Fastest) : new ZLibStream(output, CompressionLevel.Fastest))
        {
            packer.Write(bytes);
        }

        return output.ToArray();
    }

    public static byte[] Zip(params (string Name, byte[] Bytes)[] entries)
    {
        using var output = new MemoryStream();
        using (var zip = new ZipArchive(output, ZipArchiveMode.Create))
        {
            foreach ((string name, byte[] bytes) in entries)
            {
                using Stream entry = zip.CreateEntry(name).Open();
                entry.Write(bytes);
            }
        }

        return output.ToArray();
    }

    public static byte[] Mat(params byte[][] variables) => [.. Encoding.ASCII.GetBytes("MATLAB 5.0 MAT-file".PadRight(124)), 0, 1, .. "IM"u8, .. variables.SelectMany(bytes => bytes)];

    public static byte[] MatElement(int type, byte[] data) => data.Length <= 4 && data.Length > 0
        ? [.. Bytes(type | (data.Length << 16)), .. data, .. new byte[4 - data.Length]]
        : [.. Bytes(type, data.Length), .. data, .. new byte[type == 15 ? 0 : -data.Length & 7]];

    public static byte[] MatVariable(string name, int flags, int rows, int columns, params byte[][] parts) =>
        MatElement(14, [.. MatElement(6, Bytes(flags, 0)), .. MatElement(5, Bytes(rows, columns)), .. MatElement(1, Encoding.ASCII.GetBytes(name)), .. parts.SelectMany(part => part)]);

    public static byte[] Xlsx(params (string Name, string Csv)[] sheets)
    {
        const string Main = "http://schemas.openxmlformats.org/spreadsheetml/2006/main", Relations = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
        static string Cell(string text, int column, int row) => text.Length == 0 ? ""
            : char.IsDigit(text[^1]) ? $"<c r='{(char)('A' + column)}{row}'><v>{text}</v></c>" : $"<c r='{(char)('A' + column)}{row}' t='inlineStr'><is><t>{text}</t></is></c>";
        static (string, byte[]) Part(string name, string xml) => (name, Encoding.UTF8.GetBytes(xml));
        return Zip(
        [
            Part("xl/workbook.xml", $"<workbook xmlns='{Main}' xmlns:r='{Relations}'><sheets>{string.Concat(sheets.Select((sheet, i) => $"<sheet name='{sheet.Name}' sheetId='{i + 1}' r:id='s{i}'/>"))}</sheets></workbook>"),
            Part("xl/_rels/workbook.xml.rels", $"<Relationships xmlns='http://schemas.openxmlformats.org/package/2006/relationships'>{string.Concat(sheets.Select((_, i) => $"<Relationship Id='s{i}' Type='{Relations}/worksheet' Target='worksheets/sheet{i}.xml'/>"))}</Relationships>"),
            .. sheets.Select((sheet, i) => Part($"xl/worksheets/sheet{i}.xml", $"<worksheet xmlns='{Main}'><sheetData>{string.Concat(sheet.Csv.Split('\n').Select((line, row) => $"<row r='{row + 1}'>{string.Concat(line.Split(',').Select((text, column) => Cell(text, column, row + 1)))}</row>"))}</sheetData></worksheet>")),
        ]);
    }

    public static (string[] Names, Complex[] Values) Read(string path, ReadOptions? options = null, bool transpose = false)
    {
        using var inputs = new Inputs(options ?? new ReadOptions());
        using Table table = inputs.Open(path, transpose);
        Complex[] values = table.IsComplex ? table.ReadAll<Complex>(table.NumberColumns).Values.ToArray() : [.. table.ReadAll<double>(table.NumberColumns).Values.ToArray().Select(value => (Complex)value)];
        return ([.. table.NumberColumns.Select(table.Name)], values);
    }

    /// <summary>Native AOT can break a reader that uses reflection, so these formats also go through the program itself.</summary>
    public static async Task AssertToolReads(string path, params string[] options)
    {
        string[] arguments = ["select", path, "--count", "1", "--no-standardize", .. options];
        Run run = await Run.Process([Run.Tool, .. arguments, "--json"]);
        Assert.True(run.Code == 0, run.Error);
        Assert.Equal(Run.Ok(arguments).Number("residual"), run.Number("residual"), 10);
    }

    public static void AssertFault(string path, params string[] fragments)
    {
        string message = Assert.Throws<InvalidDataException>(() => Read(path)).Message;
        Assert.All([Path.GetFileName(path), .. fragments], fragment => Assert.Contains(fragment, message));
    }
}
