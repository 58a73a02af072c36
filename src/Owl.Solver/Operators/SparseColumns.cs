using System.Runtime.CompilerServices;

namespace Owl.Solver.Operators;

/// <summary>
/// A sparse A. Each atom is its stored line less a multiple of one shared vector, which is how columns are centred
/// without filling in their zeros.
/// </summary>
internal sealed class SparseColumns<T> : IColumns<T>
    where T : unmanaged, INumberBase<T>
{
    // A product reads all of its dense operand, so it should cover a few times as many entries as that has rows.
    private const int EntriesPerRowOfAProduct = 4;
    private const int ProbeBand = 2048;

    private readonly double[] _lengths;
    private SparseLines<T>? _byRows;

    /// <param name="lines">The stored part of each atom.</param>
    /// <param name="lengths">What <see cref="Lengths"/> gives.</param>
    /// <param name="offsets">Empty, or for each atom its multiple of the shared vector.</param>
    /// <param name="shared">That vector, which is real.</param>
    public SparseColumns(SparseLines<T> lines, double[] lengths, T[] offsets, T[] shared) =>
        (Lines, _lengths, Offsets, Shared, SharedSquared) = (lines, lengths, offsets, shared, Vectors.SquaredNorm<T>(shared));

    public int Count => Lines.Count;

    public int Dimension => Lines.Length;

    public ReadOnlySpan<double> Lengths => _lengths;

    public bool IsDense => false;

    public int Grain => (int)Math.Min(Count, (double)EntriesPerRowOfAProduct * Dimension * Count / ((double)Lines.Entries + Count));

    public SparseLines<T> Lines { get; }

    public T[] Offsets { get; }

    public T[] Shared { get; }

    public double SharedSquared { get; }

    /// <summary>The stored part of Â by rows, and not conjugated. It is made on first use, by one thread.</summary>
    public SparseLines<T> ByRows => _byRows ??= Conjugated(Lines.In(SparseLayout.ByRows));

    /// <summary>Takes a matrix by columns, and turns its values into atoms where they lie.</summary>
    public static SparseColumns<T> Normalize(SparseLines<T> columns)
    {
        double[] lengths = new double[columns.Count];
        for (int j = 0; j < lengths.Length; j++)
        {
            lengths[j] = StoredColumns<T>.Normalize(columns.ValuesOf(j));
        }

        return new(Conjugated(columns), lengths, [], []);
    }

    /// <summary>The same atoms with other lengths.</summary>
    public SparseColumns<T> WithLengths(double[] lengths) => new(Lines, lengths, Offsets, Shared);

    /// <summary>A copy of these columns, in this order.</summary>
    public SparseColumns<T> Only(int[] columns) =>
        new(Lines.Only(columns), [.. columns.Select(j => _lengths[j])], Offsets.Length == 0 ? [] : [.. columns.Select(j => Offsets[j])], Shared);

    public void Gather(ReadOnlySpan<int> columns, Block<T> atoms)
    {
        for (int i = 0; i < columns.Length; i++)
        {
            Span<T> atom = atoms.Row(i);
            atom.Clear();
            ReadOnlySpan<int> rows = Lines.IndicesOf(columns[i]);
            ReadOnlySpan<T> values = Lines.ValuesOf(columns[i]);
            for (int entry = 0; entry < rows.Length; entry++)
            {
                atom[rows[entry]] = values[entry];
            }

            if (Offsets.Length > 0)
            {
                Vectors.Add(atom, -Offsets[columns[i]], Shared);
            }
        }
    }

    public void Probe(Block<T> probes, int first, Block<T> result, LinearAlgebra<T> algebra)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        Block<T> r = algebra.Workspace.AdjointOf(probes);
        Span<T> alongShared = AlongShared(r, algebra.Workspace);
        int step = Math.Min(result.Columns, ProbeBand * algebra.Team.Size);
        Block<T> storage = algebra.Workspace.Matrix<T>(step, probes.Rows);
        for (int done = 0; done < result.Columns; done += step)
        {
            Block<T> band = storage.Top(Math.Min(step, result.Columns - done));
            algebra.Multiply(Lines, first + done, r, band);
            TakeOffOffsets(alongShared, first + done, band);
            result.ColumnRange(done, band.Rows).CopyAdjointFrom(band);
        }
    }

    public void Correlate(Block<T> r, int first, Block<T> result, LinearAlgebra<T> algebra)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        algebra.Multiply(Lines, first, r, result);
        TakeOffOffsets(AlongShared(r, algebra.Workspace), first, result);
    }

    /// <summary><see cref="Correlate"/> for an R that is orthogonal to the shared vector, as every mix of centred columns is.</summary>
    public void CorrelateCentred(Block<T> r, int first, Block<T> result, LinearAlgebra<T> algebra) => algebra.Multiply(Lines, first, r, result);

    /// <summary>One column's part of that, for one vector.</summary>
    public T CorrelateCentred(int column, ReadOnlySpan<T> vector)
    {
        ReadOnlySpan<int> rows = Lines.IndicesOf(column);
        ReadOnlySpan<T> values = Lines.ValuesOf(column);
        T sum = T.Zero;
        for (int entry = 0; entry < rows.Length; entry++)
        {
            sum += values[entry] * vector[rows[entry]];
        }

        return sum;
    }

    /// <summary>A row times a column that is not centred.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public T Along(int column, ReadOnlySpan<T> row)
    {
        ReadOnlySpan<int> places = Lines.IndicesOf(column);
        ReadOnlySpan<T> values = Lines.ValuesOf(column)[..places.Length];
        (T even, T odd, int entry) = (T.Zero, T.Zero, 0);
        for (; entry + 1 < places.Length; entry += 2)
        {
            even += row[places[entry]] * Scalar.Conjugate(values[entry]);
            odd += row[places[entry + 1]] * Scalar.Conjugate(values[entry + 1]);
        }

        return entry < places.Length ? even + odd + (row[places[entry]] * Scalar.Conjugate(values[entry])) : even + odd;
    }

    /// <summary>Adds a multiple of such a column's atom to a row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddAtom(int column, T factor, Span<T> row)
    {
        ReadOnlySpan<int> places = Lines.IndicesOf(column);
        ReadOnlySpan<T> values = Lines.ValuesOf(column)[..places.Length];
        for (int entry = 0; entry < places.Length; entry++)
        {
            row[places[entry]] += factor * values[entry];
        }
    }

    /// <summary>The inner product of two atoms, which must be orthogonal to the shared vector.</summary>
    public T Overlap(int first, int second) => Offsets.Length == 0
        ? StoredOverlap(first, second)
        : StoredOverlap(first, second) - Scalar.Times(Offsets[first] * Scalar.Conjugate(Offsets[second]), SharedSquared);

    public void Overlap(ReadOnlySpan<int> columns, Span<T> gram, Workspace workspace)
    {
        for (int i = 0; i < columns.Length; i++)
        {
            for (int j = i; j < columns.Length; j++)
            {
                T overlap = Overlap(columns[i], columns[j]);
                (gram[(i * columns.Length) + j], gram[(j * columns.Length) + i]) = (overlap, Scalar.Conjugate(overlap));
            }
        }
    }

    /// <summary>result = Â · X.</summary>
    public void Apply(Block<T> x, Block<T> result, LinearAlgebra<T> algebra)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        algebra.Multiply(ByRows, 0, x, result);
        Span<T> mix = algebra.Workspace.Span<T>(x.Columns);
        mix.Clear();
        for (int j = 0; j < Offsets.Length; j++)
        {
            Vectors.Add(mix, Scalar.Conjugate(Offsets[j]), x.Row(j));
        }

        for (int row = 0; Offsets.Length > 0 && row < Dimension; row++)
        {
            Vectors.Add(result.Row(row), -Shared[row], mix);
        }
    }

    /// <summary>Adds a mix of a few unit columns to a vector.</summary>
    public void AddMix(ReadOnlySpan<int> columns, ReadOnlySpan<T> factors, Span<T> vector)
    {
        T offset = T.Zero;
        for (int i = 0; i < columns.Length; i++)
        {
            ReadOnlySpan<int> rows = Lines.IndicesOf(columns[i]);
            ReadOnlySpan<T> values = Lines.ValuesOf(columns[i]);
            for (int entry = 0; entry < rows.Length; entry++)
            {
                vector[rows[entry]] += factors[i] * Scalar.Conjugate(values[entry]);
            }

            offset += Offsets.Length == 0 ? T.Zero : factors[i] * Scalar.Conjugate(Offsets[columns[i]]);
        }

        if (Offsets.Length > 0)
        {
            Vectors.Add(vector, -offset, Shared);
        }
    }

    private static SparseLines<T> Conjugated(SparseLines<T> lines)
    {
        Vectors.Conjugate(lines.Values.AsSpan());
        return lines;
    }

    private T StoredOverlap(int first, int second)
    {
        ReadOnlySpan<int> mine = Lines.IndicesOf(first), theirs = Lines.IndicesOf(second);
        ReadOnlySpan<T> x = Lines.ValuesOf(first), y = Lines.ValuesOf(second);
        T sum = T.Zero;
        for (int i = 0, j = 0; i < mine.Length && j < theirs.Length;)
        {
            (int left, int right) = (mine[i], theirs[j]);
            sum += left == right ? x[i] * Scalar.Conjugate(y[j]) : T.Zero;
            i += left <= right ? 1 : 0;
            j += right <= left ? 1 : 0;
        }

        return sum;
    }

    // In new scratch. It is empty if nothing is centred.
    private Span<T> AlongShared(Block<T> r, Workspace workspace)
    {
        Span<T> sums = workspace.Span<T>(Offsets.Length == 0 ? 0 : r.Columns);
        sums.Clear();
        for (int row = 0; !sums.IsEmpty && row < r.Rows; row++)
        {
            Vectors.Add(sums, Shared[row], r.Row(row));
        }

        return sums;
    }

    private void TakeOffOffsets(ReadOnlySpan<T> alongShared, int first, Block<T> result)
    {
        for (int j = 0; !alongShared.IsEmpty && j < result.Rows; j++)
        {
            Vectors.Add(result.Row(j), -Offsets[first + j], alongShared);
        }
    }
}
