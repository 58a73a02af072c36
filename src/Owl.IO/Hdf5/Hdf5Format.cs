using Owl.IO.Arrays;
using Owl.IO.SparseFiles;
using PureHDF;

namespace Owl.IO.Hdf5;

/// <summary>HDF5 files, in which a matrix is a dataset, or a group that holds the arrays of a sparse one. AnnData's .h5ad is such a file.</summary>
internal static class Hdf5Format
{
    public const int SmallestUserBlock = 512;

    private static ReadOnlySpan<byte> Signature => [0x89, (byte)'H', (byte)'D', (byte)'F', 0x0D, 0x0A, 0x1A, 0x0A];

    /// <summary>Where the signature is, if anywhere: first, or after a block of the user's whose size is a power of two.</summary>
    public static int? FindSignature(ReadOnlySpan<byte> head)
    {
        for (int start = 0; start < head.Length; start = Math.Max(SmallestUserBlock, 2 * start))
        {
            if (head[start..].StartsWith(Signature))
            {
                return start;
            }
        }

        return null;
    }

    public static Table Open(string source, Stream stream, int signature, string? part, ReadOptions options)
    {
        var file = new Hdf5File(source, stream, signature);
        return Faults.HandOver(file, () => LibraryFaults.Explain(source, part ?? "X", () =>
        {
            (string path, IH5Object matrix) = Choose(file, part?.Trim('/'));
            bool hasOldFrames = AnnData.Matches(file) && Hdf5File.Find(file.Root, "var") is IH5Dataset;
            Table table = Open(file, path, matrix, options);
            if (hasOldFrames)
            {
                table.Notices.Add($"{source}: it is from before anndata 0.7, so its names and annotations are not read. Save it again with a later one.");
            }

            return table;
        }));
    }

    /// <summary>From the group's starts, indices and values, which have these names.</summary>
    public static SparseBlock ReadSparse(Hdf5File file, IH5Group group, SparseLayout layout, long[] lengths, (string Starts, string Indices) names)
    {
        StoredNumbers Numbers(string name) => file.Numbers(Hdf5File.Find(group, name), name);
        int[] starts = Numbers(names.Starts).ReadIndices();

        // MATLAB leaves both arrays out of a matrix of zeros.
        StoredNumbers? values = starts is [.., 0] ? null : Numbers("data");
        (int Rows, int Columns) shape = Limits.SparseShape(file.Source, lengths, values?.Count ?? 0);
        int[] indices = values is null ? [] : Numbers(names.Indices).ReadIndices();
        return values is { IsComplex: true }
            ? Assembling.FromLines(file.Source, layout, shape, starts, indices, values.ReadValues<Complex>())
            : Assembling.FromLines(file.Source, layout, shape, starts, indices, values?.ReadValues<double>() ?? []);
    }

    private static Table Open(Hdf5File file, string path, IH5Object matrix, ReadOptions options)
    {
        AnnData.CheckEncoding(file, matrix);
        if (matrix is IH5Group group)
        {
            SparseBlock block = ReadSparse(file, group, LayoutOf(file, group)!.Value, ShapeOf(file, group), ("indptr", "indices"));
            if (Hdf5File.Find(group, "barcodes") is not IH5Dataset barcodes)
            {
                return new SparseTable(file.Source, block, AnnData.MarginsOf(file, path, block.Columns), options);
            }

            // Cell Ranger moved the names in its version 3.
            using (file)
            {
                var genes = (group.LinkExists("features") ? Hdf5File.Find(group, "features/name") : Hdf5File.Find(group, "gene_names")) as IH5Dataset;
                return TenX.Open(file.Source, block, genes is null ? [.. Enumerable.Repeat("", block.Rows)] : file.Words(genes), file.Words(barcodes), options);
            }
        }

        var dataset = (IH5Dataset)matrix;
        Margins margins = AnnData.MarginsOf(file, path, Limits.MatrixShape(file.Source, Hdf5File.LengthsOf(dataset)).Columns);
        bool isBoolean = dataset.Type.Class == H5DataTypeClass.Enumerated && dataset.Type.Enumeration.GetMembers<byte>().Keys.Order().SequenceEqual(["FALSE", "TRUE"]);
        return file.OpenDense(dataset, isReversed: false, margins with { AreOfBooleans = isBoolean }, options);
    }

    private static (string Path, IH5Object Matrix) Choose(Hdf5File file, string? path)
    {
        bool IsMatrix(IH5Object? item) =>
            item is IH5Dataset dataset ? Hdf5File.IsNumeric(dataset) : item is IH5Group group && LayoutOf(file, group) is not null;
        if (Hdf5File.Find(file.Root, path ?? "X") is { } named && IsMatrix(named))
        {
            return (path ?? "X", named);
        }

        bool isAnnData = AnnData.Matches(file);
        Dictionary<string, IH5Object> matrices = file.List(
            '/',
            item => IsMatrix(item) && item is not IH5Dataset { Space.Rank: 0 },
            group => !isAnnData || group.Name is not ("obs" or "var" or "uns"));
        path = Parts.ChooseNested(file.Source, "numeric dataset", [.. matrices.Keys], path, '/');
        return (path, matrices[path]);
    }

    // AnnData names the layout, under an older name before version 0.7. 10x Genomics stores columns, with the shape as a dataset.
    private static SparseLayout? LayoutOf(Hdf5File file, IH5Group group) =>
        file.WordsOf(group, "encoding-type").Concat(file.WordsOf(group, "h5sparse_format")).FirstOrDefault() switch
        {
            "csr_matrix" or "csr" => SparseLayout.ByRows,
            "csc_matrix" or "csc" => SparseLayout.ByColumns,
            null when group.LinkExists("barcodes") && group.LinkExists("indptr") => SparseLayout.ByColumns,
            _ => null,
        };

    private static long[] ShapeOf(Hdf5File file, IH5Group group)
    {
        long[] shape = Hdf5File.Find(group, "shape") is { } dataset
            ? Array.ConvertAll(file.Numbers(dataset, "shape").ReadIndices(), length => (long)length)
            : [.. file.IntegersOf(group, "shape"), .. file.IntegersOf(group, "h5sparse_shape")];
        return shape.Length == 2 ? shape : throw Faults.In(file.Source, $"its sparse matrix {Faults.Quote(group.Name)} does not state its rows and columns");
    }
}
