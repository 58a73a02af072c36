namespace Owl.Solver.Operators;

/// <summary>Several A with the same columns, one above the other. Each takes an equal share of an atom, whatever its units.</summary>
internal sealed class StackedColumns<T> : IColumns<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly IColumns<T>[] _parts;
    private readonly int[] _ends;
    private readonly double[] _lengths;

    public StackedColumns(IColumns<T>[] parts)
    {
        (_parts, _ends, _lengths) = (parts, new int[parts.Length], new double[parts[0].Count]);
        for (int part = 0; part < parts.Length; part++)
        {
            _ends[part] = checked(First(part) + parts[part].Dimension);
            TensorPrimitives.Max(_lengths, parts[part].Lengths, _lengths);
        }
    }

    public int Count => _lengths.Length;

    public int Dimension => _ends[^1];

    /// <summary>The longest that each column is in any A.</summary>
    public ReadOnlySpan<double> Lengths => _lengths;

    public ReadOnlySpan<int> Ends => _ends;

    /// <summary>The length of each A's part of an atom.</summary>
    public double Share => 1 / Math.Sqrt(_parts.Length);

    public int First(int part) => part == 0 ? 0 : _ends[part - 1];

    /// <summary>One A's entries of these atoms.</summary>
    public Block<T> Part(int part, Block<T> atoms) => atoms.ColumnRange(First(part), _parts[part].Dimension);

    public void Gather(ReadOnlySpan<int> columns, Block<T> atoms)
    {
        for (int part = 0; part < _parts.Length; part++)
        {
            _parts[part].Gather(columns, Part(part, atoms));
        }

        atoms.Scale(Share);
    }

    public void Probe(Block<T> probes, int first, Block<T> result, LinearAlgebra<T> algebra)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        Block<T> own = algebra.Workspace.Matrix<T>(result.Rows, result.Columns);
        result.Clear();
        for (int part = 0; part < _parts.Length; part++)
        {
            _parts[part].Probe(Part(part, probes), first, own, algebra);
            result.SetSum(result, Share, own);
        }
    }
}
