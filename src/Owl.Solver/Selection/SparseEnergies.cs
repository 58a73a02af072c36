using System.Runtime.CompilerServices;
using Owl.Solver.Operators;

namespace Owl.Solver.Selection;

/// <summary>
/// How much of sparse targets each unit column of a sparse table explains: ‖Yᴴâ‖². Two centred columns that share no row overlap only
/// through their means, so it visits just the pairs of entries that lie in one row.
/// </summary>
internal sealed class SparseEnergies<T>(SparseColumns<T> columns, SparseColumns<T> targets, LinearAlgebra<T> algebra) : ITeamWork
    where T : unmanaged, INumberBase<T>
{
    // The threads take runs of this many columns in turn, since the full ones often stand together.
    private const int RunLength = 64;

    private readonly SparseLines<T> _byRows = targets.ByRows;
    private readonly double[] _energies = new double[columns.Count];
    private readonly double[] _squaredSizes = [.. targets.Lengths.ToArray().Select(size => size * size)];
    private double _meansSquared;

    public double[] Find()
    {
        _meansSquared = targets.Offsets.Select((offset, k) => _squaredSizes[k] * Scalar.AbsSquared(offset)).Sum();
        algebra.Team.Run(this, algebra.Team.PartsFor(16L * columns.Lines.Entries));
        return _energies;
    }

    public void Run(int part, int parts)
    {
        var overlaps = new T[targets.Count];
        for (long first = part * RunLength; first < columns.Count; first += parts * RunLength)
        {
            for (int j = (int)first; j < Math.Min(first + RunLength, columns.Count); j++)
            {
                algebra.Members[part].Workspace.Alarm?.Check();
                _energies[j] = Math.Max(0, Collect(j, overlaps, Scatter(j, overlaps)));
            }
        }
    }

    // Adds up the overlaps of the stored parts, and returns how many terms they had.
    private long Scatter(int column, T[] overlaps)
    {
        ReadOnlySpan<int> rows = columns.Lines.IndicesOf(column);
        ReadOnlySpan<T> values = columns.Lines.ValuesOf(column);
        long terms = 0;
        for (int entry = 0; entry < rows.Length; entry++)
        {
            ReadOnlySpan<int> others = _byRows.IndicesOf(rows[entry]);
            ReadOnlySpan<T> theirs = _byRows.ValuesOf(rows[entry]);
            T mine = values[entry];
            for (int i = 0; i < others.Length; i++)
            {
                overlaps[others[i]] += mine * theirs[i];
            }

            terms += others.Length;
        }

        return terms;
    }

    // An overlap is S − u, where u is the part of the means. So the sum is that of |u|², and of |S|² − 2 Re(S ū) where S is not 0.
    private double Collect(int column, T[] overlaps, long terms)
    {
        T[] offsets = targets.Offsets;
        T ofMean = offsets.Length == 0 ? T.Zero : Scalar.Times(columns.Offsets[column], columns.SharedSquared);
        double sum = Scalar.AbsSquared(ofMean) * _meansSquared;
        if (terms > overlaps.Length)
        {
            for (int other = 0; other < overlaps.Length; other++)
            {
                sum += Take(overlaps, other, ofMean, offsets);
            }

            return sum;
        }

        foreach (int row in columns.Lines.IndicesOf(column))
        {
            foreach (int other in _byRows.IndicesOf(row))
            {
                sum += Take(overlaps, other, ofMean, offsets);
            }
        }

        return sum;
    }

    // It leaves a zero, so a column that is met again adds nothing.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Take(T[] overlaps, int other, T ofMean, T[] offsets)
    {
        T stored = overlaps[other];
        overlaps[other] = T.Zero;
        double withMeans = offsets.Length == 0 ? 0 : Scalar.Real(stored * Scalar.Conjugate(ofMean) * offsets[other]);
        return _squaredSizes[other] * (Scalar.AbsSquared(stored) - (2 * withMeans));
    }
}
