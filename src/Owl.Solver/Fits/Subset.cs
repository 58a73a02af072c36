using System.Runtime.CompilerServices;
using Owl.Solver.Operators;

namespace Owl.Solver.Fits;

/// <summary>
/// Least squares that holds the atoms, their duals and the residual themselves, and so keeps its digits however
/// nearly dependent the atoms are. All vectors of the measurement space are rows here, as the atoms are.
/// </summary>
internal class Subset<T>(LinearAlgebra<T> algebra, int maxAtoms) : Fitting<T>(algebra, maxAtoms)
    where T : unmanaged, INumberBase<T>
{
    // A squared distance below this has lost digits, if it was found by subtracting from 1.
    private const double Cancelling = 1e-3;
    private const int MostGathered = 240;

    private IColumns<T>? _columns;

    // Columns that are stored as atoms are read where they lie. Others are copied, in the order of the chosen.
    private bool _isInPlace;
    private Block<T> _atoms;
    private Block<T> _signals;
    private Block<T> _duals;

    // An orthonormal basis, the residual and the duals lie one after another, so that A is asked once for each band of the table.
    // The basis ends where the residual begins.
    private Block<T> _stack;

    // Whether the chosen atoms were factored together, and none has come or gone since.
    private bool _isFresh;

    /// <summary>(Y − AZ)ᴴ.</summary>
    public Block<T> Residual { get; private set; }

    public override double LeastDistance => GrowingBasis<T>.Dependent * GrowingBasis<T>.Dependent;

    public override int ProbeCost => _atoms.Columns;

    public override int Grain => Columns.Grain;

    private IColumns<T> Columns => _columns ?? throw new InvalidOperationException("The subset was never opened.");

    private Block<T> Duals => _duals.Top(Count);

    // As of the last Choose.
    private Block<T> Basis => _stack.RowRange(Capacity - Count, Count);

    public static long ScratchElements(long capacity, long dimension, long signals) =>
        (3 * dimension * signals) + (capacity * ((4 * dimension) + (3 * signals) + (2 * capacity) + 8));

    /// <summary>Starts empty, with storage that the scope owns.</summary>
    public Workspace.Scope Open(IColumns<T> columns, Block<T> y, int capacity)
    {
        Workspace workspace = Algebra.Workspace;
        Workspace.Scope scope = workspace.Open();
        (_columns, _isInPlace) = (columns, columns.InPlace is not null);
        _signals = workspace.AdjointOf(y);
        _atoms = columns.InPlace ?? workspace.Matrix<T>(capacity, y.Rows);
        _stack = workspace.Matrix<T>((2 * capacity) + y.Columns, y.Rows);
        _duals = _stack.RowRange(capacity + y.Columns, capacity);
        AllCoefficients = workspace.Matrix<T>(capacity, y.Columns);
        Residual = _stack.RowRange(capacity, y.Columns);
        Residual.CopyFrom(_signals);
        (Count, Locked, _isFresh) = (0, 0, false);
        SquaredResidual = SquaredSignal = _signals.SquaredNorm();
        return scope;
    }

    /// <summary>As <see cref="Set"/>, and returns an orthonormal basis of the chosen atoms, which holds until they are next set.</summary>
    public virtual Block<T> Choose(ReadOnlySpan<int> candidates, int locked, int limit = int.MaxValue)
    {
        Workspace workspace = Algebra.Workspace;
        (Count, Locked) = (Math.Min(Math.Min(limit, Capacity), candidates.Length), locked);
        Block<T> basis = Basis;
        Columns.Gather(candidates[..Count], basis);
        Keep(basis, 0);
        using Workspace.Scope scope = workspace.Open();
        Block<T> factor = Algebra.Gram(basis, Adjoint.Right);
        _isFresh = Count == 0 || (Algebra.Cholesky(factor) && LeastSquares<T>.IsWellConditioned(factor));
        if (_isFresh)
        {
            candidates[..Count].CopyTo(Places);
            Locked = Math.Min(locked, Count);
            Algebra.Solve(factor, basis, adjoint: true);
        }
        else
        {
            TakeIndependent(candidates, locked);
            basis = Basis;
            Columns.Gather(Chosen, Duals);
            Keep(Duals, 0);
            factor = Algebra.Product(basis, Duals, Adjoint.Right);
        }

        Duals.CopyFrom(basis);
        Algebra.Solve(factor, Duals, adjoint: false);
        Algebra.Multiply(Duals, _signals, Coefficients, Adjoint.Right);
        Residual.CopyFrom(_signals);
        Block<T> along = workspace.Matrix<T>(Residual.Rows, Count);
        for (int pass = 0; pass < 2; pass++)
        {
            Algebra.Multiply(Residual, basis, along, Adjoint.Right);
            Algebra.Multiply(along, basis, Residual, Adjoint.None, -1, 1);

            // A second pass matters only to a residual near rounding error.
            if (Residual.SquaredNorm() > 1e-4 * SquaredSignal)
            {
                break;
            }
        }

        Measure();
        return basis;
    }

    public override void Set(ReadOnlySpan<int> candidates, int locked, int limit = int.MaxValue)
    {
        if (_isFresh && limit >= Count && candidates.SequenceEqual(Chosen))
        {
            Locked = Math.Min(locked, Count);
            return;
        }

        Choose(candidates, locked, limit);
    }

    public override void Fill(in TableBand<T> band, LinearAlgebra<T> member)
    {
        // A working set begins with its support, which is most of it.
        int known = band.FillLeading(Chosen);
        if (known < band.Width)
        {
            FillByProbes(band.From(known), member);
        }
    }

    public override void Probe(in Addition<T> addition, int first, Block<T> products, LinearAlgebra<T> member) =>
        Columns.Probe(addition.Vectors.Top(2), first, products, member);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override Addition<T> Examine(int column)
    {
        Workspace workspace = Algebra.Workspace;

        // The dual, the residual's rows combined by the new row of Z, and the atom itself.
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
                Vectors.Add(outside, -Scalar.Conjugate(shares[1, i]), _atoms.Row(_isInPlace ? Places[i] : i));
            }

            distance = Vectors.SquaredNorm<T>(outside);
        }

        if (!(distance > LeastDistance) || Count == Capacity)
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
    public override void Add(in Addition<T> addition)
    {
        ReadOnlySpan<T> dual = addition.Vectors.Row(0), values = addition.Values;
        for (int i = 0; i < Count; i++)
        {
            Vectors.Add(_duals.Row(i), -addition.Shares[i], dual);
            Vectors.Add(AllCoefficients.Row(i), -addition.Shares[i], values);
        }

        for (int t = 0; t < values.Length; t++)
        {
            Vectors.Add(Residual.Row(t), Scalar.Times(Scalar.Conjugate(values[t]), -addition.Distance), dual);
        }

        Keep(addition.Vectors.RowRange(2, 1), Count);
        dual.CopyTo(_duals.Row(Count));
        values.CopyTo(AllCoefficients.Row(Count));
        Places[Count++] = addition.Column;
        _isFresh = false;
        Measure();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void RemoveAt(int index, Span<T> shares)
    {
        Span<T> dual = _duals.Row(index), values = AllCoefficients.Row(index);
        double perSquare = 1 / DualSquares[index];
        for (int i = 0; i < Count; i++)
        {
            shares[i] = i == index ? T.Zero : Scalar.Times(Vectors.Dot<T>(_duals.Row(i), dual), perSquare);
            Vectors.Add(_duals.Row(i), -shares[i], dual);
            Vectors.Add(AllCoefficients.Row(i), -shares[i], values);
        }

        for (int t = 0; t < values.Length; t++)
        {
            Vectors.Add(Residual.Row(t), Scalar.Times(Scalar.Conjugate(values[t]), perSquare), dual);
        }

        Places[index] = Places[--Count];
        Keep(_atoms.RowRange(Count, 1), index);
        _duals.Row(Count).CopyTo(dual);
        AllCoefficients.Row(Count).CopyTo(values);
        _isFresh = false;
        Measure();
    }

    private void Keep(Block<T> atoms, int first)
    {
        if (!_isInPlace)
        {
            _atoms.RowRange(first, atoms.Rows).CopyFrom(atoms);
        }
    }

    private void FillByProbes(in TableBand<T> band, LinearAlgebra<T> member)
    {
        Block<T> probes = _stack.RowRange(Capacity - Count, Count + Residual.Rows + band.Shares.Rows);
        Block<T> products = member.Workspace.Matrix<T>(probes.Rows, band.Width), correlations = products.RowRange(Count, Residual.Rows);
        Columns.Probe(probes, band.First, products, member);
        ColumnKernels.SumSquares(correlations, band.Correlations);
        if (band.Shares.Rows > 0)
        {
            band.Shares.CopyFrom(products.RowRange(Count + Residual.Rows, Count));
            member.Multiply(Coefficients, correlations, band.Crosses);
        }

        for (int first = 0; first < band.Width; first += MostGathered)
        {
            int width = Math.Min(MostGathered, band.Width - first);
            FillDistances(band.First + first, products.Slice(0, Count, first, width), band.Distances.Slice(first, width), band.Floors[first..], member);
        }
    }

    // From a run of atoms' coordinates in the basis.
    private void FillDistances(int first, Block<T> along, Span<T> distances, ReadOnlySpan<T> floors, LinearAlgebra<T> member)
    {
        ColumnKernels.SumSquares(along, distances);
        bool losesDigits = false;
        for (int j = 0; j < distances.Length; j++)
        {
            distances[j] = T.One - distances[j];
            losesDigits |= Scalar.Real(distances[j]) < Cancelling && T.IsFinite(floors[j]);
        }

        if (losesDigits)
        {
            using Workspace.Scope scope = member.Workspace.Open();
            Block<T> outside = member.Workspace.Matrix<T>(distances.Length, _atoms.Columns);
            Columns.GatherRun(first, outside, member.Workspace);
            member.Multiply(along, Basis, outside, Adjoint.Left, -1, 1);
            for (int j = 0; j < distances.Length; j++)
            {
                distances[j] = Scalar.From<T>(Vectors.SquaredNorm<T>(outside.Row(j)));
            }
        }
    }

    private void TakeIndependent(ReadOnlySpan<int> candidates, int locked)
    {
        var basis = new GrowingBasis<T>(Basis);
        Locked = 0;
        for (int i = 0; i < candidates.Length && !basis.IsFull; i++)
        {
            if (basis.TryAdd(Columns, candidates[i]))
            {
                Places[basis.Count - 1] = candidates[i];
                Locked += i < locked ? 1 : 0;
            }
        }

        Count = basis.Count;
        Basis.CopyFrom(basis.Rows);
    }

    private void Measure()
    {
        RowKernels.SumSquares(Duals.View, DualSquares.AsSpan(0, Count));
        RowKernels.SumSquares(Coefficients.View, Energies.AsSpan(0, Count));
        SquaredResidual = Residual.SquaredNorm();
    }
}
