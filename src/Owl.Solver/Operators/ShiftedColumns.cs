namespace Owl.Solver.Operators;

/// <summary>A, in which the column of each source is gathered as the atom at the source's own place. Products are still with the columns.</summary>
internal sealed class ShiftedColumns<T>(int mostSources) : IColumns<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly int[] _columns = new int[mostSources];
    private IColumns<T>? _source;
    private Block<T> _atoms;
    private int _count;

    public int Count => Source.Count;

    public int Dimension => Source.Dimension;

    public ReadOnlySpan<double> Lengths => Source.Lengths;

    public int Grain => Source.Grain;

    private IColumns<T> Source => _source ?? throw new InvalidOperationException("The columns were never opened.");

    /// <summary>Starts with no sources.</summary>
    public void Open(IColumns<T> source) => (_source, _count) = (source, 0);

    /// <summary>The atoms are not copied.</summary>
    public void Shift(ReadOnlySpan<int> columns, Block<T> atoms)
    {
        columns.CopyTo(_columns);
        (_atoms, _count) = (atoms, columns.Length);
    }

    public void Gather(ReadOnlySpan<int> columns, Block<T> atoms)
    {
        Source.Gather(columns, atoms);
        for (int i = 0; i < columns.Length; i++)
        {
            if (_columns.AsSpan(0, _count).IndexOf(columns[i]) is >= 0 and int source)
            {
                _atoms.Row(source).CopyTo(atoms.Row(i));
            }
        }
    }

    public void Probe(Block<T> probes, int first, Block<T> result, LinearAlgebra<T> algebra) => Source.Probe(probes, first, result, algebra);

    public void Correlate(Block<T> r, int first, Block<T> result, LinearAlgebra<T> algebra) => Source.Correlate(r, first, result, algebra);

    public void Overlap(ReadOnlySpan<int> columns, Span<T> gram, Workspace workspace) => Source.Overlap(columns, gram, workspace);
}
