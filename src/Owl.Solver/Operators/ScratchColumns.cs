namespace Owl.Solver.Operators;

/// <summary>Columns whose atoms lie in one solve's scratch.</summary>
internal sealed class ScratchColumns<T> : StoredColumns<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly double[] _lengths;

    public ScratchColumns(int count)
        : this(new double[count])
    {
    }

    private ScratchColumns(double[] lengths)
        : base(default, lengths) => _lengths = lengths;

    public void Set(Block<T> atoms, ReadOnlySpan<double> lengths)
    {
        Stored = atoms;
        lengths.CopyTo(_lengths);
    }
}
