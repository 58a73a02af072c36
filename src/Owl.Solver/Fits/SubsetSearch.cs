using Owl.Solver.Operators;

namespace Owl.Solver.Fits;

/// <summary>Moves on a <see cref="Subset{T}"/>. Each addition is a pass over A.</summary>
internal sealed class SubsetSearch<T> : MoveSearch<T>
    where T : unmanaged, INumberBase<T>
{
    public SubsetSearch(LinearAlgebra<T> algebra, int maxAtoms)
        : this(algebra, new Subset<T>(algebra, maxAtoms))
    {
    }

    public SubsetSearch(LinearAlgebra<T> algebra, Subset<T> subset)
        : base(algebra, subset) => Subset = subset;

    public Subset<T> Subset { get; }

    public static long ScratchElements(long atoms, long capacity, long dimension, long signals) =>
        Subset<T>.ScratchElements(capacity, dimension, signals) + GainTable<T>.ScratchElements(atoms, capacity, dimension, signals);

    /// <summary>Takes storage that the scope owns. Call <see cref="MoveSearch{T}.Start"/> next.</summary>
    public Workspace.Scope Open(IColumns<T> columns, Block<T> y, ReadOnlySpan<bool> allowed, int capacity, bool exchanges = true)
    {
        Workspace.Scope scope = Subset.Open(columns, y, capacity);
        Attach(allowed, exchanges);
        return scope;
    }
}
