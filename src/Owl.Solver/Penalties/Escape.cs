using Owl.Solver.Execution;
using Owl.Solver.Operators;

namespace Owl.Solver.Penalties;

/// <summary>Detects a Z that is on its way to infinity, where owl has no minimiser.</summary>
internal static class Escape<T>
    where T : unmanaged, INumberBase<T>
{
    private const int Stretches = 6;

    /// <summary>
    /// The part of Z in the null space of its own columns of A costs no misfit. At a minimiser, stretching
    /// it raises Ψ. Z is escaping if that part is most of Z, and every stretch lowers Ψ instead.
    /// </summary>
    public static bool IsUnderWay(Context<T> context, Iterate<T> iterate, ProximalIteration<T> iteration)
    {
        LinearAlgebra<T> algebra = context.Algebra;
        using Workspace.Scope scope = context.Workspace.Open();
        Block<T> z = iterate.Z, idle = context.Workspace.Matrix<T>(z.Rows, z.Columns);
        if (iterate.Gamma == 1 || LeastSquares<T>.Solve(algebra, iterate.Atoms, algebra.Product(iterate.Atoms, z, Adjoint.Left), idle) == z.Rows)
        {
            return false;
        }

        idle.SetSum(z, -1, idle);
        if (idle.SquaredNorm() < 0.5 * z.SquaredNorm())
        {
            return false;
        }

        Block<T> stretched = context.Workspace.CopyOf(z);
        Weight<T> weight = iteration.SpareWeight;
        double penalty = iteration.Penalty, length = 1;
        for (int stretch = 0; stretch < Stretches; stretch++, length *= 2)
        {
            stretched.SetSum(stretched, length, idle);
            if (!weight.Update(stretched, iterate.Gamma))
            {
                return false;
            }

            iterate.Pool(weight.Norms);
            double next = iterate.Penalty(weight.Norms);
            if (!(next <= penalty))
            {
                return false;
            }

            penalty = next;
        }

        return true;
    }
}
