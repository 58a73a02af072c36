using Owl.Solver.Problems;

namespace Owl.Solver.Subsets;

/// <summary>The best atom to bring in, the place of the one that it replaces (−1 for none), and the fall in the squared residual.</summary>
internal readonly record struct Move(int Atom, int Index, double Gain)
{
    public bool Exists => Atom >= 0;
}

/// <summary>
/// For every atom, what adding it to a <see cref="Subset{T}"/> would gain, and on request what exchanging
/// it for each chosen atom would. A move costs one pass over the atoms, which the threads share by bands.
/// The figures drift, so <see cref="SubsetSearch{T}"/> checks each move before it trusts it.
/// </summary>
internal sealed class GainTable<T>(Subset<T> subset, int threads) : ITeamWork
    where T : unmanaged, INumberBase<T>
{
    private const int Band = 240;

    private readonly Move[] _best = new Move[threads];
    private LinearAlgebra<T> _algebra = null!;
    private bool[] _allowed = [];

    // Per atom: its squared distance from the chosen atoms, its squared correlation with the residual,
    // and the distance below which it does not count, which is infinite if it is chosen or barred.
    private Block<T> _distances;
    private Block<T> _correlations;
    private Block<T> _floors;

    // Per chosen atom i and atom j: j's coefficient on i, and j's correlation with the residual along row i of Z.
    private Block<T> _shares;
    private Block<T> _crosses;

    private Pass _pass;
    private Block<T> _operand;
    private Addition<T> _addition;
    private int _index;
    private double _dualSquare;
    private double _energy;

    private enum Pass
    {
        Build,
        Add,
        Remove,
        Scan,
    }

    public bool HasExchanges { get; private set; }

    public ReadOnlySpan<T> Distances => _distances.Row(0);

    private static T Floor => Scalar.From<T>(GrowingBasis<T>.Dependent * GrowingBasis<T>.Dependent);

    public static long ScratchElements(long atoms, long capacity, long dimension, long signals) =>
        (atoms * ((2 * capacity) + 3)) + (Band * (capacity + dimension + signals + 2)) + (4 * capacity) + signals;

    /// <summary>Takes storage that lasts until the caller's scope closes. Exchanges are possible with up to this many chosen atoms.</summary>
    public void Reset(LinearAlgebra<T> algebra, bool[] allowed, int exchangeCapacity)
    {
        (_algebra, _allowed) = (algebra, allowed);
        (Workspace workspace, int atoms) = (algebra.Workspace, subset.Atoms.Rows);
        (_distances, _correlations, _floors) = (workspace.Matrix<T>(1, atoms), workspace.Matrix<T>(1, atoms), workspace.Matrix<T>(1, atoms));
        (_shares, _crosses) = (workspace.Matrix<T>(exchangeCapacity, atoms), workspace.Matrix<T>(exchangeCapacity, atoms));
    }

    /// <summary>Computes every figure afresh, given an orthonormal basis of the chosen atoms.</summary>
    public void Build(Block<T> basis, bool exchanges)
    {
        Span<T> floors = _floors.Row(0);
        for (int j = 0; j < floors.Length; j++)
        {
            floors[j] = _allowed[j] ? Floor : Scalar.From<T>(double.PositiveInfinity);
        }

        foreach (int atom in subset.Chosen)
        {
            Bar(atom);
        }

        (HasExchanges, _operand) = (exchanges, basis);
        Run(Pass.Build, subset.Atoms.Columns * (subset.Count + 1L));
    }

    /// <summary>Keeps an atom from being offered, until the next <see cref="Build"/>.</summary>
    public void Bar(int atom) => _floors[0, atom] = Scalar.From<T>(double.PositiveInfinity);

    public bool IsOffered(int atom) => Scalar.Real(_distances[0, atom]) > Scalar.Real(_floors[0, atom]);

    public Move BestAddition()
    {
        double gain = -1;
        ReadOnlySpan<T> distances = Distances;
        return new Move(GainLoops<T>.Best(distances, _correlations.Row(0), _floors.Row(0), distances, distances, 0, 0, 0, ref gain), -1, gain);
    }

    /// <summary>The best exchange whose gain is above the threshold, which may be negative.</summary>
    public Move BestExchange(double threshold)
    {
        Array.Fill(_best, new Move(-1, -1, threshold));
        Run(Pass.Scan, subset.Count);
        Move best = _best[0];
        foreach (Move move in _best)
        {
            best = move.Gain > best.Gain ? move : best;
        }

        return best;
    }

    public void Add(in Addition<T> addition)
    {
        using Workspace.Scope scope = _algebra.Workspace.Open();
        subset.Add(in addition);
        Bar(addition.Atom);
        (_addition, _operand) = (addition, _algebra.Workspace.Matrix<T>(1, subset.Count));
        HasExchanges &= subset.Count <= _shares.Rows;
        for (int i = 0; HasExchanges && i < subset.Count; i++)
        {
            _operand[0, i] = Scalar.Times(Vectors.Dot<T>(subset.Coefficients.Row(i), addition.Values), -addition.Distance);
        }

        Run(Pass.Add, subset.Atoms.Columns);
    }

    /// <summary>Needs <see cref="HasExchanges"/>.</summary>
    public void RemoveAt(int index)
    {
        using Workspace.Scope scope = _algebra.Workspace.Open();
        Block<T> values = _algebra.Workspace.CopyOf(subset.Coefficients.RowRange(index, 1));
        (_index, _dualSquare, _energy, _operand) = (index, subset.DualSquare(index), values.SquaredNorm(), _algebra.Workspace.Matrix<T>(2, subset.Count));
        _floors[0, subset.Chosen[index]] = Floor;
        subset.RemoveAt(index, _operand.Row(0));
        for (int i = 0; i < subset.Count; i++)
        {
            _operand[1, i == index ? subset.Count : i] = Scalar.Times(Vectors.Dot<T>(subset.Coefficients.Row(i), values.Row(0)), 1 / _dualSquare);
        }

        Run(Pass.Remove, 2L * subset.Count);
    }

    public void Run(int part, int parts)
    {
        (int start, int count) = Team.Share(subset.Atoms.Rows, part, parts, 8);
        LinearAlgebra<T> algebra = _algebra.Members[part];
        int band = _pass == Pass.Build ? Band : 4 * Band;
        for (int first = start; first < start + count; first += band)
        {
            using Workspace.Scope scope = algebra.Workspace.Open();
            int width = Math.Min(band, start + count - first);
            switch (_pass)
            {
                case Pass.Build: BuildBand(algebra, first, width); break;
                case Pass.Add: AddBand(algebra.Workspace, first, width); break;
                case Pass.Remove: RemoveBand(first, width); break;
                default: ScanBand(ref _best[part], first, width); break;
            }
        }
    }

    private static Span<T> Part(Block<T> table, int row, int first, int width) => table.Row(row).Slice(first, width);

    private void Run(Pass pass, long operationsPerAtom)
    {
        _pass = pass;
        _algebra.Team.Run(this, _algebra.Team.PartsFor(operationsPerAtom * subset.Atoms.Rows));
    }

    private void BuildBand(LinearAlgebra<T> algebra, int first, int width)
    {
        Block<T> atoms = subset.Atoms.RowRange(first, width), columns = algebra.Workspace.AdjointOf(atoms);
        Block<T> correlations = algebra.Product(subset.Residual, columns), along = algebra.Product(_operand, columns);
        ColumnKernels.SumSquares(correlations, Part(_correlations, 0, first, width));
        if (HasExchanges)
        {
            algebra.Multiply(subset.Duals, columns, _shares.Slice(0, subset.Count, first, width));
            algebra.Multiply(subset.Coefficients, correlations, _crosses.Slice(0, subset.Count, first, width));
        }

        Span<T> distances = Part(_distances, 0, first, width);
        ColumnKernels.SumSquares(along, distances);
        bool losesDigits = false;
        for (int j = 0; j < width; j++)
        {
            distances[j] = T.One - distances[j];
            losesDigits |= Scalar.Real(distances[j]) < 1e-3 && T.IsFinite(_floors[0, first + j]);
        }

        if (losesDigits)
        {
            algebra.Multiply(_operand, along, columns, Adjoint.Left, -1, 1);
            ColumnKernels.SumSquares(columns, distances);
        }
    }

    private void AddBand(Workspace workspace, int first, int width)
    {
        Span<T> share = workspace.Span<T>(width), cross = workspace.Span<T>(width);
        RowKernels.DotPairs(subset.Atoms.RowRange(first, width).View, _addition.Dual, _addition.Pull, share, cross);
        Vectors.Conjugate(share);
        Vectors.Conjugate(cross);
        double distance = _addition.Distance;
        GainLoops<T>.Update(Part(_distances, 0, first, width), Part(_correlations, 0, first, width), share, cross, -distance, -2 * distance, distance * _addition.Gain);
        if (!HasExchanges)
        {
            return;
        }

        int last = subset.Count - 1;
        for (int i = 0; i < last; i++)
        {
            Vectors.Add(Part(_shares, i, first, width), -_addition.Shares[i], share);
            Vectors.Add(Part(_crosses, i, first, width), -_addition.Shares[i], cross, _operand[0, i], share);
        }

        share.CopyTo(Part(_shares, last, first, width));
        Vectors.Sum(cross, -_addition.Gain, share, Part(_crosses, last, first, width));
    }

    private void RemoveBand(int first, int width)
    {
        Span<T> share = Part(_shares, _index, first, width), cross = Part(_crosses, _index, first, width);
        double d = 1 / _dualSquare;
        GainLoops<T>.Update(Part(_distances, 0, first, width), Part(_correlations, 0, first, width), share, cross, d, 2 * d, _energy * d * d);
        int last = subset.Count;
        for (int i = 0; i <= last; i++)
        {
            if (i != _index)
            {
                Vectors.Add(Part(_shares, i, first, width), -_operand[0, i], share);
                Vectors.Add(Part(_crosses, i, first, width), -_operand[0, i], cross, _operand[1, i], share);
            }
        }

        Part(_shares, last, first, width).CopyTo(share);
        Part(_crosses, last, first, width).CopyTo(cross);
    }

    private void ScanBand(ref Move best, int first, int width)
    {
        for (int i = subset.Locked; i < subset.Count; i++)
        {
            double d = 1 / subset.DualSquare(i), cost = subset.RemovalCost(i), gain = best.Gain + cost;
            int found = GainLoops<T>.Best(
                Part(_distances, 0, first, width), Part(_correlations, 0, first, width), Part(_floors, 0, first, width), Part(_shares, i, first, width), Part(_crosses, i, first, width), d, 2 * d, cost * d, ref gain);
            best = found >= 0 && gain - cost > best.Gain ? new Move(first + found, i, gain - cost) : best;
        }
    }
}
