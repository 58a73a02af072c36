using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Fits;

/// <summary>
/// Least squares on a smooth grid, where each row is a source that may lie between columns. That costs one number for each axis, where
/// a second row costs K. Moves are chosen among the columns, and after each one the sources slide.
/// </summary>
internal sealed class SlidingFit<T>(LinearAlgebra<T> algebra, Grid grid, int mostSources) : IRecoveryFit<T>
    where T : unmanaged, INumberBase<T>
{
    /// <summary>Each move costs the cube of their number. More than this are left to the search among the columns.</summary>
    public const int MostSources = 128;

    private readonly SubsetSearch<T> _search = new(algebra, mostSources);
    private readonly int[] _columns = new int[mostSources];
    private readonly ShiftedColumns<T> _shifted = new(mostSources);
    private Instance<T> _instance;
    private Block<T> _y;
    private Block<T> _atoms;
    private Block<double> _offsets;
    private int _count;

    public ReadOnlySpan<int> Chosen => _search.Chosen;

    /// <summary>Each source's offset from its column.</summary>
    public Block<double> Offsets => _offsets.Top(_count);

    public Fit Fit => _search.Fit;

    public int Steps => _search.Steps;

    private Span<int> Columns => _columns.AsSpan(0, _count);

    private double ExactSquared => Math.Pow(Signals<T>.ExactShare, 2) * _search.Subset.SquaredSignal;

    public long ScratchElements(Shape shape)
    {
        long signals = Math.Min(shape.Dimension, shape.Signals), own = mostSources * (shape.Dimension + (4L * grid.Axes) + 2);
        return own + SubsetSearch<T>.ScratchElements(shape.Columns, mostSources, shape.Dimension, signals) + Slider<T>.ScratchElements(grid, mostSources, shape.Dimension, signals);
    }

    public Workspace.Scope Open(in Instance<T> instance, Block<T> y)
    {
        int capacity = Math.Min(mostSources, Math.Min(y.Rows, instance.Rules.AllowedRows.Length));
        (_instance, _y, _count) = (instance, y, 0);
        _shifted.Open(instance.A);
        Workspace.Scope scope = _search.Open(_shifted, y, instance.Rules.Allowed, capacity);
        (_atoms, _offsets) = (algebra.Workspace.Matrix<T>(capacity, y.Rows), algebra.Workspace.Matrix<double>(capacity, grid.Axes));
        return scope;
    }

    public void Set(ReadOnlySpan<int> groups, int locked, int limit = int.MaxValue)
    {
        _count = 0;
        _shifted.Open(_instance.A);
        _search.Subset.Choose(groups, locked, limit);
        Follow();
    }

    /// <summary>Starts from sources that were placed before.</summary>
    public void Set(ReadOnlySpan<int> columns, Block<double> offsets, int locked)
    {
        _count = columns.Length;
        columns.CopyTo(_columns);
        Offsets.CopyFrom(offsets);
        Slide(locked);
    }

    public void Refresh() => _search.Refresh();

    public bool TryAddBest(double threshold) => _search.TryAddBest(threshold) && Follow();

    public Removal RemovalOf(int index) => _search.RemovalOf(index);

    public Removal Weakest() => _search.Weakest();

    public void RemoveAt(int index)
    {
        _search.RemoveAt(index);
        Follow();
    }

    public bool TryExchange()
    {
        // An exchange that fails may still change the order.
        bool isExchanged = _search.TryExchange();
        return (isExchanged || !Chosen.SequenceEqual(Columns)) && Follow() && isExchanged;
    }

    public bool HasRivalWithin(double margin)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        if (_search.HasRivalWithin(margin))
        {
            return true;
        }

        var slider = new Slider<T>(_instance, _y, Columns, Offsets, algebra);
        return !double.IsFinite(slider.Slide(double.PositiveInfinity)) || slider.LeastCostOfANeighbour() < margin;
    }

    public void Kick(ref Shuffler random)
    {
        _search.Kick(ref random);
        Follow();
    }

    public (double Nearest, double Farthest) Distances() => _search.Distances();

    // Takes over the search's columns, each at the offset that it had, and slides them. It is always true.
    private bool Follow()
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        Block<double> before = algebra.Workspace.CopyOf(Offsets);
        _offsets.Top(Chosen.Length).Clear();
        for (int i = 0; i < Chosen.Length; i++)
        {
            if (Columns.IndexOf(Chosen[i]) is >= 0 and int source)
            {
                before.Row(source).CopyTo(_offsets.Row(i));
            }
        }

        _count = Chosen.Length;
        Chosen.CopyTo(_columns);
        Slide(_search.Fit.Locked);
        return true;
    }

    private void Slide(int locked)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        var slider = new Slider<T>(_instance, _y, Columns, Offsets, algebra);
        if (_count > 0)
        {
            slider.Slide(ExactSquared);
        }

        _atoms.Top(_count).CopyFrom(slider.Atoms);
        _shifted.Shift(Columns, _atoms);
        _search.Subset.Choose(Columns, locked);
        _search.Set(Chosen, _search.Fit.Locked);

        // Two sources may have run together.
        if (Chosen.Length < _count)
        {
            Follow();
        }
    }
}
