using Owl.Solver.Operators;

namespace Owl.Solver.Summaries;

/// <summary>The rows that one selection is made from: a summary of them, or the rows themselves.</summary>
internal interface ISample<T> : IDisposable
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Those of weight zero do not count.</summary>
    long Rows { get; }

    int Columns { get; }

    /// <summary>Whether an atom has an entry for each row of the table, and is made only when it is asked for.</summary>
    bool KeepsRows { get; }

    /// <summary>Turns the columns into atoms. That may use the sample up, and they last only as long as it does.</summary>
    UnitTable<T> Normalize(bool centres, LinearAlgebra<T> algebra);
}

/// <summary>A table as unit atoms.</summary>
/// <param name="Weight">The total weight of the samples.</param>
/// <param name="Means">The conjugate of each column's mean.</param>
/// <param name="Lengths">Each column's length, after any centring, or 0 if it is constant.</param>
internal sealed record UnitTable<T>(double Weight, T[] Means, double[] Lengths)
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The atoms of a summary.</summary>
    public Block<T> Atoms { get; init; }

    /// <summary>Those of a sparse table.</summary>
    public SparseColumns<T>? Sparse { get; init; }

    /// <summary>Those of a dense one that is read where it lies, given the lengths that they are to report.</summary>
    public Func<double[], IColumns<T>>? Borrowed { get; init; }

    /// <summary>A spread of a few units in the last place is rounding, as in 0.1 + 0.2 against 0.3.</summary>
    public static bool IsConstant(double length, T mean, double weight) =>
        length <= Math.Max(Scalar.Epsilon<T>() * Scalar.Abs(mean) * Math.Sqrt(weight), Scalar.ShortestLength<T>());

    /// <summary>Turns a summary's factor into atoms, where it lies.</summary>
    public static UnitTable<T> Of(Moments<T> moments, bool centres, LinearAlgebra<T> algebra)
    {
        moments.Settle();
        T[] means = [.. moments.Origin.Zip(moments.Offset, (origin, offset) => origin + offset)];
        if (!centres)
        {
            moments.Uncentre();
        }

        moments.Compact();
        Block<T> atoms = moments.Factor;
        var table = new UnitTable<T>(moments.Weight, means, new double[atoms.Rows]) { Atoms = atoms };
        algebra.Team.ForEach(atoms.Rows, atoms.Columns, j =>
        {
            double length = Vectors.Norm<T>(atoms.Row(j));
            table.Lengths[j] = IsConstant(length, centres ? means[j] : T.Zero, table.Weight) ? 0 : length;
            Vectors.Scale(atoms.Row(j), table.Lengths[j] == 0 ? 0 : 1 / length);
        });
        return table;
    }
}
