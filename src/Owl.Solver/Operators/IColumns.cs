namespace Owl.Solver.Operators;

/// <summary>
/// A, as every search sees it: it is asked for products, columns and lengths, and never read. All but
/// <see cref="Lengths"/> is of Â, whose columns are A's at unit length; a zero column stays zero.
/// An <em>atom</em> is a column of Â, conjugated and laid as a row. Threads may ask at once.
/// </summary>
internal interface IColumns<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>N.</summary>
    int Count { get; }

    /// <summary>The entries in one column.</summary>
    int Dimension { get; }

    /// <summary>The length of each column in the caller's units.</summary>
    ReadOnlySpan<double> Lengths { get; }

    /// <summary>Whether it takes memory of A's dense size already, so that a copy is no new burden.</summary>
    bool IsDense => true;

    /// <summary>A product with fewer columns than this costs about as much as one with this many.</summary>
    int Grain => 1;

    /// <summary>All the atoms, to be read where they lie, if A is stored as those.</summary>
    Block<T>? InPlace => null;

    /// <summary>Â to about three digits, for passes that only rank the columns, if such a copy is kept.</summary>
    CoarseMatrix<T>? Coarse => null;

    /// <summary>Where each A ends in a column, if several are stacked. Each has a phase of its own.</summary>
    ReadOnlySpan<int> Ends => [];

    /// <summary>Writes the atoms of these columns.</summary>
    void Gather(ReadOnlySpan<int> columns, Block<T> atoms);

    /// <summary>result = probes · Â, for as many columns from <paramref name="first"/> on as the result has.</summary>
    void Probe(Block<T> probes, int first, Block<T> result, LinearAlgebra<T> algebra);

    /// <summary>The rows of ÂᴴR from <paramref name="first"/> on. A form of A may do this faster than by transposing a probe.</summary>
    void Correlate(Block<T> r, int first, Block<T> result, LinearAlgebra<T> algebra)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        Block<T> across = algebra.Workspace.Matrix<T>(r.Columns, result.Rows);
        Probe(algebra.Workspace.AdjointOf(r), first, across, algebra);
        result.CopyAdjointFrom(across);
    }

    /// <summary>The inner products of these columns' atoms with each other, row after row.</summary>
    void Overlap(ReadOnlySpan<int> columns, Span<T> gram, Workspace workspace)
    {
        using Workspace.Scope scope = workspace.Open();
        Block<T> atoms = this.Atoms(columns, workspace);
        for (int i = 0; i < columns.Length; i++)
        {
            for (int j = 0; j < columns.Length; j++)
            {
                gram[(i * columns.Length) + j] = Vectors.Dot<T>(atoms.Row(i), atoms.Row(j));
            }
        }
    }
}

/// <summary>What follows from the few things that A can be asked.</summary>
internal static class ColumnQueries
{
    /// <summary>The atoms of these columns, in new scratch.</summary>
    public static Block<T> Atoms<T>(this IColumns<T> a, ReadOnlySpan<int> columns, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        Block<T> atoms = workspace.Matrix<T>(columns.Length, a.Dimension);
        a.Gather(columns, atoms);
        return atoms;
    }

    /// <summary>The same, only to be read: a run of stored columns is not copied.</summary>
    public static Block<T> AtomsToRead<T>(this IColumns<T> a, ReadOnlySpan<int> columns, Workspace workspace)
        where T : unmanaged, INumberBase<T> =>
        a.InPlace is { } atoms && IsRun(columns) ? atoms.RowRange(columns[0], columns.Length) : a.Atoms(columns, workspace);

    /// <summary>Turns an atom's phase to that of another, and returns their overlap.</summary>
    public static double Align<T>(this IColumns<T> a, Span<T> atom, ReadOnlySpan<T> other)
        where T : unmanaged, INumberBase<T>
    {
        (double sum, int first) = (0, 0);
        foreach (int end in a.Ends.IsEmpty ? [atom.Length] : a.Ends)
        {
            T overlap = Vectors.Dot<T>(other[first..end], atom[first..end]);
            Vectors.Multiply(atom[first..end], Scalar.Phase(overlap));
            (sum, first) = (sum + Math.Sqrt(Scalar.AbsSquared(overlap)), end);
        }

        return sum;
    }

