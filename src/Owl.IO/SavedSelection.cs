using Owl.Solver;

namespace Owl.IO;

/// <summary>A selection with its linear model, to be stored and applied to new data. Columns are matched by name.</summary>
public sealed class SavedSelection
{
    internal SavedSelection(string[] columns, string[] targets, bool isSupervised, Complex[] intercepts, Matrix<Complex> coefficients) =>
        (Columns, Targets, IsSupervised, Intercepts, Coefficients) = (columns, targets, isSupervised, intercepts, coefficients);

    /// <summary>The names of the chosen columns, most important first.</summary>
    public IReadOnlyList<string> Columns { get; }

    /// <summary>The names of the columns that <see cref="Predict"/> gives.</summary>
    public IReadOnlyList<string> Targets { get; }

    /// <summary>Whether the targets are other than the data's own columns.</summary>
    public bool IsSupervised { get; }

    internal Complex[] Intercepts { get; }

    internal Matrix<Complex> Coefficients { get; }

    internal bool IsComplex => Intercepts.Concat(System.Runtime.InteropServices.MemoryMarshal.ToEnumerable<Complex>(Coefficients.Values)).Any(value => value.Imaginary != 0);

    /// <summary>Takes the names and the model from a result.</summary>
    public static SavedSelection From<T>(SelectionResult<T> result)
        where T : unmanaged, INumberBase<T>
    {
        ArgumentNullException.ThrowIfNull(result);
        static Complex[] Widen(IEnumerable<T> values) => [.. values.Select(Complex.CreateTruncating)];
        return result.Names.Distinct().Count() < result.Names.Count
            ? throw new ArgumentException("Two chosen columns have the same name, so they could not be told apart when the selection is applied.", nameof(result))
            : new([.. result.Names], [.. result.TargetNames], result.IsSupervised, Widen(result.Intercepts), new(Widen(result.Coefficients.Values.ToArray()), result.Coefficients.Rows, result.Coefficients.Columns));
    }

    /// <summary>Reads a file written by <see cref="Save"/> or by <c>owl select --save</c>.</summary>
    /// <exception cref="InvalidDataException">It is damaged, or from a later release.</exception>
    public static SavedSelection Load(string path)
    {
        using var inputs = new Inputs(new ReadOptions());
        using Stream stream = inputs.OpenBytes(path);
        return SelectionJson.Read(path, stream);
    }

    /// <summary>Writes versioned JSON. An earlier file stays whole if this fails.</summary>
    public void Save(string path) => AtomicFile.Write(path, stream => SelectionJson.Write(stream, this));

    /// <summary>The chosen columns of new data, in the order of <see cref="Columns"/>.</summary>
    /// <param name="data">Samples in rows.</param>
    /// <param name="names">A name for each of its columns.</param>
    /// <exception cref="InvalidDataException">A chosen column is absent. The message names it.</exception>
    public Matrix<T> Keep<T>(Matrix<T> data, IReadOnlyList<string> names)
        where T : unmanaged
    {
        ArgumentNullException.ThrowIfNull(data);
        ArgumentNullException.ThrowIfNull(names);
        int[] places = names.Count == data.Columns ? Parts.Locate("the data", Columns, names) : throw new ArgumentException($"There are {names.Count} names for {data.Columns} columns.", nameof(names));
        var kept = new Matrix<T>(data.Rows, places.Length);
        for (int row = 0; row < data.Rows; row++)
        {
            for (int j = 0; j < places.Length; j++)
            {
                kept[row, j] = data[row, places[j]];
            }
        }

        return kept;
    }

    /// <summary>Predicts the targets, or rebuilds all columns, from the chosen ones.</summary>
    /// <param name="data">Samples in rows.</param>
    /// <param name="names">A name for each of its columns.</param>
    /// <exception cref="InvalidDataException">A chosen column is absent. The message names it.</exception>
    public Matrix<T> Predict<T>(Matrix<T> data, IReadOnlyList<string> names)
        where T : unmanaged, INumberBase<T>
    {
        Scalar.EnsureSupported<T>();
        if (!Scalar.IsComplex<T>() && IsComplex)
        {
            throw new ArgumentException("This selection has complex coefficients, so its predictions are complex.", nameof(data));
        }

        static T[] Narrow(Complex[] values) => Array.ConvertAll(values, value => Scalar.From<T>(value.Real, value.Imaginary));
        Matrix<T> kept = Keep(data, names), predicted = new(data.Rows, Targets.Count), coefficients = new(Narrow(Coefficients.Values.ToArray()), Columns.Count, Targets.Count);
        T[] intercepts = Narrow(Intercepts);
        for (int row = 0; row < kept.Rows; row++)
        {
            intercepts.CopyTo(predicted.Row(row));
            for (int i = 0; i < kept.Columns; i++)
            {
                Vectors.Add(predicted.Row(row), kept[row, i], coefficients.Row(i));
            }
        }

        return predicted;
    }
}
