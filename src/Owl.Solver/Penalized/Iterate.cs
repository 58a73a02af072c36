using Owl.Solver.Problems;

namespace Owl.Solver.Penalized;

/// <summary>
/// The penalised problem at unit scale, with ‖A‖₂ = ‖Y‖₂ = 1, and the current Z. Only the active
/// rows of Z are stored, each beside its column of A.
/// </summary>
internal sealed class Iterate<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly Problem<T> _problem;
    private readonly int[] _rows;
    private readonly double[] _weights;
    private readonly bool[] _isActive;
    private Block<T> _z;
    private Block<T> _atoms;

    public Iterate(Problem<T> problem)
    {
        _problem = problem;
        int count = problem.Atoms.Count;
        (_rows, _weights, _isActive, Scales) = (new int[count], new double[count], new bool[count], new double[count]);
    }

    /// <summary>‖A‖₂ in the caller's units.</summary>
    public double MatrixNorm { get; private set; }

    /// <summary>Whether every column of A counts as having unit length.</summary>
    public bool HasUnitColumns { get; private set; }

    /// <summary>The length of each column of the scaled A, and zero where the row is not allowed.</summary>
    public double[] Scales { get; }

    public Block<T> Y { get; private set; }

    public double Alpha { get; set; }

    public double Gamma { get; set; }

    public int Count { get; private set; }

    public ReadOnlySpan<int> Rows => _rows.AsSpan(0, Count);

    /// <summary>The penalty weights of the active rows.</summary>
    public ReadOnlySpan<double> Weights => _weights.AsSpan(0, Count);

    public Block<T> Z => _z.Top(Count);

    /// <summary>The active rows of the scaled Aᴴ.</summary>
    public Block<T> Atoms => _atoms.Top(Count);

    public static long ScratchElements(long rows, long dimension, long signals) => (rows * (signals + dimension)) + (dimension * signals);

    /// <summary>Starts at Z = 0, with storage that lasts until the caller's scope closes.</summary>
    public void Reset(Block<T> y, double signalNorm)
    {
        Workspace workspace = _problem.Workspace;

        // The best rows for a count do not depend on the columns' units, and the penalty would favour long columns.
        bool unitColumns = _problem.Request.Count is not null && _problem.Options.RowWeights.Count == 0;
        if (MatrixNorm == 0 || unitColumns != HasUnitColumns)
        {
            (MatrixNorm, HasUnitColumns) = (_problem.Atoms.SpectralNorm(unitColumns, workspace), unitColumns);
            foreach (int row in _problem.Rules.AllowedRows)
            {
                Scales[row] = (unitColumns ? 1 : _problem.Atoms.Lengths[row]) / MatrixNorm;
            }
        }

        Y = workspace.CopyOf(y);
        Y.Scale(1 / signalNorm);
        (_z, _atoms) = (workspace.Matrix<T>(_rows.Length, y.Columns), workspace.Matrix<T>(_rows.Length, y.Rows));
        Clear();
    }

    public void Clear()
    {
        Array.Clear(_isActive);
        Count = 0;
    }

    public bool IsActive(int row) => _isActive[row];

    /// <summary>Makes a row active, at zero.</summary>
    public void Add(int row)
    {
        (_rows[Count], _weights[Count], _isActive[row]) = (row, _problem.Rules.Weights[row], true);
        Vectors.Scale(_problem.Atoms.Rows.Row(row), Scales[row], _atoms.Row(Count));
        _z.Row(Count++).Clear();
    }

    /// <summary>Drops an active row, and puts the last one in its place.</summary>
    public void RemoveAt(int index)
    {
        int last = --Count;
        _isActive[_rows[index]] = false;
        (_rows[index], _weights[index]) = (_rows[last], _weights[last]);
        _z.Row(last).CopyTo(_z.Row(index));
        _atoms.Row(last).CopyTo(_atoms.Row(index));
    }

    /// <summary>‖AZ − Y‖.</summary>
    public double Misfit() => Math.Sqrt(LeastSquares<T>.SquaredResidual(_problem.Algebra, Atoms, Y, Z));
}
