using Owl.Solver.Execution;

namespace Owl.Solver.Operators;

/// <summary>One pass over A that gives each column's energy along groups of directions. The threads share it by bands of columns.</summary>
internal sealed class Survey<T>(LinearAlgebra<T> algebra) : ITeamWork
    where T : unmanaged, INumberBase<T>
{
    private const int MostGroups = 4;
    private const int Band = 2688;

    // A coarse pass with few directions takes about this share of the time of an exact one.
    private const int CoarseSpeed = 4;

    private readonly int[] _ends = new int[MostGroups];
    private IColumns<T>? _a;
    private CoarseMatrix<T>? _coarse;
    private Block<T> _probes;
    private Block<double> _energies;

    public static long ScratchElements(Shape shape, long probes) =>
        ((probes + 2) * Math.Max(Math.Min(shape.Columns, Band), shape.Sensors + (2L * CoarseMatrix<T>.Grain))) + (2 * MostGroups * shape.Columns);

    /// <summary>A row of energies for each group, in new scratch.</summary>
    /// <param name="a">The columns.</param>
    /// <param name="probes">The directions, as rows of about unit length.</param>
    /// <param name="ends">Where each group of directions ends.</param>
    public Block<double> Of(IColumns<T> a, Block<T> probes, params ReadOnlySpan<int> ends) => Of(a, null, probes, ends);

    /// <summary>The same to about three digits, from A's coarse copy if it has one.</summary>
    public Block<double> Roughly(IColumns<T> a, Block<T> probes, params ReadOnlySpan<int> ends) => Of(a, a.Coarse, probes, ends);

    public void Run(int part, int parts)
    {
        LinearAlgebra<T> member = algebra.Members[part];
        (int start, int count) = Team.Share(_energies.Columns, part, parts, CoarseMatrix<T>.Grain);
        if (_coarse is not null && count > 0)
        {
            _coarse.Energies(_probes, _ends.AsSpan(0, _energies.Rows), start, _energies.ColumnRange(start, count), member.Workspace);
            return;
        }

        int bands = Math.Min((count + Band - 1) / Band, Math.Max(1, count / _a!.Grain));
        for (int band = 0; band < bands; band++)
        {
            using Workspace.Scope scope = member.Workspace.Open();
            (int offset, int width) = Team.Share(count, band, bands, 16);
            Block<T> products = member.Workspace.Matrix<T>(_probes.Rows, width);
            Span<T> sums = member.Workspace.Span<T>(width);
            _a.Probe(_probes, start + offset, products, member);
            for (int group = 0, first = 0; group < _energies.Rows; first = _ends[group++])
            {
                ColumnKernels.SumSquares(products.RowRange(first, _ends[group] - first), sums);
                Span<double> energies = _energies.Row(group).Slice(start + offset, width);
                for (int j = 0; j < width; j++)
                {
                    energies[j] = Scalar.Real(sums[j]);
                }
            }
        }
    }

    private Block<double> Of(IColumns<T> a, CoarseMatrix<T>? coarse, Block<T> probes, ReadOnlySpan<int> ends)
    {
        ends.CopyTo(_ends);
        (_a, _coarse, _probes, _energies) = (a, coarse, probes, algebra.Workspace.Matrix<double>(ends.Length, a.Count));
        long operations = (long)a.Count * a.Dimension * (CoarseSpeed + probes.Rows) / (coarse is null ? CoarseSpeed : CoarseSpeed * CoarseSpeed);
        algebra.Team.Run(this, Math.Min(Math.Max(1, a.Count / a.Grain), algebra.Team.PartsFor(operations)));
        return _energies;
    }
}
