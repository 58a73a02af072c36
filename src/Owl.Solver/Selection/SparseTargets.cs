using Owl.Solver.Operators;

namespace Owl.Solver.Selection;

/// <summary>The targets of a sparse table, as products with them. Without targets of its own, they are the whole table.</summary>
/// <param name="columns">Their atoms, with their sizes as lengths.</param>
/// <param name="algebra">The scratch and the threads.</param>
internal sealed class SparseTargets<T>(SparseColumns<T> columns, LinearAlgebra<T> algebra)
    where T : unmanaged, INumberBase<T>
{
    // To visit a pair of entries takes as long as a product does for so many cells of dense targets.
    private const int CellsPerPair = 8;

    public SparseColumns<T> Columns => columns;

    public int Count => columns.Count;

    /// <summary>‖YᴴY‖², the sum of its squared eigenvalues.</summary>
    public double GramSquared => OwnEnergies.Select((energy, t) => energy * columns.Lengths[t] * columns.Lengths[t]).Sum();

    // So many dense vectors go through a product at once: fewer if they are long.
    private int Band => Math.Clamp((1 << 22) / Math.Max(columns.Dimension, Count), 4, 32);

    private double[] OwnEnergies => field ??= new SparseEnergies<T>(columns, columns, algebra).Find();

    /// <summary>result = YᴴR, for an R that is a mix of the table's columns.</summary>
    public void Correlate(Block<T> r, Block<T> result)
    {
        columns.CorrelateCentred(r, 0, result, algebra);
        Resize(result);
    }

    /// <summary>result = Y · X. It spoils X.</summary>
    public void Apply(Block<T> x, Block<T> result)
    {
        Resize(x);
        columns.Apply(x, result, algebra);
    }

    /// <summary>‖Yᴴâ‖² for each column of the table.</summary>
    public double[] Energies(SparseColumns<T> table)
    {
        if (table == columns)
        {
            return OwnEnergies;
        }

        if ((long)CellsPerPair * columns.Lines.Entries < (long)Count * columns.Dimension)
        {
            return new SparseEnergies<T>(table, columns, algebra).Find();
        }

        (double[] energies, double[] ofBand) = (new double[table.Count], new double[table.Count]);
        for (int first = 0; first < Count; first += Band)
        {
            using Workspace.Scope scope = algebra.Workspace.Open();
            table.Score(Dense(first, Math.Min(Band, Count - first)), ofBand, algebra);
            TensorPrimitives.Add(energies, ofBand, energies);
        }

        return energies;
    }

    /// <summary>YᴴY if the targets are no more than their entries, and otherwise YYᴴ.</summary>
    public void WriteGram(Block<T> gram)
    {
        for (int first = 0; first < gram.Rows; first += Band)
        {
            using Workspace.Scope scope = algebra.Workspace.Open();
            Block<T> band = gram.ColumnRange(first, Math.Min(Band, gram.Rows - first));
            if (Count <= columns.Dimension)
            {
                Correlate(Dense(first, band.Columns), band);
                continue;
            }

            band.Clear();
            band.RowRange(first, band.Columns).SetIdentity();
            Square(band);
        }
    }

    /// <summary>R becomes YYᴴR.</summary>
    public void Square(Block<T> r)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        Block<T> along = algebra.Workspace.Matrix<T>(Count, r.Columns);
        columns.Correlate(r, 0, along, algebra);
        Resize(along);
        Apply(along, r);
    }

    // A run of the targets as columns, in new scratch.
    private Block<T> Dense(int first, int count)
    {
        Block<T> run = algebra.Workspace.Matrix<T>(columns.Dimension, count);
        LargePages.Request(run);
        using Workspace.Scope scope = algebra.Workspace.Open();
        Block<T> atoms = columns.Atoms([.. Enumerable.Range(first, count)], algebra.Workspace);
        RowKernels.Scale(atoms.Span, columns.Lengths.Slice(first, count));
        run.CopyAdjointFrom(atoms);
        return run;
    }

    private void Resize(Block<T> rows)
    {
        if (rows is { Columns: 1, Stride: 1 })
        {
            Block<T> flat = rows.Reshape(1, rows.Rows);
            ColumnKernels.Scale(flat, columns.Lengths, flat, algebra.Workspace);
            return;
        }

        RowKernels.Scale(rows.Span, columns.Lengths);
    }
}
