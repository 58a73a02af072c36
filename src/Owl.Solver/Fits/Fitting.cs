namespace Owl.Solver.Fits;

/// <summary>A band of the columns of a <see cref="GainTable{T}"/>, to be filled. Shares and crosses have no rows unless exchanges are wanted.</summary>
internal readonly ref struct TableBand<T>(int first, Span<T> distances, Span<T> correlations, ReadOnlySpan<T> floors, Block<T> shares, Block<T> crosses)
    where T : unmanaged, INumberBase<T>
{
    public int First { get; } = first;

    public Span<T> Distances { get; } = distances;

    public Span<T> Correlations { get; } = correlations;

    public ReadOnlySpan<T> Floors { get; } = floors;

    public Block<T> Shares { get; } = shares;

    public Block<T> Crosses { get; } = crosses;

    public int Width => Distances.Length;

    /// <summary>The band without its first so many columns.</summary>
    public TableBand<T> From(int offset) => new(
        First + offset, Distances[offset..], Correlations[offset..], Floors[offset..],
        Shares.ColumnRange(offset, Width - offset), Crosses.ColumnRange(offset, Width - offset));

    /// <summary>Fills the band's first columns for as long as they are among the chosen atoms, and returns how many those are.</summary>
    public int FillLeading(ReadOnlySpan<int> chosen)
    {
        int count = 0;
        while (count < Width && chosen.Contains(First + count))
        {
            count++;
        }

        // A chosen atom lies in the span, and is all its own share.
        Distances[..count].Clear();
        Correlations[..count].Clear();
        for (int i = 0; i < Shares.Rows; i++)
        {
            Shares.Row(i)[..count].Clear();
            Crosses.Row(i)[..count].Clear();
            if (chosen[i] >= First && chosen[i] < First + count)
            {
                Shares[i, chosen[i] - First] = T.One;
            }
        }

        return count;
    }
}

/// <summary>
/// Least squares of Y on a set of unit atoms, kept up to date as atoms come and go. Dual i is orthogonal
/// to every chosen atom but atom i, with which its inner product is 1.
/// </summary>
internal abstract class Fitting<T>(LinearAlgebra<T> algebra, int maxAtoms)
    where T : unmanaged, INumberBase<T>
{
    public int Count { get; protected set; }

    public int Capacity => AllCoefficients.Rows;

    /// <summary>The first this many chosen atoms are never removed.</summary>
    public int Locked { get; protected set; }

    public ReadOnlySpan<int> Chosen => Places.AsSpan(0, Count);

    /// <summary>The rows of Z.</summary>
    public Block<T> Coefficients => AllCoefficients.Top(Count);

    public double SquaredResidual { get; protected set; }

    public double SquaredSignal { get; protected set; }

    /// <summary>An atom closer than this, squared, to the chosen ones counts as dependent on them.</summary>
    public abstract double LeastDistance { get; }

    /// <summary>The multiply-adds that <see cref="Probe"/> spends on one column.</summary>
    public abstract int ProbeCost { get; }

    /// <summary>The multiply-adds that it has spent apart from the probes.</summary>
    public virtual double OtherWork => 0;

    /// <summary>A probe of fewer columns than this saves little.</summary>
    public virtual int Grain => 1;

    /// <summary>After so many moves, the table has drifted enough to be built afresh.</summary>
    public virtual int MovesBetweenRefreshes => 200;

    protected LinearAlgebra<T> Algebra { get; } = algebra;

    protected int[] Places { get; } = new int[maxAtoms];

    protected double[] DualSquares { get; } = new double[maxAtoms];

    protected double[] Energies { get; } = new double[maxAtoms];

    protected Block<T> AllCoefficients { get; set; }

    /// <summary>‖dual‖²: the reciprocal of the atom's squared distance from the others.</summary>
    public double DualSquare(int index) => DualSquares[index];

    /// <summary>How much the squared residual would rise without this atom.</summary>
    public double RemovalCost(int index) => Energies[index] / DualSquares[index];

    /// <summary>The place of the unlocked atom that is missed least, or −1.</summary>
    public int CheapestRemoval()
    {
        (int cheapest, double least) = (-1, double.PositiveInfinity);
        for (int i = Locked; i < Count; i++)
        {
            double cost = RemovalCost(i);
            (cheapest, least) = cost < least ? (i, cost) : (cheapest, least);
        }

        return cheapest;
    }

    /// <summary>Factors afresh, from the first <paramref name="limit"/> candidates that are independent of those before them.</summary>
    /// <param name="candidates">Columns in order of preference. They may be <see cref="Chosen"/> itself.</param>
    /// <param name="locked">How many of the first candidates must stay.</param>
    /// <param name="limit">The most to take.</param>
    public abstract void Set(ReadOnlySpan<int> candidates, int locked, int limit = int.MaxValue);

    /// <summary>As <see cref="Set"/>, and makes ready for <see cref="Fill"/> with new scratch.</summary>
    public virtual void SetForTable(ReadOnlySpan<int> candidates, int locked) => Set(candidates, locked);

    /// <summary>Computes a band of the table afresh. Threads may fill different bands at once.</summary>
    public abstract void Fill(in TableBand<T> band, LinearAlgebra<T> member);

    /// <summary>Works out what adding this column would do, in new scratch, and changes nothing.</summary>
    public abstract Addition<T> Examine(int column);

    public abstract void Add(in Addition<T> addition);

    /// <summary>After an addition: each column's coefficient on the new atom, and its correlation with the old residual along the new row of Z.</summary>
    public abstract void Probe(in Addition<T> addition, int first, Block<T> products, LinearAlgebra<T> member);

    /// <summary>Removes the atom at this place, and puts the last one there.</summary>
    /// <param name="index">Its place in <see cref="Chosen"/>.</param>
    /// <param name="shares">Receives, by the old places, how much of its dual each other dual lost.</param>
    public abstract void RemoveAt(int index, Span<T> shares);

    public void RemoveAt(int index)
    {
        using Workspace.Scope scope = Algebra.Workspace.Open();
        RemoveAt(index, Algebra.Workspace.Span<T>(Count));
    }
}
