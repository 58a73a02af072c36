using System.Globalization;

namespace Owl.Solver;

/// <summary>The checks at the public boundary. Nothing inside looks for NaN again.</summary>
internal static class Checks
{
    private const int MaxThreads = 1024;

    public static void NotEmpty<T>(ReadOnlyMatrixSpan<T> matrix, string name)
        where T : unmanaged
    {
        if (matrix.Rows == 0 || matrix.Columns == 0)
        {
            throw new ArgumentException($"{Label(name)} is empty ({matrix.Rows}×{matrix.Columns}).", name);
        }
    }

    /// <summary>Returns the largest magnitude, or throws with the place of a NaN or an infinity.</summary>
    public static double Finite<T>(ReadOnlyMatrixSpan<T> matrix, string name, long firstRow = 0)
        where T : unmanaged, INumberBase<T>
    {
        double largest = matrix.Stride == matrix.Columns ? Vectors.Largest(matrix.Values) : double.NaN;
        if (!double.IsNaN(largest))
        {
            return largest;
        }

        largest = 0;
        for (int row = 0; row < matrix.Rows; row++)
        {
            largest = Math.Max(largest, Vectors.Largest(matrix.Row(row)));
            for (int column = 0; double.IsNaN(largest); column++)
            {
                if (!T.IsFinite(matrix[row, column]))
                {
                    string value = T.IsNaN(matrix[row, column]) ? "NaN" : "an infinity";
                    throw new ArgumentException($"{Label(name)} has {value} at row {firstRow + row}, column {column} (counting from 0).", name);
                }
            }
        }

        return largest;
    }

    public static void InRange(double? value, double low, double high, string name)
    {
        if (value is { } number && !(number >= low && number <= high))
        {
            throw OutOfRange(name, number, high == double.MaxValue ? $"finite and at least {low}" : $"from {low} to {high}");
        }
    }

    public static void Positive(double? value, string name)
    {
        if (value is { } number && !(number > 0 && double.IsFinite(number)))
        {
            throw OutOfRange(name, number, "finite and above 0");
        }
    }

    public static void Count(int? count, int columns, string kind = "columns")
    {
        Positive(count, nameof(Count));
        if (count > columns)
        {
            throw new ArgumentException($"The count is {count}, but there are only {columns} {kind} to choose from.");
        }
    }

    public static void Common(SolverMethod method, Backend backend, int threads)
    {
        Defined(method, "Method");
        ArgumentNullException.ThrowIfNull(backend);
        Threads(threads);
    }

    public static void HonoursGroups(SolverMethod method)
    {
        if (method is not (SolverMethod.Auto or SolverMethod.Greedy or SolverMethod.Sbl or SolverMethod.L21 or SolverMethod.Owl))
        {
            throw new ArgumentException($"The method {method} cannot honour groups. Use auto, greedy, sbl, l21 or owl.");
        }
    }

    public static void Threads(int threads) => InRange(threads, 1, MaxThreads, nameof(Threads));

    public static void SampleWeights(ReadOnlySpan<double> weights, int rows)
    {
        if (!weights.IsEmpty && weights.Length != rows)
        {
            throw new ArgumentException($"There are {weights.Length} sample weights for {rows} rows.", nameof(weights));
        }

        for (int row = 0; row < weights.Length; row++)
        {
            if (!(weights[row] >= 0 && double.IsFinite(weights[row])))
            {
                throw OutOfRange($"The weight of sample {row}", weights[row], "finite and at least 0");
            }
        }
    }

    public static void Defined<TEnum>(TEnum value, string name)
        where TEnum : struct, Enum
    {
        if (!Enum.IsDefined(value))
        {
            throw new ArgumentOutOfRangeException(name, $"{name} has the unknown value {value}.");
        }
    }

    public static void Indices(IReadOnlyList<int> indices, int length, string name)
    {
        foreach (int index in indices)
        {
            if ((uint)index >= (uint)length)
            {
                throw new ArgumentOutOfRangeException(name, $"{name} has the index {index}, but indices run from 0 to {length - 1}.");
            }
        }
    }

    /// <summary>A private copy, so that options stay immutable.</summary>
    public static IReadOnlyList<TItem> Frozen<TItem>(IReadOnlyList<TItem> value) =>
        Array.AsReadOnly<TItem>([.. value ?? throw new ArgumentNullException(nameof(value))]);

    private static string Label(string name) => name.Length == 1 ? name.ToUpperInvariant() : $"The matrix '{name}'";

    private static ArgumentOutOfRangeException OutOfRange(string name, double value, string rule) =>
        new(name, string.Create(CultureInfo.InvariantCulture, $"{name} is {value}, but must be {rule}."));
}
