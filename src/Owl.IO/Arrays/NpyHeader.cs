using System.Text.RegularExpressions;

namespace Owl.IO.Arrays;

/// <summary>What a .npy file of version 1 to 3 says of its array.</summary>
/// <param name="Element">One number, or one part of a complex one. It need not be a type that is supported.</param>
/// <param name="IsComplex">Whether a value has two parts.</param>
/// <param name="IsColumnMajor">Whether it is in Fortran's order.</param>
/// <param name="Lengths">Its shape.</param>
/// <param name="DataStart">Where its values begin.</param>
internal sealed partial record NpyHeader(ElementType Element, bool IsComplex, bool IsColumnMajor, long[] Lengths, long DataStart)
{
    private const int LongestHeader = 1 << 16;

    public int Parts => IsComplex ? 2 : 1;

    /// <summary>Reads forward, up to the first value.</summary>
    public static NpyHeader Read(string source, Stream stream)
    {
        (string header, long dataStart) = ReadText(source, stream);
        Match type = TypePattern().Match(header), order = OrderPattern().Match(header), shape = ShapePattern().Match(header);
        if (!order.Success || !shape.Success)
        {
            throw Faults.In(source, "its .npy header is damaged");
        }

        bool isComplex = type.Groups[2].Value == "c";
        ElementType element = default;
        if (type.Success)
        {
            int bytes = int.Parse(type.Groups[3].ValueSpan, CultureInfo.InvariantCulture);
            element = new(isComplex ? 'f' : type.Groups[2].Value[0], isComplex ? bytes / 2 : bytes, type.Groups[1].Value == ">");
        }

        long[] lengths = [.. shape.Groups[1].Captures.Select(length => long.Parse(length.ValueSpan, CultureInfo.InvariantCulture))];
        return new(element, isComplex, order.Groups[1].Value == "True", lengths, dataStart);
    }

    /// <summary>How many values it has, if they are plain numbers and a file of this length holds them.</summary>
    public long CountIn(string source, long fileLength)
    {
        if (!Element.IsSupported)
        {
            throw Faults.In(source, "it holds text, objects or records, not plain numbers");
        }

        BigInteger count = Lengths.Aggregate(BigInteger.One, (product, length) => product * length), promised = count * Parts * Element.Bytes;
        return promised <= fileLength - DataStart
            ? (long)count
            : throw Faults.In(source, $"its header promises {promised} bytes of data, but only {fileLength - DataStart} follow");
    }

    private static (string Text, long End) ReadText(string source, Stream stream)
    {
        var reader = new BinaryReader(stream);
        if (reader.ReadBytes(8) is not [.. var magic, >= 1 and <= 3 and var version, _] || !magic.SequenceEqual(NpyFormat.Magic))
        {
            throw Faults.In(source, "it is cut short, or is not a .npy file of version 1 to 3");
        }

        (uint length, int start) = version == 1 ? (reader.ReadUInt16(), 10) : (reader.ReadUInt32(), 12);
        return length <= LongestHeader && reader.ReadBytes((int)length) is var header && header.Length == length
            ? (Encoding.Latin1.GetString(header), start + length)
            : throw Faults.In(source, "its .npy header is cut short or damaged");
    }

    [GeneratedRegex("""['"]descr['"]\s*:\s*['"]([<>|=]?)([a-z])([0-9]{1,2})['"]""")]
    private static partial Regex TypePattern();

    [GeneratedRegex("""['"]fortran_order['"]\s*:\s*(True|False)""")]
    private static partial Regex OrderPattern();

    [GeneratedRegex("""['"]shape['"]\s*:\s*\(\s*(?:([0-9]{1,18})L?\s*(?:,\s*|(?=\))))*\)""")]
    private static partial Regex ShapePattern();
}
