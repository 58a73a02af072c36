namespace Owl.Solver.Model;

/// <summary>Where a method writes the non-zero rows of Z, for unit columns and the scaled signals.</summary>
internal sealed class Answer<T>(LinearAlgebra<T> algebra, int columns)
    where T : unmanaged, INumberBase<T>
{
    private readonly int[] _support = new int[columns];
    private Block<T> _storage;

    /// <summary>The indices of the non-zero rows, in any order.</summary>
    public ReadOnlySpan<int> Support => _support.AsSpan(0, Values.Rows);

    public Block<T> Values { get; private set; }

    /// <summary>Starts at Z = 0, with storage that the scope owns.</summary>
    public Workspace.Scope Open(int signals)
    {
        Workspace.Scope scope = algebra.Workspace.Open();
        _storage = algebra.Workspace.Matrix<T>(_support.Length, signals);
        Set([]);
        return scope;
    }

    /// <summary>Names the support, and returns the place for its values.</summary>
    public Block<T> Set(ReadOnlySpan<int> support)
    {
        support.CopyTo(_support);
        return Values = _storage.Top(support.Length);
    }

    /// <summary>Becomes least squares on this support.</summary>
    public void Refit(in Instance<T> instance, ReadOnlySpan<int> support)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        LeastSquares<T>.Solve(algebra, instance.A.Atoms(support, algebra.Workspace), instance.Y.Inside, Set(support));
    }

    /// <summary>‖AZ − Y‖², without what lies outside the instance's coordinates.</summary>
    public double MisfitSquared(in Instance<T> instance)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        return LeastSquares<T>.SquaredResidual(algebra, instance.A.Atoms(Support, algebra.Workspace), instance.Y.Inside, Values);
    }

    /// <summary>A copy in new scratch, to go on from.</summary>
    public Start<T> ToStart()
    {
        Span<int> support = algebra.Workspace.Span<int>(Values.Rows);
        Support.CopyTo(support);
        return new Start<T>(support, algebra.Workspace.CopyOf(Values));
    }
}
