using System.IO.Compression;
using Owl.IO.Arrays;

namespace Owl.IO.SparseFiles;

/// <summary>The .npz of scipy.sparse.save_npz: the format's name, the shape, and that format's arrays.</summary>
internal sealed class ScipyArchive(string source, ZipArchive zip, long fileLength)
{
    // Three letters, of four bytes each at most.
    private const int LongestFormat = 12;

    public static bool Matches(ZipArchive zip) => Has(zip, "format") && Has(zip, "shape") && Has(zip, "data");

    public SparseBlock Read()
    {
        using Stream data = Archives.OpenEntry(source, Entry("data"));
        return NpyHeader.Read(source, data).IsComplex ? Read<Complex>() : Read<double>();
    }

    private static bool Has(ZipArchive zip, string name) => zip.GetEntry(name + ".npy") is not null;

    private SparseBlock Read<T>()
        where T : unmanaged, INumberBase<T>
    {
        string format = ReadFormat();
        long[] lengths = Array.ConvertAll(Read("shape", (_, numbers) => numbers.ReadValues<double>()), length => (long)length);
        (NpyHeader data, T[] values) = Read("data", (header, numbers) => (header, numbers.ReadValues<T>()));
        (int Rows, int Columns) shape = Limits.SparseShape(source, lengths, values.Length);

        // A vector is one column, which SciPy compresses as one row.
        bool isVector = lengths.Length == 1;
        return format switch
        {
            "csr" when !isVector => Assembling.FromLines(source, SparseLayout.ByRows, shape, Indices("indptr"), Indices("indices"), values),
            "csr" or "csc" => Assembling.FromLines(source, SparseLayout.ByColumns, shape, Indices("indptr"), Indices("indices"), values),
            "coo" => FromCoordinates(shape, isVector, values),
            "bsr" => FromBlocks(shape, data, values),
            "dia" => FromDiagonals(shape, data, values),
            _ => throw Faults.In(source, $"its sparse format is {Faults.Quote(format)}, but those read are csr, csc, coo, bsr and dia"),
        };
    }

    private SparseBlock FromCoordinates<T>((int Rows, int Columns) shape, bool isVector, T[] values)
        where T : unmanaged, INumberBase<T>
    {
        (int[] rows, int[] columns) = !Has(zip, "coords") ? (Indices("row"), Indices("col"))
            : isVector ? (Indices("coords"), new int[values.Length])
            : Read("coords", SplitCoordinates);
        return rows.Length == values.Length && columns.Length == values.Length
            ? Assembling.FromEntries(source, shape, rows, columns, values, values.Length)
            : throw Damaged($"it has {rows.Length} rows, {columns.Length} columns and {values.Length} values, but an entry has one of each");
    }

    private (int[] Rows, int[] Columns) SplitCoordinates(NpyHeader header, StoredNumbers both)
    {
        StoredNumbers half = header is { Lengths: [2, long count], IsColumnMajor: false }
            ? both with { Count = count }
            : throw Damaged("its coords are not two rows");
        return (half.ReadIndices(), half.ReadIndices());
    }

    // Compressed rows whose entries are dense blocks of one size.
    private SparseBlock FromBlocks<T>((int Rows, int Columns) shape, NpyHeader data, T[] values)
        where T : unmanaged, INumberBase<T>
    {
        if (data.Lengths is not [long blocks, > 0 and long tall, > 0 and long wide] || shape.Rows % tall != 0 || shape.Columns % wide != 0)
        {
            throw Damaged("its blocks do not tile it");
        }

        (int[] starts, int[] indices, int height, int width) = (Indices("indptr"), Indices("indices"), (int)tall, (int)wide);
        Assembling.CheckStarts(source, "block row", shape.Rows / height, starts, Math.Min(blocks, indices.Length));
        var entries = new EntryList<T>(source, shape, values.Length);
        for (int blockRow = 0; blockRow < starts.Length - 1; blockRow++)
        {
            for (int block = starts[blockRow]; block < starts[blockRow + 1]; block++)
            {
                if ((uint)indices[block] >= shape.Columns / width)
                {
                    throw Damaged($"a block at block row {blockRow}, block column {indices[block]} (counting from 0) lies outside it");
                }

                for (int cell = 0; cell < height * width; cell++)
                {
                    (int i, int j) = Math.DivRem(cell, width);
                    long place = data.IsColumnMajor ? block + (blocks * (i + (tall * j))) : (block * tall * wide) + cell;
                    entries.Add((blockRow * height) + i, (indices[block] * width) + j, values[place]);
                }
            }
        }

        return entries.ToBlock();
    }

    // Each diagonal is stored by column, with padding where it runs outside the matrix.
    private SparseBlock FromDiagonals<T>((int Rows, int Columns) shape, NpyHeader data, T[] values)
        where T : unmanaged, INumberBase<T>
    {
        int[] offsets = Indices("offsets");
        if (data.Lengths is not [long diagonals, long length] || diagonals != offsets.Length)
        {
            throw Damaged("its diagonals do not match its offsets");
        }

        var entries = new EntryList<T>(source, shape, values.Length);
        for (int diagonal = 0; diagonal < offsets.Length; diagonal++)
        {
            int offset = offsets[diagonal];
            long end = Math.Min(Math.Min(length, shape.Columns), (long)shape.Rows + offset);
            for (int column = Math.Max(0, offset); column < end; column++)
            {
                entries.Add(column - offset, column, values[data.IsColumnMajor ? diagonal + (diagonals * column) : (diagonal * length) + column]);
            }
        }

        return entries.ToBlock();
    }

    // It is bytes, or in old files UTF-32.
    private string ReadFormat()
    {
        using Stream stream = Archives.OpenEntry(source, Entry("format"));
        NpyHeader.Read(source, stream);
        byte[] text = new byte[LongestFormat];
        stream.ReadAtLeast(text, text.Length, throwOnEndOfStream: false);
        return Encoding.ASCII.GetString(Array.FindAll(text, letter => letter != 0));
    }

    private int[] Indices(string name) => Read(name, (_, numbers) => numbers.ReadIndices());

    private TResult Read<TResult>(string name, Func<NpyHeader, StoredNumbers, TResult> read)
    {
        ZipArchiveEntry entry = Entry(name);
        Limits.CheckPromise(source, Faults.Quote(name), entry.Length, fileLength, isCompressed: true);
        using Stream stream = Archives.OpenEntry(source, entry);
        var header = NpyHeader.Read(source, stream);
        TResult result = read(header, new StoredNumbers(source, name, stream, header.Element, header.CountIn(source, entry.Length), header.IsComplex));

        // A damaged header may promise too little, and the checksum is at the end.
        stream.CopyTo(Stream.Null);
        return result;
    }

    private ZipArchiveEntry Entry(string name) => zip.GetEntry(name + ".npy") ?? throw Damaged($"it has no {Faults.Quote(name)}");

    private InvalidDataException Damaged(string problem) => Faults.In(source, $"its sparse matrix is damaged: {problem}");
}
