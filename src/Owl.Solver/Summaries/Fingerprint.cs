using Owl.Solver.Execution;

namespace Owl.Solver.Summaries;

/// <summary>A row's hash, as a sum over its entries that are not zero. So a sparse table can add it up column by column.</summary>
internal readonly record struct Fingerprint(ulong Features, ulong Targets)
{
    // It differs from the features' own even where the targets are zero.
    public ulong Whole => Features + Targets + 1;

    public static ulong Of<T>(T value, int column)
        where T : unmanaged, INumberBase<T>
    {
        // Adding zero turns −0 into 0.
        static ulong Bits(double part) => BitConverter.DoubleToUInt64Bits(part + 0.0);
        ulong salt = Scalar.IsComplex<T>() ? Shuffler.Mix(Bits(Scalar.Imaginary(value))) : 0;
        return T.IsZero(value) ? 0 : Shuffler.Mix(Bits(Scalar.Real(value)) + salt + (Shuffler.Increment * (ulong)(column + 1)));
    }

    public static ulong Of<T>(ReadOnlySpan<T> row, int[] columns)
        where T : unmanaged, INumberBase<T>
    {
        ulong sum = 0;
        foreach (int column in columns)
        {
            sum += Of(row[column], column);
        }

        return sum;
    }
}
