using Owl.Solver.Execution;
using Owl.Solver.Operators;

namespace Owl.Solver.Model;

/// <summary>Non-negative least squares on a few rows, for many signals from one Gram matrix.</summary>
internal static class NonNegativeRefit<T>
    where T : unmanaged, INumberBase<T>
{
    public static long ScratchElements(long rows, long dimension, long signals) =>
        NonNegativeSquares.ScratchElements(rows) + LeastSquares<T>.ScratchElements(rows, dimension, signals) + (rows * (dimension + signals + 2));

    /// <summary>Improves the values of these rows, which are the start, and returns the squared residual.</summary>
    /// <param name="context">The solver's.</param>
    /// <param name="instance">A, the signs, and the scale of Y.</param>
    /// <param name="y">Some or all of the signals.</param>
    /// <param name="rows">The rows.</param>
    /// <param name="values">In the units of an answer.</param>
    public static double Improve(Context<T> context, in Instance<T> instance, Block<T> y, ReadOnlySpan<int> rows, Block<T> values)
    {
        (LinearAlgebra<T> algebra, Workspace workspace) = (context.Algebra, context.Workspace);
        using Workspace.Scope scope = workspace.Open();
        Block<T> atoms = instance.A.Atoms(rows, workspace);
        Span<double> shares = workspace.Span<double>(instance.Rules.Signs == Signs.Simplex ? rows.Length : 0);
        for (int i = 0; i < shares.Length; i++)
        {
            shares[i] = 1 / instance.Y.Scale / instance.A.Lengths[rows[i]];
        }

        var squares = new NonNegativeSquares(NonNegativeSquares.GramOf(atoms, workspace), shares, workspace);
        squares.SolveAll(algebra.Product(atoms, y), values, context.Clock, workspace);
        return LeastSquares<T>.SquaredResidual(algebra, atoms, y, values);
    }

    /// <summary>The same from free least squares, which is the answer wherever that is not negative.</summary>
    public static double Fit(Context<T> context, in Instance<T> instance, Block<T> y, ReadOnlySpan<int> rows, Block<T> values)
    {
        using (context.Workspace.Open())
        {
            LeastSquares<T>.Solve(context.Algebra, instance.A.Atoms(rows, context.Workspace), y, values);
        }

        return Improve(context, instance, y, rows, values);
    }
}
