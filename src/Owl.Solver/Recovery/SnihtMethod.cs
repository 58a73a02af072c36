using Owl.Solver.Problems;

namespace Owl.Solver.Recovery;

/// <summary>
/// Simultaneous normalised iterative hard thresholding (Blanchard, Cermak, Hanle and Jing): a gradient
/// step whose length is best on the current rows, then keep the s largest rows.
/// </summary>
internal sealed class SnihtMethod<T>(Problem<T> problem) : BaselineMethod<T>(problem)
    where T : unmanaged, INumberBase<T>
{
    private const int MaxSteps = 300;
    private const int SteadySteps = 15;

    protected override void Choose(int count, bool isFirst)
    {
        (LinearAlgebra<T> algebra, Workspace workspace, Block<T> atoms, Block<T> y) = (Problem.Algebra, Problem.Workspace, Problem.Atoms.Rows, Referee.Signal);
        Span<double> norms = workspace.Span<double>(atoms.Rows);
        Span<int> rows = workspace.Span<int>(count);
        Block<T> moved = algebra.Product(atoms, y), z = workspace.Matrix<T>(count, y.Columns);
        for (int step = 0, steady = 0; ; step++)
        {
            using Workspace.Scope scope = workspace.Open();
            RowKernels.SumSquares(moved.View, norms);
            Span<int> ranked = Rank(norms, Required);
            steady = step > 0 && ranked[..count].IndexOfAnyExcept(rows) < 0 ? steady + 1 : 0;
            if (step == MaxSteps || steady == SteadySteps || Problem.Interruption is not null)
            {
                Subset.Set(ranked, Required.Length, count);
                return;
            }

            Problem.Iterations++;
            ranked[..count].CopyTo(rows);
            RowKernels.Gather(moved.View, rows, z.Span);
            Block<T> chosen = workspace.RowsOf(atoms, rows);
            algebra.Multiply(atoms, LeastSquares<T>.Residual(algebra, chosen, y, z), moved);
            Block<T> along = workspace.RowsOf(moved, rows);
            double image = algebra.Product(chosen, along, Adjoint.Left).SquaredNorm();
            moved.Scale(image > 0 ? along.SquaredNorm() / image : 0);
            for (int i = 0; i < count; i++)
            {
                Vectors.Add(moved.Row(rows[i]), T.One, z.Row(i));
            }
        }
    }
}
