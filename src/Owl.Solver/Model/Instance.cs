using Owl.Solver.Operators;

namespace Owl.Solver.Model;

/// <summary>The data of one solve, which nothing changes: A, the rules on its rows, and Y in A's coordinates.</summary>
internal readonly struct Instance<T>(Design<T> design, RowRules rules, Signals<T> y)
    where T : unmanaged, INumberBase<T>
{
    public Design<T> Design { get; } = design;

    /// <summary>The design's columns, perhaps with the recent ones at hand, or a working set of them.</summary>
    public IColumns<T> A { get; init; } = design.Columns;

    public RowRules Rules { get; init; } = rules;

    public Signals<T> Y { get; init; } = y;

    /// <summary>The atoms of these columns with an entry for each whitened sensor, in new scratch.</summary>
    public Block<T> SensorAtoms(ReadOnlySpan<int> columns, LinearAlgebra<T> algebra) => SensorAtoms(columns, default, algebra);

    /// <summary>The same for sources at these offsets from them, if there are any.</summary>
    public Block<T> SensorAtoms(ReadOnlySpan<int> columns, Block<double> offsets, LinearAlgebra<T> algebra) =>
        BySensor(Manifold<T>.Atoms(A, Rules.Grid, columns, offsets, algebra.Workspace, out _), algebra);

    /// <summary>Takes rows from the coordinates of A's columns to the whitened sensors, in new scratch if those differ.</summary>
    public Block<T> BySensor(Block<T> atoms, LinearAlgebra<T> algebra) => Design.Range is { } range ? algebra.Product(atoms, range) : atoms;

    /// <summary>The reverse, for rows to probe A with.</summary>
    public Block<T> FromSensors(Block<T> rows, LinearAlgebra<T> algebra) => Design.Range is { } range ? algebra.Product(rows, range, Adjoint.Right) : rows;

    /// <summary>The same instance in coordinates whose number is the rank of A, in new scratch.</summary>
    public Instance<T> InRange(LinearAlgebra<T> algebra)
    {
        Design<T> stored = Design.InRange(algebra);
        return stored == Design ? this : new(stored, Rules, Y.Within(stored.Range, algebra));
    }
}
