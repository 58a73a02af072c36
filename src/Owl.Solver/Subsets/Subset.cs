using System.Runtime.CompilerServices;
using Owl.Solver.Model;

namespace Owl.Solver.Subsets;

/// <summary>
/// Least squares of Y on a set of unit atoms, kept up to date as atoms come and go. It holds the dual
/// basis: dual i is orthogonal to every chosen atom but atom i, with which its inner product is 1.
/// All vectors of the measurement space are rows here, as the atoms are.
/// </summary>
internal sealed class Subset<T>(LinearAlgebra<T> algebra, int maxAtoms)
    where T : unmanaged, INumberBase<T>
{
    private readonly int[] _chosen = new int[maxAtoms];
    private readonly double[] _dualSquares = new double[maxAtoms];
    private readonly double[] _energies = new double[maxAtoms];
    private IColumns<T>? _columns;
    private Block<T> _atoms;
    private Block<T> _signals;
    private Block<T> _duals;
    private Block<T> _coefficients;

    public IColumns<T> Columns => _columns ?? throw new InvalidOperationException("The subset was never opened.");

    public int Count { get; private set; }

    public int Capacity => _duals.Rows;

    /// <summary>The first this many chosen atoms are never removed.</summary>
    public int Locked { get; private set; }

    public ReadOnlySpan<int> Chosen => _chosen.AsSpan(0, Count);

    public Block<T> Duals => _duals.Top(Count);

    /// <summary>The rows of Z.</summary>
    public Block<T> Coefficients => _coefficients.Top(Count);

    /// <summary>(Y − AZ)ᴴ.</summary>
    public Block<T> Residual { get; private set; }

    public double SquaredResidual { get; private set; }

    public double SquaredSignal { get; private set; }

    public static long ScratchElements(long capacity, long dimension, long signals) =>
        (3 * dimension * signals) + (capacity * ((4 * dimension) + (3 * signals) + (2 * capacity) + 8));

    /// <summary>Starts empty, with storage that the scope owns.</summary>
    public Workspace.Scope Open(IColumns<T> columns, Block<T> y, int capacity)
    {
        Workspace workspace = algebra.Workspace;
        Workspace.Scope scope = workspace.Open();
        _columns = columns;
        _signals = workspace.AdjointOf(y);
        _atoms = workspace.Matrix<T>(capacity, y.Rows);
        _duals = workspace.Matrix<T>(capacity, y.Rows);
        _coefficients = workspace.Matrix<T>(capacity, y.Columns);
        Residual = workspace.CopyOf(_signals);
        (Count, Locked) = (0, 0);
        SquaredResidual = SquaredSignal = _signals.SquaredNorm();
        return scope;
    }

    /// <summary>‖dual‖²: the reciprocal of the atom's squared distance from the others.</summary>
    public double DualSquare(int index) => _dualSquares[index];

    /// <summary>How much the squared residual would rise without this atom.</summary>
    public double RemovalCost(int index) => _energies[index] / _dualSquares[index];

    /// <summary>The place of the unlocked atom that is missed least, or −1.</summary>
    public int CheapestRemoval()
    {
        (int cheapest, double cost) = (-1, double.PositiveInfinity);
        for (int i = Locked; i < Count; i++)
        {
            (cheapest, cost) = RemovalCost(i) < cost ? (i, RemovalCost(i)) : (cheapest, cost);
        }

        return cheapest;
    }

    /// <summary>What <see cref="CheapestRemoval"/> would cost, or infinity if every atom is locked.</summary>
    public double CheapestCost() => CheapestRemoval() is >= 0 and int index ? RemovalCost(index) : double.PositiveInfinity;

    /// <summary>Factors afresh, from the first <paramref name="limit"/> candidates that are independent of those before them.</summary>
    /// <param name="candidates">Atoms in order of preference. They may be <see cref="Chosen"/> itself.</param>
    /// <param name="locked">How many of the first candidates must stay.</param>
    /// <param name="limit">The most atoms to take.</param>
    /// <returns>An orthonormal basis of the chosen atoms, in new scratch.</returns>
    public Block<T> Choose(ReadOnlySpan<int> candidates, int locked, int limit = int.MaxValue)
    {
        Workspace workspace = algebra.Workspace;
        (Count, Locked) = (Math.Min(Math.Min(limit, Capacity), candidates.Length), locked);
        Columns.Gather(candidates[..Count], _atoms.Top(Count));
        Block<T> basis = workspace.CopyOf(_atoms.Top(Count));
        using Workspace.Scope scope = workspace.Open();
        Block<T> factor = algebra.Gram(basis, Adjoint.Right);
        if (Count == 0 || (algebra.Cholesky(factor) && LeastSquares<T>.IsWellConditioned(factor)))
        {
            candidates[..Count].CopyTo(_chosen);
            Locked = Math.Min(locked, Count);
            algebra.Solve(factor, basis, adjoint: true);
        }
        else
        {
            basis = TakeIndependent(candidates, locked, basis);
            Columns.Gather(Chosen, _atoms.Top(Count));
            factor = algebra.Product(basis, _atoms.Top(Count), Adjoint.Right);
        }

        Duals.CopyFrom(basis);
        algebra.Solve(factor, Duals, adjoint: false);
        algebra.Multiply(Duals, _signals, Coefficients, Adjoint.Right);
        Residual.CopyFrom(_signals);
        Block<T> along = workspace.Matrix<T>(Residual.Rows, Count);
        for (int pass = 0; pass < 2; pass++)
        {
            algebra.Multiply(Residual, basis, along, Adjoint.Right);
            algebra.Multiply(along, basis, Residual, Adjoint.None, -1, 1);

            // A second pass matters only to a residual near rounding error.
            if (Residual.SquaredNorm() > 1e-4 * SquaredSignal)
            {
                break;
            }
        }

        Measure();
        return basis;
    }

    /// <summary>As <see cref="Choose"/>, for a caller that does not need the basis.</summary>
    public void Set(ReadOnlySpan<int> candidates, int locked, int limit = int.MaxValue)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        Choose(candidates, locked, limit);
    }

    /// <summary>Works out what adding this atom would do, in new scratch, and changes nothing.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Addition<T> Examine(int column)
    {
        Workspace workspace = algebra.Workspace;
        Block<T> vectors = workspace.Matrix<T>(3, _atoms.Columns);
        Block<T> shares = workspace.Matrix<T>(3, Count);
        Block<T> row = workspace.Matrix<T>(2, Residual.Rows);
        Span<T> outside = vectors.Row(0), pull = vectors.Row(1), values = row.Row(0);
        Columns.Gather([column], vectors.RowRange(2, 1));
        vectors.Row(2).CopyTo(outside);
        shares.Row(0).Clear();
        double distance = 1;
        for (int pass = 0; pass < 2 && (pass == 0 || distance < 0.25); pass++)
        {
            RowKernels.DotPairs(Duals.View, outside, outside, shares.Row(1), shares.Row(2));
            Vectors.Add(shares.Row(0), T.One, shares.Row(1));
            for (int i = 0; i < Count; i++)
            {
                Vectors.Add(outside, -Scalar.Conjugate(shares[1, i]), _atoms.Row(i));
            }

            distance = Vectors.SquaredNorm<T>(outside);
        }

        if (!(distance > GrowingBasis<T>.Dependent * GrowingBasis<T>.Dependent) || Count == Capacity)
        {
            return new Addition<T>(column, 0, 0, vectors, shares, row);
        }

        Vectors.Scale(outside, 1 / distance);
        RowKernels.DotPairs(Residual.View, outside, outside, values, row.Row(1));
        Vectors.Conjugate(values);
        pull.Clear();
        for (int t = 0; t < values.Length; t++)
        {
            Vectors.Add(pull, values[t], Residual.Row(t));
        }

        return new Addition<T>(column, distance, distance * Vectors.SquaredNorm<T>(values), vectors, shares, row);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(in Addition<T> addition)
    {
        ReadOnlySpan<T> dual = addition.Dual, values = addition.Values;
        for (int i = 0; i < Count; i++)
        {
            Vectors.Add(_duals.Row(i), -addition.Shares[i], dual);
            Vectors.Add(_coefficients.Row(i), -addition.Shares[i], values);
        }

        for (int t = 0; t < values.Length; t++)
        {
            Vectors.Add(Residual.Row(t), Scalar.Times(Scalar.Conjugate(values[t]), -addition.Distance), dual);
        }

        addition.Vector.CopyTo(_atoms.Row(Count));
        dual.CopyTo(_duals.Row(Count));
        values.CopyTo(_coefficients.Row(Count));
        _chosen[Count++] = addition.Column;
        Measure();
    }

    /// <summary>Removes the atom at this place, and puts the last one there.</summary>
    /// <param name="index">Its place in <see cref="Chosen"/>.</param>
    /// <param name="shares">Receives, by the old places, how much of its dual each other dual lost.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void RemoveAt(int index, Span<T> shares)
    {
        Span<T> dual = _duals.Row(index), values = _coefficients.Row(index);
        double perSquare = 1 / _dualSquares[index];
        for (int i = 0; i < Count; i++)
        {
            shares[i] = i == index ? T.Zero : Scalar.Times(Vectors.Dot<T>(_duals.Row(i), dual), perSquare);
            Vectors.Add(_duals.Row(i), -shares[i], dual);
            Vectors.Add(_coefficients.Row(i), -shares[i], values);
        }

        for (int t = 0; t < values.Length; t++)
        {
            Vectors.Add(Residual.Row(t), Scalar.Times(Scalar.Conjugate(values[t]), perSquare), dual);
        }

        _chosen[index] = _chosen[--Count];
        _atoms.Row(Count).CopyTo(_atoms.Row(index));
        _duals.Row(Count).CopyTo(dual);
        _coefficients.Row(Count).CopyTo(values);
        Measure();
    }

    public void RemoveAt(int index)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        RemoveAt(index, algebra.Workspace.Span<T>(Count));
    }

    private Block<T> TakeIndependent(ReadOnlySpan<int> candidates, int locked, Block<T> storage)
    {
        var basis = new GrowingBasis<T>(storage);
        Locked = 0;
        for (int i = 0; i < candidates.Length && !basis.IsFull; i++)
        {
            if (basis.TryAdd(Columns, candidates[i]))
            {
                _chosen[basis.Count - 1] = candidates[i];
                Locked += i < locked ? 1 : 0;
            }
        }

        Count = basis.Count;
        return basis.Rows;
    }

    private void Measure()
    {
        RowKernels.SumSquares(Duals.View, _dualSquares.AsSpan(0, Count));
        RowKernels.SumSquares(Coefficients.View, _energies.AsSpan(0, Count));
        SquaredResidual = Residual.SquaredNorm();
    }
}
