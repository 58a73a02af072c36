using Owl.IO.Arrays;
using PureHDF;

namespace Owl.IO.Matlab;

/// <summary>MATLAB's version 7.3: HDF5, with each matrix's dimensions reversed.</summary>
internal static class Mat73Format
{
    public static Table Open(string source, Stream stream, string? variable, ReadOptions options)
    {
        stream.Position = 0;
        using var file = H5File.Open(stream);
        Dictionary<string, IH5Dataset> numeric = file.Children().OfType<IH5Dataset>().Where(IsNumeric).ToDictionary(dataset => dataset.Name);
        IH5Dataset chosen = numeric[Parts.Choose(source, "dense numeric variable", [.. numeric.Keys], variable)];
        (long rows, int columns) = Limits.MatrixShape(source, [.. chosen.Space.Dimensions.Reverse().Select(length => (long)length)]);
        Int128 size = (Int128)rows * columns * chosen.Type.Size;
        Limits.CheckExpansion(source, size, stream.Length);
        byte[] bytes = Limits.AllocateVariable(source, size);
        chosen.Read(bytes);

        bool isComplex = chosen.Type.Class == H5DataTypeClass.Compound;
        var part = new ArrayPart(0, TypeOf(chosen.Type)!.Value, isComplex ? 2 : 1);
        return new ArrayTable(source, new MemoryStream(bytes), new ArrayLayout(rows, columns, IsColumnMajor: true, part, isComplex ? part with { Phase = 1 } : null), options);
    }

    // Text and objects are stored as integers too, and only attributes tell them apart. Logical values, of one byte, count as numbers.
    private static bool IsNumeric(IH5Dataset dataset) =>
        TypeOf(dataset.Type) is { IsSupported: true } && !dataset.AttributeExists("MATLAB_empty") && !dataset.AttributeExists("MATLAB_object_decode")
        && !(dataset.Type.Size > 1 && dataset.AttributeExists("MATLAB_int_decode"));

    private static ElementType? TypeOf(IH5DataType type) => type.Class switch
    {
        H5DataTypeClass.FloatingPoint => new ElementType('f', type.Size, IsBigEndian: false),
        H5DataTypeClass.FixedPoint => new ElementType(type.FixedPoint.IsSigned ? 'i' : 'u', type.Size, IsBigEndian: false),
        H5DataTypeClass.Compound when type.Compound.Members is [{ Name: "real", Offset: 0 } real, { Name: "imag" }] && type.Size == 2 * real.Type.Size => TypeOf(real.Type),
        _ => null,
    };
}
