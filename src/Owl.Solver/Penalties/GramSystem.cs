using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Penalties;

/// <summary>Z on a working set, with the inner products that stand in for the set's columns. Rows of Z are held as the columns of Zᴴ.</summary>
internal sealed class GramSystem<T>(Context<T> context, WorkingSet<T> set)
    where T : unmanaged, INumberBase<T>
{
    // A Gram matrix of this order still lies in the last cache. It is not a power of two, which would crowd the others.
    private const int RoomyCapacity = 2040;

    private Block<T> _gram;
    private Block<T> _z;
    private Block<T> _targets;
    private Block<T> _slopes;

    // The inner products are computed only when a solver asks, and are known for this many places.
    private int _known;

    public int Count { get; private set; }

    /// <summary>The most places for which it can hold the inner products.</summary>
    public int Capacity { get; } = CapacityFor(context.Shape);

    /// <summary>Yᴴ.</summary>
    public Block<T> YAdjoint { get; private set; }

    /// <summary>Zᴴ.</summary>
    public Block<T> ZAdjoint => _z.Left(Count);

    /// <summary>ÂᴴÂ, after <see cref="Refresh"/>.</summary>
    public Block<T> Gram => _gram.Slice(0, Count, 0, Count);

    /// <summary>(ÂᴴY)ᴴ, after <see cref="Refresh"/>.</summary>
    public Block<T> Targets => _targets.Left(Count);

    /// <summary>(Âᴴ(Y − ÂZ))ᴴ, after <see cref="Refresh"/>.</summary>
    public Block<T> Slopes => _slopes.Left(Count);

    /// <summary>Whether the penalty is a sum over single real numbers.</summary>
    public bool IsScalar => _z.Rows == 1 && Scalar.Parts<T>() == 1 && set.Rules is { HasGroups: false, Signs: not Signs.Simplex };

    public static int CapacityFor(Shape shape) => Math.Min(shape.Room, Math.Max(RoomyCapacity, 2 * shape.Rank));

    public static long ScratchElements(long places, long capacity, long dimension, long signals) => (capacity * capacity) + (signals * ((3 * places) + dimension));

    /// <summary>Starts with no places, and with storage that the scope owns.</summary>
    public Workspace.Scope Open(Block<T> y)
    {
        Workspace workspace = context.Workspace;
        Workspace.Scope scope = workspace.Open();
        YAdjoint = workspace.AdjointOf(y);
        _gram = workspace.Matrix<T>(Capacity, Capacity);
        _z = workspace.Matrix<T>(y.Columns, set.Capacity);
        _targets = workspace.Matrix<T>(y.Columns, Capacity);
        _slopes = workspace.Matrix<T>(y.Columns, Capacity);
        (Count, _known) = (0, 0);
        return scope;
    }

    /// <summary>Takes in the columns that were added to the set, with rows of zero.</summary>
    public void Extend()
    {
        _z.ColumnRange(Count, set.Count - Count).Clear();
        Count = set.Count;
    }

    /// <summary>Keeps only the marked places, here and in the set. The required ones must be marked.</summary>
    public void Keep(ReadOnlySpan<bool> marks)
    {
        set.Keep(marks);
        ReadOnlySpan<bool> known = marks[.._known];
        _known = 0;
        for (int place = 0; place < known.Length; place++)
        {
            if (known[place])
            {
                Compact(_gram.Row(place), known, _gram.Row(_known++));
            }
        }

        for (int k = 0; k < _z.Rows; k++)
        {
            Compact(_z.Row(k), marks, _z.Row(k));
            Compact(_targets.Row(k), known, _targets.Row(k));
        }

        Count = set.Count;
    }

    /// <summary>Lets go of the inner products, which cost something to keep.</summary>
    public void Forget() => _known = 0;

    /// <summary>Computes the inner products that are missing, and the slopes at the present Z.</summary>
    public void Refresh()
    {
        if (_known < Count)
        {
            AddInnerProducts(Count - _known);
        }

        Slopes.CopyFrom(Targets);
        if (!IsScalar)
        {
            context.Algebra.Multiply(ZAdjoint, Gram, Slopes, Adjoint.None, -1, 1);
            return;
        }

        // This product is bound by memory, so it pays to skip the zeros.
        Span<T> z = ZAdjoint.Row(0), slopes = Slopes.Row(0);
        for (int place = 0; place < z.Length; place++)
        {
            if (!T.IsZero(z[place]))
            {
                Vectors.Add(slopes, -z[place], _gram.Row(place)[..Count]);
            }
        }
    }

    /// <summary>At a Z with these slopes, and without its constant, ½‖Y‖².</summary>
    public double Objective(Block<T> zAdjoint, Block<T> slopes, in LassoPenalty<T> penalty) =>
        penalty.Value(zAdjoint) - (0.5 * (zAdjoint.Inner(Targets) + zAdjoint.Inner(slopes)));

    // Few places go at a time, so the rest move in long runs.
    private static void Compact(ReadOnlySpan<T> values, ReadOnlySpan<bool> marks, Span<T> target)
    {
        for (int first = 0, kept = 0; first < marks.Length;)
        {
            int run = marks[first..].IndexOf(false) is >= 0 and int length ? length : marks.Length - first;
            values.Slice(first, run).CopyTo(target[kept..]);
            (first, kept) = (first + run + 1, kept + run);
        }
    }

    private void AddInnerProducts(int added)
    {
        LinearAlgebra<T> algebra = context.Algebra;
        Block<T> atoms = set.Atoms.RowRange(_known, added);
        algebra.Multiply(set.Atoms.Top(_known), atoms, _gram.Slice(0, _known, _known, added), Adjoint.Right);
        _gram.Slice(_known, added, 0, _known).CopyAdjointFrom(_gram.Slice(0, _known, _known, added));
        algebra.Gram(atoms, _gram.Slice(_known, added, _known, added), Adjoint.Right);
        _gram.Slice(_known, added, _known, added).MirrorUpper();
        set.Probe(YAdjoint, _known, _targets.ColumnRange(_known, added), algebra);
        _known = Count;
    }
}
