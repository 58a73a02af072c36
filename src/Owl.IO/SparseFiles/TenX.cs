using Owl.IO.Text;

namespace Owl.IO.SparseFiles;

/// <summary>The counts of 10x Genomics, which are stored with a row for each gene, and are read with a row for each cell.</summary>
internal static class TenX
{
    private const string MatrixName = "matrix.mtx";

    /// <summary>The folder's matrix, if it is one of 10x's.</summary>
    public static string? MatrixIn(string folder) => Find(Path.Combine(folder, MatrixName)) is { } matrix && ListsBeside(matrix) is not null ? matrix : null;

    /// <summary>The table of a Matrix Market file, with the names that lie beside it. Any other table is returned as it is.</summary>
    public static Table WithLists(string file, Table table, ReadOptions options)
    {
        if (table.Sparse is not { } block || ListsBeside(file) is not var (genes, barcodes))
        {
            return table;
        }

        // A gene's symbol follows its id.
        return Open(table.Source, block, ReadList(genes, column: 1, options), ReadList(barcodes, column: 0, options), options);
    }

    public static SparseTable Open(string source, SparseBlock stored, string[] genes, string[] barcodes, ReadOptions options)
    {
        // Other programs write the same three files with cells in rows.
        SparseBlock block = (stored.Rows, stored.Columns) == (genes.Length, barcodes.Length) ? stored.Transposed()
            : (stored.Columns, stored.Rows) == (genes.Length, barcodes.Length) ? stored
            : throw Faults.In(source, $"it lists {genes.Length} genes and {barcodes.Length} barcodes, but its matrix is {stored.Rows}×{stored.Columns}");
        var ids = new Annotation("barcode", isText: true, () => AnnotationCells.OfWords(barcodes));
        return new SparseTable(source, block, new Margins { Names = genes, Ids = ids, AreOfTenX = true }, options);
    }

    // In GEO all three names begin with that of the sample. Before its version 3, Cell Ranger called the features genes.
    private static (string Genes, string Barcodes)? ListsBeside(string matrix)
    {
        int name = matrix.LastIndexOf(MatrixName, StringComparison.Ordinal);
        string? Beside(string list) => name >= 0 && matrix[(name + MatrixName.Length)..] is "" or ".gz" ? Find(matrix[..name] + list) : null;
        return (Beside("features.tsv") ?? Beside("genes.tsv"), Beside("barcodes.tsv")) is (string genes, string barcodes) ? (genes, barcodes) : null;
    }

    private static string? Find(string file) => Array.Find([file, file + ".gz"], File.Exists);

    private static string[] ReadList(string file, int column, ReadOptions options) => Faults.Guard(file, () =>
    {
        using FileStream bytes = File.OpenRead(file);
        Stream text = file.EndsWith(".gz", StringComparison.Ordinal) ? Gzip.Open(file, bytes) : bytes;
        using var rows = new SplitRecords(Decoding.Open(text, options), new Dialect('\t', null));
        List<string> names = [];
        while (rows.MoveNext())
        {
            names.AddRange(rows[0].IsEmpty ? [] : [rows[Math.Min(column, rows.Count - 1)].ToString()]);
        }

        return names.ToArray();
    });
}
