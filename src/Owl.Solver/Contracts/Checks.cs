using System.Globalization;

namespace Owl.Solver;

/// <summary>The checks at the public boundary. Nothing inside looks for NaN again.</summary>
internal static class Checks
{
    private const int MaxThreads = 1024;

    public static void NotEmpty<T>(ReadOnlyMatrixSpan<T> matrix, string name)
        where T : unmanaged => NotEmpty(matrix.Rows, matrix.Columns, name);

    public static void NotEmpty(int rows, int columns, string name)
    {
        if (rows <= 0 || columns <= 0)
        {
            throw new ArgumentException($"{Label(name)} is empty ({rows}×{columns}).", name);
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
                    throw NotFinite(matrix[row, column], firstRow + row, column, name);
                }
            }
        }

        return largest;
    }

    /// <summary>A tidy copy by columns, or an error with the place of a stray index, a NaN or an infinity.</summary>
    public static SparseLines<T> Copy<T>(ReadOnlySparseSpan<T> matrix, string name)
        where T : unmanaged, INumberBase<T>
    {
        Scalar.EnsureSupported<T>();
        NotEmpty(matrix.Rows, matrix.Columns, name);
        SparseLines<T> columns = SparseLines<T>.Copy(matrix, SparseLayout.ByColumns);
        bool isFinite = !double.IsNaN(Vectors.Largest<T>(columns.Values.AsSpan(0, columns.Entries)));
        for (int column = 0; !isFinite && column < columns.Count; column++)
        {
            if (Array.FindIndex(columns.ValuesOf(column).ToArray(), value => !T.IsFinite(value)) is >= 0 and int entry)
            {
                throw NotFinite(columns.ValuesOf(column)[entry], columns.IndicesOf(column)[entry], column, name);
            }
        }

        return columns;
    }

    /// <summary>They may be empty.</summary>
    public static void Targets<T>(ReadOnlyMatrixSpan<T> targets, int rows)
        where T : unmanaged, INumberBase<T>
    {
        if (targets.Columns > 0 && targets.Rows != rows)
        {
            throw new ArgumentException($"The data has {rows} rows but the targets have {targets.Rows}; they must be equal.", nameof(targets));
        }

        Finite(targets, nameof(targets));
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

    private static ArgumentException NotFinite<T>(T value, long row, int column, string name)
        where T : INumberBase<T> => new($"{Label(name)} has {(T.IsNaN(value) ? "NaN" : "an infinity")} at row {row}, column {column} (counting from 0).", name);

    private static ArgumentOutOfRangeException OutOfRange(string name, double value, string rule) =>
        new(name, string.Create(CultureInfo.InvariantCulture, $"{name} is {value}, but must be {rule}."));
}
