using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Search;

/// <summary>
/// Simultaneous normalised iterative hard thresholding (Blanchard, Cermak, Hanle and Jing): a gradient
/// step whose length is best on the current rows, then keep the s largest rows.
/// </summary>
internal sealed class SnihtRoute<T>(Context<T> context, SubsetSearch<T> fit) : BaselineRoute<T>(context, fit)
    where T : unmanaged, INumberBase<T>
{
    private const int MaxSteps = 300;
    private const int SteadySteps = 15;

    protected override void Choose(in Frame<T> frame, Incumbent<T> incumbent, int count, bool isFirst)
    {
        (LinearAlgebra<T> algebra, Workspace workspace) = (Context.Algebra, Context.Workspace);
        Block<T> y = incumbent.Signal;
        Span<double> norms = workspace.Span<double>(frame.A.Count);
        Span<int> rows = workspace.Span<int>(count);
        Block<T> moved = frame.A.Correlations(y, algebra);
        Block<T> z = workspace.Matrix<T>(count, y.Columns);
        for (int step = 0, steady = 0; ; step++)
        {
            using Workspace.Scope scope = workspace.Open();
            RowKernels.SumSquares(moved.View, norms);
            Span<int> ranked = Rank(frame.Rules, norms, frame.Rules.Required);
            steady = step > 0 && ranked[..count].IndexOfAnyExcept(rows) < 0 ? steady + 1 : 0;
            if (step == MaxSteps || steady == SteadySteps || !Context.MayGoOn)
            {
                Rows.Set(ranked, frame.Rules.Required.Length, count);
                return;
            }

            Context.CountIteration();
            ranked[..count].CopyTo(rows);
            RowKernels.Gather(moved.View, rows, z.Span);
            Block<T> chosen = frame.A.Atoms(rows, workspace);
            frame.A.Correlate(LeastSquares<T>.Residual(algebra, chosen, y, z), 0, moved, algebra);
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
