namespace Owl.Solver.Operators;

/// <summary>One rough pass over A that gives each column's energy along groups of directions. The threads share it by bands of columns.</summary>
internal sealed class Survey<T>(LinearAlgebra<T> algebra) : ITeamWork
    where T : unmanaged, INumberBase<T>
{
    private const int MostGroups = 3;
    private const int Band = 2688;

    private readonly int[] _ends = new int[MostGroups];
    private IColumns<T>? _a;
    private Block<T> _probes;
    private Block<double> _energies;

    public static long ScratchElements(long columns, long probes) => ((probes + 2) * Math.Min(columns, Band)) + (2 * MostGroups * columns);

    /// <summary>A row of energies for each group, in new scratch.</summary>
    /// <param name="a">The columns.</param>
    /// <param name="probes">The directions, as rows of about unit length.</param>
    /// <param name="ends">Where each group of directions ends.</param>
    public Block<double> Of(IColumns<T> a, Block<T> probes, params ReadOnlySpan<int> ends)
    {
        ends.CopyTo(_ends);
        (_a, _probes, _energies) = (a, probes, algebra.Workspace.Matrix<double>(ends.Length, a.Count));
        algebra.Team.Run(this, Math.Min(Math.Max(1, a.Count / a.Grain), algebra.Team.PartsFor((long)a.Count * a.Dimension)));
        return _energies;
    }

    public void Run(int part, int parts)
    {
        LinearAlgebra<T> member = algebra.Members[part];
        (int start, int count) = Team.Share(_energies.Columns, part, parts, 16);
        int bands = Math.Min((count + Band - 1) / Band, Math.Max(1, count / _a!.Grain));
        for (int band = 0; band < bands; band++)
        {
            using Workspace.Scope scope = member.Workspace.Open();
            (int offset, int width) = Team.Share(count, band, bands, 16);
            Block<T> products = member.Workspace.Matrix<T>(_probes.Rows, width);
            Span<T> sums = member.Workspace.Span<T>(width);
            _a.ProbeRoughly(_probes, start + offset, products, member);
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
}
