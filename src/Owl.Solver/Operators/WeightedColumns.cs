namespace Owl.Solver.Operators;

/// <summary>Another A with each of its rows multiplied by a weight. It holds no copy.</summary>
internal sealed class WeightedColumns<T>(int columns) : IColumns<T>
    where T : unmanaged, INumberBase<T>
{
    private const int Band = 64;

    private readonly double[] _lengths = new double[columns];

    // What brings each of the source's atoms back to unit length, once it is weighted.
    private readonly double[] _factors = new double[columns];
    private IColumns<T>? _source;
    private Block<T> _weights;

    public int Count => columns;

    public int Dimension => _weights.Columns;

    public ReadOnlySpan<double> Lengths => _lengths;

    public int Grain => Source.Grain;

    private IColumns<T> Source => _source ?? throw new InvalidOperationException("The columns were never set.");

    public static long ScratchElements(long sensors) => (Band + 1) * sensors;

    /// <summary>Makes one pass over the source, and takes storage in the present scope.</summary>
    public void Set(IColumns<T> source, ReadOnlySpan<double> weights, Workspace workspace)
    {
        (_source, _weights) = (source, workspace.Matrix<T>(1, weights.Length));
        for (int i = 0; i < weights.Length; i++)
        {
            _weights[0, i] = Scalar.From<T>(weights[i]);
        }

        using Workspace.Scope scope = workspace.Open();
        Block<T> band = workspace.Matrix<T>(Band, Dimension);
        for (int first = 0; first < columns; first += Band)
        {
            workspace.Alarm?.Check();
            Block<T> atoms = band.Top(Math.Min(Band, columns - first));
            source.GatherRun(first, atoms, workspace);
            Weigh(atoms);
            for (int i = 0; i < atoms.Rows; i++)
            {
                double length = Vectors.Norm<T>(atoms.Row(i));
                (_lengths[first + i], _factors[first + i]) = (length * source.Lengths[first + i], length > 0 ? 1 / length : 0);
            }
        }
    }

    public void Gather(ReadOnlySpan<int> columns, Block<T> atoms)
    {
        Source.Gather(columns, atoms);
        Weigh(atoms);
        for (int i = 0; i < columns.Length; i++)
        {
            Vectors.Scale(atoms.Row(i), _factors[columns[i]]);
        }
    }

    public void Probe(Block<T> probes, int first, Block<T> result, LinearAlgebra<T> algebra)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        Block<T> weighted = algebra.Workspace.CopyOf(probes);
        Weigh(weighted);
        Source.Probe(weighted, first, result, algebra);
        ColumnKernels.Scale(result, _factors.AsSpan(first, result.Columns), result, algebra.Workspace);
    }

    private void Weigh(Block<T> rows)
    {
        for (int i = 0; i < rows.Rows; i++)
        {
            TensorPrimitives.Multiply(rows.Row(i), _weights.Row(0), rows.Row(i));
        }
    }
}
