namespace Owl.Solver.Operators;

/// <summary>A dense A that is stored as its atoms, so that each is contiguous.</summary>
internal class StoredColumns<T>(Block<T> stored, double[] lengths) : IColumns<T>
    where T : unmanaged, INumberBase<T>
{
    public int Count => Stored.Rows;

    public int Dimension => Stored.Columns;

    public ReadOnlySpan<double> Lengths => lengths.AsSpan(0, Count);

    public Block<T>? InPlace => Stored;

    public CoarseMatrix<T>? Coarse { get; init; }

    protected Block<T> Stored { get; set; } = stored;

    /// <summary>A coarse copy of the matrix that has these atoms, or null if there is no room for one.</summary>
    public static CoarseMatrix<T>? CoarseCopy(Block<T> atoms, Workspace workspace)
    {
        CoarseMatrix<T>? coarse = CoarseMatrix<T>.TryCreate(atoms.Columns, atoms.Rows);
        for (int first = 0; coarse is not null && first < atoms.Rows; first += CoarseMatrix<T>.Grain)
        {
            using Workspace.Scope scope = workspace.Open();
            Block<T> band = workspace.AdjointOf(atoms.RowRange(first, Math.Min(CoarseMatrix<T>.Grain, atoms.Rows - first)));
            coarse.Fill(band, 0, first, new T[band.Columns]);
        }

        coarse?.TryScale([.. Enumerable.Repeat(1.0, atoms.Rows)]);
        return coarse;
    }

    /// <summary>Scales each row to unit length, and returns the lengths.</summary>
    public static double[] Normalize(Block<T> rows)
    {
        double[] lengths = new double[rows.Rows];
        for (int j = 0; j < lengths.Length; j++)
        {
            lengths[j] = Normalize(rows.Row(j));
        }

        return lengths;
    }

    /// <summary>Scales one to unit length, and returns its length. One too short to divide by becomes zero.</summary>
    public static double Normalize(Span<T> values)
    {
        double length = Vectors.Norm<T>(values);
        bool isTooShort = length < Scalar.ShortestLength<T>();
        Vectors.Scale(values, isTooShort ? 0 : 1 / length);
        return isTooShort ? 0 : length;
    }

    public void Gather(ReadOnlySpan<int> columns, Block<T> atoms)
    {
        for (int i = 0; i < columns.Length; i++)
        {
            Stored.Row(columns[i]).CopyTo(atoms.Row(i));
        }
    }

    public void Probe(Block<T> probes, int first, Block<T> result, LinearAlgebra<T> algebra)
    {
        Block<T> band = Stored.RowRange(first, result.Columns);
        if (probes.Rows is not (1 or 2))
        {
            algebra.Multiply(probes, band, result, Adjoint.Right);
            return;
        }

        // Every greedy step asks this. It is bound by memory, so a product's packing would double its cost.
        using Workspace.Scope scope = algebra.Workspace.Open();
        Span<T> second = probes.Rows == 2 ? result.Row(1) : algebra.Workspace.Span<T>(result.Columns);
        RowKernels.DotPairs(band.View, probes.Row(0), probes.Row(probes.Rows - 1), result.Row(0), second);
        Vectors.Conjugate(result.Row(0));
        Vectors.Conjugate(second);
    }

    public void Correlate(Block<T> r, int first, Block<T> result, LinearAlgebra<T> algebra) =>
        algebra.Multiply(Stored.RowRange(first, result.Rows), r, result);
}
