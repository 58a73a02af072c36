using System.Globalization;

namespace Owl.Solver;

/// <summary>The checks at the public boundary. Nothing inside looks for NaN again.</summary>
internal static class Checks
{
    public const int MaxThreads = 1024;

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
            if (double.IsNaN(largest))
            {
                CountNaNs(matrix.Row(row), isAllowed: false, out int column);
                throw NotFinite(matrix[row, column], firstRow + row, column, name);
            }
        }

        return largest;
    }

    /// <summary>The same, but that these columns may hold NaN.</summary>
    public static void Finite<T>(ReadOnlyMatrixSpan<T> matrix, string name, int[] mayBeMissing)
        where T : unmanaged, INumberBase<T>
    {
        for (int row = 0; row < matrix.Rows; row++)
        {
            for (int column = double.IsNaN(Vectors.Largest(matrix.Row(row))) ? 0 : matrix.Columns; column < matrix.Columns; column++)
            {
                if (!T.IsFinite(matrix[row, column]) && !(T.IsNaN(matrix[row, column]) && mayBeMissing.Contains(column)))
                {
                    throw NotFinite(matrix[row, column], row, column, name);
                }
            }
        }
    }

    /// <summary>A tidy copy by columns, or an error with the place of a stray index, a NaN or an infinity.</summary>
    public static SparseLines<T> Copy<T>(ReadOnlySparseSpan<T> matrix, string name)
        where T : unmanaged, INumberBase<T>
    {
        Scalar.EnsureSupported<T>();
        NotEmpty(matrix.Rows, matrix.Columns, name);
        SparseLines<T> columns = SparseLines<T>.Copy(matrix, SparseLayout.ByColumns);
        Missing(columns, name, isAllowed: false);
        return columns;
    }

    /// <summary>Counts the NaNs, or throws with the place of the first if none is allowed. An infinity never is.</summary>
    public static long Missing<T>(ReadOnlyMatrixSpan<T> matrix, string name, bool isAllowed)
        where T : unmanaged, INumberBase<T>
    {
        long missing = 0;
        bool isFinite = matrix.Stride == matrix.Columns && !double.IsNaN(Vectors.Largest(matrix.Values));
        for (int row = 0; !isFinite && row < matrix.Rows; row++)
        {
            missing += CountNaNs(matrix.Row(row), isAllowed, out int fault);
            if (fault >= 0)
            {
                throw NotFinite(matrix[row, fault], row, fault, name);
            }
        }

        return missing;
    }

    /// <inheritdoc cref="Missing{T}(ReadOnlyMatrixSpan{T}, string, bool)"/>
    public static long Missing<T>(SparseLines<T> columns, string name, bool isAllowed)
        where T : unmanaged, INumberBase<T>
    {
        long missing = 0;
        bool isFinite = !double.IsNaN(Vectors.Largest<T>(columns.Values.AsSpan(0, columns.Entries)));
        for (int column = 0; !isFinite && column < columns.Count; column++)
        {
            missing += CountNaNs<T>(columns.ValuesOf(column), isAllowed, out int fault);
            if (fault >= 0)
            {
                throw NotFinite(columns.ValuesOf(column)[fault], columns.IndicesOf(column)[fault], column, name);
            }
        }

        return missing;
    }

    /// <summary>They may be empty.</summary>
    public static void Targets<T>(ReadOnlyMatrixSpan<T> targets, int rows, bool mayBeMissing = false)
        where T : unmanaged, INumberBase<T>
    {
        if (targets.Columns > 0 && targets.Rows != rows)
        {
            throw new ArgumentException($"The data has {rows} rows but the targets have {targets.Rows}; they must be equal.", nameof(targets));
        }

        Missing(targets, nameof(targets), mayBeMissing);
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

    /// <summary>For the A of several pairs.</summary>
    public static void SameColumns(ReadOnlySpan<int> columns)
    {
        if (columns.IsEmpty)
        {
            throw new ArgumentException("There are no pairs. Give at least one A and its Y.");
        }

        if (columns.IndexOfAnyExcept(columns[0]) is >= 0 and int pair)
        {
            throw new ArgumentException($"A of pair {pair} has {columns[pair]} columns, but that of pair 0 has {columns[0]}. One support needs the same columns in each.");
        }
    }

    public static void SameCount(int matrices, int signals)
    {
        if (matrices != signals)
        {
            throw new ArgumentException($"There are {matrices} of A and {signals} of Y, but each A needs its own Y.");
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

    // The fault is the place of the first value that is not allowed, or −1.
    private static int CountNaNs<T>(ReadOnlySpan<T> values, bool isAllowed, out int fault)
        where T : unmanaged, INumberBase<T>
    {
        (int count, fault) = (0, -1);
        bool isFinite = !double.IsNaN(Vectors.Largest(values));
        for (int i = 0; !isFinite && fault < 0 && i < values.Length; i++)
        {
            bool isMissing = isAllowed && T.IsNaN(values[i]);
            count += isMissing ? 1 : 0;
            fault = isMissing || T.IsFinite(values[i]) ? -1 : i;
        }

        return count;
    }

    private static string Label(string name) => name.Length == 1 ? name.ToUpperInvariant() : $"The matrix '{name}'";

    private static ArgumentException NotFinite<T>(T value, long row, int column, string name)
        where T : INumberBase<T> => new($"{Label(name)} has {(T.IsNaN(value) ? "NaN" : "an infinity")} at row {row}, column {column} (counting from 0).", name);

    private static ArgumentOutOfRangeException OutOfRange(string name, double value, string rule) =>
        new(name, string.Create(CultureInfo.InvariantCulture, $"{name} is {value}, but must be {rule}."));
}
