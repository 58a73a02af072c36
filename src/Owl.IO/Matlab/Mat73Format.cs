using Owl.IO.Hdf5;
using Owl.IO.SparseFiles;
using PureHDF;

namespace Owl.IO.Matlab;

/// <summary>MATLAB's version 7.3: HDF5, with each matrix's dimensions reversed. A struct is a group, and so is a sparse matrix.</summary>
internal static class Mat73Format
{
    // Its value is the number of rows.
    private const string SparseMark = "MATLAB_sparse";

    public static Table Open(string source, Stream stream, string? variable, ReadOptions options)
    {
        using var file = new Hdf5File(source, stream, Hdf5Format.SmallestUserBlock);

        // The groups #refs# and #subsystem# hold the insides of cells and objects.
        Dictionary<string, IH5Object> numeric = file.List('.', IsNumeric, group => !group.Name.StartsWith('#'));
        IH5Object chosen = numeric[MatFormat.Choose(source, [.. numeric.Keys], variable)];
        var margins = new Margins { AreOfBooleans = file.WordsOf(chosen, "MATLAB_class") is ["logical"] };
        if (chosen is IH5Dataset dense)
        {
            return file.OpenDense(dense, isReversed: true, margins, options);
        }

        var group = (IH5Group)chosen;
        long[] lengths = [file.IntegersOf(group, SparseMark).FirstOrDefault(), file.Numbers(Hdf5File.Find(group, "jc"), "jc").Count - 1];
        return new SparseTable(source, Hdf5Format.ReadSparse(file, group, SparseLayout.ByColumns, lengths, ("jc", "ir")), margins, options);
    }

    // Text and objects are stored as integers too, and only attributes tell them apart. Logical values, of one byte, count as numbers.
    private static bool IsNumeric(IH5Object item) => item is not IH5Dataset dataset
        ? item is IH5Group && item.AttributeExists(SparseMark)
        : Hdf5File.IsNumeric(dataset) && !dataset.AttributeExists("MATLAB_empty") && !dataset.AttributeExists("MATLAB_object_decode")
            && !(dataset.Type.Size > 1 && dataset.AttributeExists("MATLAB_int_decode"));
}
