using Owl.Solver.Execution;

namespace Owl.Solver.Operators;

/// <summary>Recognises several A that were laid along a diagonal, with groups to tie their columns together.</summary>
internal static class BlockDiagonal
{
    // The columns of a block that is not banded all meet within a few steps.
    private const int MostSteps = 6;

    /// <summary>Whether the first column of a group lies in a block of several that is orthogonal to all others, the group's second among them.</summary>
    public static bool Ties<T>(IColumns<T> a, ReadOnlySpan<int> group)
        where T : unmanaged, INumberBase<T>
    {
        if (group.Length < 2)
        {
            return false;
        }

        using var algebra = new LinearAlgebra<T>(Backend.Managed, Sizes.Bytes<T>((4L * a.Dimension) + a.Count), 1);
        Block<T> atoms = a.Atoms(group[..2], algebra.Workspace), mix = atoms.Top(1), atom = atoms.RowRange(1, 1), overlaps = algebra.Workspace.Matrix<T>(1, a.Count);
        if (Scalar.Abs(Vectors.Dot<T>(atoms.Row(0), atoms.Row(1))) > Scalar.RankTolerance<T>())
        {
            return false;
        }

        (bool[] isReached, Shuffler random) = (new bool[a.Count], new(0));
        isReached[group[0]] = true;
        for (int step = 0; step < MostSteps; step++)
        {
            a.Probe(mix, 0, overlaps, algebra);
            double rounding = Scalar.RankTolerance<T>() * Vectors.Norm<T>(mix.Row(0));
            int[] reached = [.. Enumerable.Range(0, a.Count).Where(column => !isReached[column] && Scalar.Abs(overlaps[0, column]) > rounding)];
            Array.ForEach(reached, column => isReached[column] = true);
            if (reached.Length == 0 || isReached[group[1]] || 2 * isReached.AsSpan().Count(true) > a.Count + group.Length)
            {
                return reached.Length == 0 && step > 0;
            }

            foreach (int column in reached)
            {
                a.Gather([column], atom);
                mix.SetSum(mix, random.NextNormal(), atom);
            }
        }

        return false;
    }
}
