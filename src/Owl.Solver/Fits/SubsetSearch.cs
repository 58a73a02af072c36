using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Fits;

/// <summary>Moves on a <see cref="Subset{T}"/>. Each addition is a pass over A.</summary>
internal sealed class SubsetSearch<T> : MoveSearch<T>, IRecoveryFit<T>
    where T : unmanaged, INumberBase<T>
{
    public SubsetSearch(LinearAlgebra<T> algebra, int maxAtoms)
        : this(algebra, new Subset<T>(algebra, maxAtoms))
    {
    }

    public SubsetSearch(LinearAlgebra<T> algebra, Subset<T> subset)
        : base(algebra, subset) => Subset = subset;

    public Subset<T> Subset { get; }

    public Block<T>? Coefficients => Subset.Coefficients;

    public static long ScratchElements(long atoms, long capacity, long dimension, long signals) =>
        Subset<T>.ScratchElements(capacity, dimension, signals) + GainTable<T>.ScratchElements(atoms, capacity, dimension, signals);

    /// <summary>Takes storage that the scope owns.</summary>
    public Workspace.Scope Open(IColumns<T> columns, Block<T> y, ReadOnlySpan<bool> allowed, int capacity, bool exchanges = true)
    {
        Workspace.Scope scope = Subset.Open(columns, y, capacity);
        Attach(allowed, exchanges);
        return scope;
    }

    public long ScratchElements(Shape shape) => ScratchElements(shape.Columns, shape.Rank, shape.Dimension, Math.Min(shape.Dimension, shape.Signals));

    public Workspace.Scope Open(in Instance<T> instance, Block<T> y) =>
        Open(instance.A, y, instance.Rules.Allowed, Math.Min(instance.A.Dimension, instance.Rules.AllowedRows.Length));

    public (double Nearest, double Farthest) Distances()
    {
        RefreshIfStale();
        (double nearest, double farthest) = (1, 0);
        ReadOnlySpan<T> distances = Table.Distances;
        for (int column = 0; column < distances.Length; column++)
        {
            double distance = Scalar.Real(distances[column]);
            if ((distance < nearest || distance > farthest) && Table.IsOffered(column))
            {
                (nearest, farthest) = (Math.Min(nearest, distance), Math.Max(farthest, distance));
            }
        }

        return (nearest, farthest);
    }
}
