using Owl.Solver.Execution;
using Owl.Solver.Operators;

namespace Owl.Solver.Model;

/// <summary>Where a method writes the non-zero rows of Z, for unit columns and the scaled signals.</summary>
internal sealed class Answer<T>(Context<T> context)
    where T : unmanaged, INumberBase<T>
{
    // The support, and the one that was saved.
    private Block<int> _supports;
    private Block<T> _storage;
    private Block<T> _savedStorage;
    private int _savedSize;
    private double? _misfitSquared;

    /// <summary>The indices of the non-zero rows, in any order.</summary>
    public ReadOnlySpan<int> Support => _supports.Row(0)[..Values.Rows];

    public Block<T> Values { get; private set; }

    /// <summary>Setting a support clears them.</summary>
    public Findings Findings { get; } = new(context.Shape.Columns);

    public static long ScratchElements(Shape shape) => (2L * shape.Columns * (shape.Signals + shape.Axes + 3)) + (2L * shape.Sensors);

    /// <summary>Starts at Z = 0, with storage that the scope owns.</summary>
    public Workspace.Scope Open(int signals)
    {
        Workspace.Scope scope = context.Workspace.Open();
        _supports = context.Workspace.Matrix<int>(2, context.Shape.Columns);
        _storage = context.Workspace.Matrix<T>(_supports.Columns, signals);
        _savedStorage = context.Workspace.Matrix<T>(_supports.Columns, signals);
        _savedSize = 0;
        Findings.Open(context.Shape.Sensors, context.Shape.Axes, context.Workspace);
        Set([]);
        return scope;
    }

    /// <summary>Names the support, and returns the place for its values.</summary>
    public Block<T> Set(ReadOnlySpan<int> support)
    {
        support.CopyTo(_supports.Row(0));
        _misfitSquared = null;
        Findings.Clear();
        return Values = _storage.Top(support.Length);
    }

    /// <summary>Becomes another answer and its findings, for columns that had other lengths there.</summary>
    public void CopyFrom(Answer<T> other, ReadOnlySpan<double> lengthsThere, ReadOnlySpan<double> lengths)
    {
        Set(other.Support);
        for (int i = 0; i < Values.Rows; i++)
        {
            Vectors.Scale(other.Values.Row(i), lengths[Support[i]] / lengthsThere[Support[i]], Values.Row(i));
        }

        Findings.CopyFrom(other.Findings);
    }

    /// <summary>Turns places in a working set into the columns that stand there.</summary>
    public void Renumber(ReadOnlySpan<int> columnAt)
    {
        foreach (ref int row in _supports.Row(0)[..Values.Rows])
        {
            row = columnAt[row];
        }
    }

    /// <summary>Keeps a copy to fall back on, should what follows be abandoned.</summary>
    public void Save()
    {
        _savedSize = Values.Rows;
        Support.CopyTo(_supports.Row(1));
        _savedStorage.Top(_savedSize).CopyFrom(Values);
    }

    /// <summary>Goes back to the last copy, or else to Z = 0.</summary>
    public void Restore() => Set(_supports.Row(1)[.._savedSize]).CopyFrom(_savedStorage.Top(_savedSize));

    /// <summary>Measures the final values now, while their columns are at hand, so that <see cref="Residual"/> need not gather them again.</summary>
    public void Seal(in Instance<T> instance) => _misfitSquared = MisfitSquared(instance) + instance.Y.OutsideSquared;

    /// <summary>The same, for a method that knows ‖AZ − Y‖² already.</summary>
    public void Seal(double residualSquared) => _misfitSquared = residualSquared;

    /// <summary>‖AZ − Y‖.</summary>
    public double Residual(in Instance<T> instance) => Math.Sqrt(_misfitSquared ?? (MisfitSquared(instance) + instance.Y.OutsideSquared));

    /// <summary>Becomes least squares on this support, under the signs.</summary>
    public void Refit(in Instance<T> instance, ReadOnlySpan<int> support)
    {
        if (instance.Rules.Signs != Signs.Free)
        {
            Seal(NonNegativeRefit<T>.Fit(context, instance, instance.Y.Inside, support, Set(support)) + instance.Y.OutsideSquared);
            return;
        }

        using Workspace.Scope scope = context.Workspace.Open();
        LeastSquares<T>.Solve(context.Algebra, instance.A.AtomsToRead(support, context.Workspace), instance.Y.Inside, Set(support));
    }

    /// <summary>The same on the strongest directions of Y alone, which keeps the noise of the others out of Z. Signs need all of Y.</summary>
    public void Refit(in Frame<T> frame, ReadOnlySpan<int> support, int rank)
    {
        if (frame.Rules.Signs != Signs.Free)
        {
            Refit(frame.Instance, support);
            return;
        }

        using Workspace.Scope scope = context.Workspace.Open();
        Block<T> reduced = context.Workspace.Matrix<T>(support.Length, rank);
        LeastSquares<T>.Solve(context.Algebra, frame.A.AtomsToRead(support, context.Workspace), frame.Spectrum.Reduced(rank), reduced);
        frame.Spectrum.Expand(reduced, Set(support), context.Algebra);
    }

    /// <summary>‖AZ − Y‖², without what lies outside the instance's coordinates.</summary>
    public double MisfitSquared(in Instance<T> instance)
    {
        using Workspace.Scope scope = context.Workspace.Open();
        return LeastSquares<T>.SquaredResidual(context.Algebra, instance.A.AtomsToRead(Support, context.Workspace), instance.Y.Inside, Values);
    }

    /// <summary>The places in the support, from that of the row with the most energy. In new scratch.</summary>
    public Span<int> StrongestFirst()
    {
        Span<int> order = context.Workspace.Span<int>(Values.Rows);
        Span<double> energies = context.Workspace.Span<double>(order.Length);
        RowKernels.SumSquares(Values.View, energies);
        Ordering.Descending(energies, order, context.Workspace);
        return order;
    }

    /// <summary>A copy in new scratch, to go on from.</summary>
    public Start<T> ToStart()
    {
        Span<int> support = context.Workspace.Span<int>(Values.Rows);
        Support.CopyTo(support);
        return new Start<T>(support, context.Workspace.CopyOf(Values));
    }
}
