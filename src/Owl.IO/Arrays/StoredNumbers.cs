using System.Runtime.InteropServices;

namespace Owl.IO.Arrays;

/// <summary>A run of numbers that lies next in a stream. Whoever makes one has checked that the file can hold so many.</summary>
/// <param name="Source">The file.</param>
/// <param name="Name">What the file calls them.</param>
/// <param name="Bytes">The stream, which is read forward only.</param>
/// <param name="Type">One number, or one part of a complex one.</param>
/// <param name="Count">How many there are.</param>
/// <param name="IsComplex">Whether each is a real part and then an imaginary one.</param>
internal sealed record StoredNumbers(string Source, string Name, Stream Bytes, ElementType Type, long Count, bool IsComplex = false)
{
    /// <summary>Reads whole numbers, less <paramref name="origin"/>.</summary>
    public int[] ReadIndices(int origin = 0)
    {
        int[] indices = IsComplex ? throw Faults.In(Source, $"its {Name} are complex numbers") : Allocate<int>();
        (double[] decoded, int first) = (new double[Spool.BlockBytes / Type.Bytes], 0);
        Spool.Pass(Bytes, Count * Type.Bytes, block =>
        {
            Type.Decode(block, decoded);
            Span<int> target = indices.AsSpan(first, block.Length / Type.Bytes);
            for (int i = 0; i < target.Length; i++)
            {
                double index = decoded[i] - origin;
                target[i] = (int)index == index ? (int)index : throw NoIndex(first + i, decoded[i]);
            }

            first += target.Length;
        });
        return indices;
    }

    /// <summary>T is <see cref="Complex"/> if they are, else double.</summary>
    public T[] ReadValues<T>()
        where T : unmanaged
    {
        T[] values = Allocate<T>();
        long parts = Count * Scalar.Parts<T>();

        // A long double's layout shows only in its values, so those are read twice.
        using Stream? copy = Type.IsLongDouble ? CopyOf(parts * Type.Bytes) : null;
        ElementType type = copy is null ? Type : LongDouble.Settle(Source, copy, Type, parts);
        int first = 0;
        Spool.Pass(copy ?? Bytes, parts * type.Bytes, block =>
        {
            int count = block.Length / type.Bytes / Scalar.Parts<T>();
            type.Decode(block, MemoryMarshal.Cast<T, double>(values.AsSpan(first, count)));
            first += count;
        });
        return values;
    }

    private MemoryStream CopyOf(long length)
    {
        byte[] bytes = Limits.AllocateVariable(Source, length);
        Bytes.ReadExactly(bytes);
        return new MemoryStream(bytes);
    }

    private TValue[] Allocate<TValue>() => GC.AllocateUninitializedArray<TValue>(Limits.Entries(Source, Count));

    private InvalidDataException NoIndex(int place, double value) =>
        Faults.In(Source, string.Create(CultureInfo.InvariantCulture, $"number {place} (counting from 0) of its {Name} is {value}, which is out of range"));
}
