using System.Runtime.InteropServices;
using Owl.IO.Arrays;

namespace Owl.IO.Matlab;

/// <summary>Fills in the zeros of a matrix that is stored by compressed columns.</summary>
internal static class Sparse
{
    public static (Stream Values, ArrayLayout Layout) Expand(string source, long rows, int columns, double[] rowOf, double[] starts, double[] real, double[]? imaginary)
    {
        int parts = imaginary is null ? 1 : 2, stored = Math.Min(rowOf.Length, Math.Min(real.Length, imaginary?.Length ?? int.MaxValue));
        if (starts.Length != columns + 1 || starts[0] != 0 || !(starts[^1] <= stored) || starts.Zip(starts.Skip(1)).Any(pair => !(pair.First <= pair.Second))
            || rowOf.Take((int)starts[^1]).Any(row => !(row >= 0 && row < rows)))
        {
            throw Faults.In(source, "its sparse matrix is damaged");
        }

        byte[] bytes = Limits.AllocateVariable(source, (Int128)rows * columns * parts * sizeof(double));
        Span<double> values = MemoryMarshal.Cast<byte, double>(bytes.AsSpan());
        for (int column = 0; column < columns; column++)
        {
            for (int at = (int)starts[column]; at < starts[column + 1]; at++)
            {
                int place = (int)((column * rows) + (long)rowOf[at]) * parts;
                values[place + parts - 1] = imaginary?[at] ?? 0;
                values[place] = real[at];
            }
        }

        var part = new ArrayPart(0, new ElementType('f', sizeof(double), IsBigEndian: false), parts);
        return (new MemoryStream(bytes), new ArrayLayout(rows, columns, IsColumnMajor: true, part, imaginary is null ? null : part with { Phase = 1 }));
    }
}
