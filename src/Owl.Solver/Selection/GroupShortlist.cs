using Owl.Solver.Operators;
using Owl.Solver.Search;

namespace Owl.Solver.Selection;

/// <summary>
/// A search for groups holds each column's correlation with each target. So where a large sparse table is its own target, it gets
/// a shortlist of groups, in a basis of their span. Their errors are still those on the whole table.
/// </summary>
internal static class GroupShortlist<T>
    where T : unmanaged, INumberBase<T>
{
    // A shortlist has at least so many columns, and this many times those that are to be chosen.
    private const int FewestListed = 1024;
    private const int ListedPerChosen = 3;
    private const int MostScouted = 128;

    /// <summary>The columns of the listed groups, for a choice of so many, or 0 if that is not known.</summary>
    public static int[] Columns(SelectionProblem<T> problem, Ridge<T> ridge, int count)
    {
        GroupMap groups = problem.Groups;
        int[] offered = [.. Enumerable.Range(0, groups.Count).Where(group => groups[group].Length > 0)];
        long all = groups.SizeOf(offered), room = Math.Max(FewestListed, ListedPerChosen * (long)count * all / Math.Max(1, offered.Length));
        if (all <= room)
        {
            return groups.ColumnsOf(offered);
        }

        // The groups of the columns that additions take one by one are unlike each other. The rest are those whose columns explain most.
        ColumnSearch<T> scout = Arithmetic<T>.Careful(problem, ridge);
        using Workspace.Scope scope = scout.Open([], MostScouted, exchanges: false);
        new LocalSearch<SelectionCriterion>(scout, SelectionCriterion.Any, default).AddWhile(() => groups.SizeOf(groups.GroupsOf(scout.Chosen.ToArray())) < room / 2);

        double[] energies = problem.Targets.Energies;
        IEnumerable<int> strongest = offered.OrderByDescending(group => groups[group].ToArray().Sum(column => energies[column]));
        List<int> listed = [.. problem.Roles.Required];
        room -= groups.SizeOf(problem.Roles.Required);
        IEnumerable<int> ranked = groups.GroupsOf(scout.Chosen.ToArray()).Union(strongest).Except(problem.Roles.Required);
        foreach (int group in ranked.TakeWhile(_ => room > 0 || listed.Count <= count))
        {
            listed.Add(group);
            room -= groups[group].Length;
        }

        return groups.ColumnsOf(listed);
    }

    /// <summary>The atoms in a basis of their span, and a Y with the same YYᴴ there. One more coordinate holds the rest of the targets.</summary>
    public static (IColumns<T> Atoms, Block<T> Y) InOwnSpan(SelectionProblem<T> problem, SparseColumns<T> atoms)
    {
        (LinearAlgebra<T> algebra, Workspace workspace, int n) = (problem.Algebra, problem.Algebra.Workspace, atoms.Count);
        Execution.Sizes.EnsureFits(Execution.Sizes.Bytes<T>(8L * n * n), "This selection of groups");
        using Workspace.Scope scope = workspace.Open();
        Block<T> axes = workspace.Matrix<T>(n, n);
        atoms.Overlap([.. Enumerable.Range(0, n)], axes.Reshape(1, n * n).Row(0), workspace);
        double[] roots = RootsOfEigenvalues(axes, algebra);
        int rank = roots.Count(root => root > Math.Sqrt(10 * Scalar.RankTolerance<T>()) * roots[0]);
        Block<T> coordinates = problem.Storage.Matrix<T>(n, rank + 1), y = problem.Storage.Matrix<T>(rank + 1, rank + 1);
        coordinates.Clear();
        y.Clear();

        axes = axes.Top(rank);
        RowKernels.Scale(axes.Span, roots.AsSpan(0, rank));
        coordinates.Left(rank).CopyAdjointFrom(axes);

        RowKernels.Scale(axes.Span, [.. roots.Take(rank).Select(root => 1 / (root * root))]);
        Block<T> inside = algebra.Product(algebra.Product(axes, ThroughTargets(problem, atoms)), axes, Adjoint.Right);
        double[] strengths = RootsOfEigenvalues(inside, algebra);
        RowKernels.Scale(inside.Span, strengths);
        y.Slice(0, rank, 0, rank).CopyAdjointFrom(inside);
        y[rank, rank] = Scalar.From<T>(Math.Sqrt(Math.Max(0, problem.TotalSquared - Vectors.SquaredNorm<double>(strengths))));
        return (new StoredColumns<T>(coordinates, atoms.Lengths.ToArray()), y);
    }

    // ÂᴴYYᴴÂ, in new scratch.
    private static Block<T> ThroughTargets(SelectionProblem<T> problem, SparseColumns<T> atoms)
    {
        const int Band = 32;
        Workspace workspace = problem.Algebra.Workspace;
        Block<T> product = workspace.Matrix<T>(atoms.Count, atoms.Count);
        foreach (int[] band in Enumerable.Range(0, atoms.Count).Chunk(Band))
        {
            using Workspace.Scope scope = workspace.Open();
            Block<T> columns = workspace.AdjointOf(atoms.Atoms(band, workspace));
            problem.Targets.Sparse!.Square(columns);
            atoms.Correlate(columns, 0, product.ColumnRange(band[0], band.Length), problem.Algebra);
        }

        return product;
    }

    // The matrix becomes its eigenvectors, as rows.
    private static double[] RootsOfEigenvalues(Block<T> matrix, LinearAlgebra<T> algebra)
    {
        double[] values = new double[matrix.Rows];
        algebra.Eigen(matrix, values);
        return Array.ConvertAll(values, value => Math.Sqrt(Math.Max(0, value)));
    }
}