    /// <summary>Whether there are some, and each follows the one before.</summary>
    public static bool IsRun(ReadOnlySpan<int> columns)
    {
        int length = 0;
        while (length < columns.Length && columns[length] == columns[0] + length)
        {
            length++;
        }

        return length == columns.Length && length > 0;
    }

    /// <summary>Up to this many columns, evenly spaced, in new scratch.</summary>
    public static Span<int> EvenSample<T>(this IColumns<T> a, int most, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        Span<int> columns = workspace.Span<int>(Math.Min(a.Count, most));
        for (int i = 0; i < columns.Length; i++)
        {
            columns[i] = (int)((long)i * a.Count / columns.Length);
        }

        return columns;
    }

    /// <summary>Writes the atoms of a run of columns.</summary>
    public static void GatherRun<T>(this IColumns<T> a, int first, Block<T> atoms, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        using Workspace.Scope scope = workspace.Open();
        Span<int> columns = workspace.Span<int>(atoms.Rows);
        for (int i = 0; i < columns.Length; i++)
        {
            columns[i] = first + i;
        }

        a.Gather(columns, atoms);
    }

    /// <summary>ÂᴴR, in new scratch.</summary>
    public static Block<T> Correlations<T>(this IColumns<T> a, Block<T> r, LinearAlgebra<T> algebra)
        where T : unmanaged, INumberBase<T>
    {
        Block<T> result = algebra.Workspace.Matrix<T>(a.Count, r.Columns);
        a.Correlate(r, 0, result, algebra);
        return result;
    }

    /// <summary>
    /// Writes every atom's coordinates along orthonormal rows, and returns its squared distance from their span.
    /// The rows may have further coordinates, in which the atoms are zero.
    /// </summary>
    public static double[] Project<T>(this IColumns<T> a, Block<T> basis, Block<T> coordinates, LinearAlgebra<T> algebra)
        where T : unmanaged, INumberBase<T>
    {
        // A squared distance below this has lost digits, when it is found by subtracting from 1.
        double cancelling = Scalar.IsSingle<T>() ? 1e-2 : 1e-4;
        using Workspace.Scope scope = algebra.Workspace.Open();
        a.Correlate(algebra.Workspace.AdjointOf(basis.Left(a.Dimension)), 0, coordinates, algebra);
        Block<T> rest = algebra.Workspace.Matrix<T>(1, basis.Columns);
        double[] distances = new double[a.Count];
        for (int j = 0; j < distances.Length; j++)
        {
            distances[j] = a.Lengths[j] > 0 ? 1 - Vectors.SquaredNorm<T>(coordinates.Row(j)) : 0;
            if (a.Lengths[j] > 0 && distances[j] < cancelling)
            {
                rest.Clear();
                a.Gather([j], rest.Left(a.Dimension));
                algebra.Multiply(coordinates.RowRange(j, 1), basis, rest, Adjoint.None, -1, 1);
                distances[j] = rest.SquaredNorm();
            }
        }

        return distances;
    }

    /// <summary>The squared norm of each row of ÂᴴR or, for real data, of its positive part.</summary>
    public static void Score<T>(this IColumns<T> a, Block<T> r, Span<double> scores, LinearAlgebra<T> algebra, bool onlyPositive = false)
        where T : unmanaged, INumberBase<T>
    {
        int step = Math.Max(3840, a.Grain);
        for (int first = 0; first < a.Count; first += step)
        {
            using Workspace.Scope scope = algebra.Workspace.Open();
            Block<T> band = algebra.Workspace.Matrix<T>(Math.Min(step, a.Count - first), r.Columns);
            a.Correlate(r, first, band, algebra);
            if (onlyPositive)
            {
                band.ClipBelowZero();
            }

            RowKernels.SumSquares(band.View, scores.Slice(first, band.Rows));
        }
    }
}
