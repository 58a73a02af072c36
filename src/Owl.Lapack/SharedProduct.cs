using System.Numerics;
using Owl.Spans;

namespace Owl.Lapack;

/// <summary>Splits one large product or solve into bands, one for each thread. Each Try declines a call that is too small.</summary>
internal sealed class SharedProduct<T>(Team team, Router<T>[] routers) : ITeamWork
    where T : unmanaged, INumberBase<T>
{
    private const long MultiplyAddsPerThread = 1 << 20;
    private const int Grain = 24;

    private Routine _routine;
    private Block<T> _a;
    private Block<T> _b;
    private Block<T> _c;
    private Adjoint _adjoint;
    private double _alpha;
    private double _beta;
    private int _depth;

    private enum Routine
    {
        Multiply,
        Gram,
        Solve,
    }

    public bool TryMultiply(Block<T> a, Block<T> b, Block<T> c, Adjoint adjoint, double alpha, double beta, int depth) =>
        TryRun(Routine.Multiply, a, b, c, adjoint, alpha, beta, depth);

    public bool TryGram(Block<T> a, Block<T> c, Adjoint adjoint, double alpha, double beta, int depth) =>
        TryRun(Routine.Gram, a, a, c, adjoint, alpha, beta, depth);

    public bool TrySolve(Block<T> upper, Block<T> b, bool adjoint) =>
        TryRun(Routine.Solve, upper, b, b, adjoint ? Adjoint.Left : Adjoint.None, 1, 0, upper.Rows);

    public void Run(int part, int parts)
    {
        IKernels<T> kernels = routers[part].ForProduct(_c.Rows, _c.Columns, _depth);
        if (_routine == Routine.Gram)
        {
            // Bands of equal area in the upper triangle: a square on the diagonal and the rectangle above it.
            int first = GramEdge(part, parts), width = GramEdge(part + 1, parts) - first;
            if (width > 0)
            {
                kernels.Gram(LeftPart(first, width), _c.Slice(first, width, first, width), _adjoint, _alpha, _beta);
                MultiplyPart(kernels, 0, first, first, width);
            }

            return;
        }

        bool byRows = _routine == Routine.Multiply && _c.Rows >= _c.Columns;
        (int start, int count) = Team.Share(byRows ? _c.Rows : _c.Columns, part, parts, Grain / 2);
        if (_routine == Routine.Multiply)
        {
            MultiplyPart(kernels, byRows ? start : 0, byRows ? count : _c.Rows, byRows ? 0 : start, byRows ? _c.Columns : count);
        }
        else if (count > 0)
        {
            kernels.Solve(_a, _c.ColumnRange(start, count), _adjoint == Adjoint.Left);
        }
    }

    private bool TryRun(Routine routine, Block<T> a, Block<T> b, Block<T> c, Adjoint adjoint, double alpha, double beta, int depth)
    {
        int length = routine == Routine.Solve ? c.Columns : Math.Max(c.Rows, c.Columns);
        int parts = (int)Math.Min(Math.Min(team.Size, length / Grain), (long)c.Rows * c.Columns * depth / MultiplyAddsPerThread);
        if (parts < 2 || team.IsRunning)
        {
            return false;
        }

        (_routine, _a, _b, _c, _adjoint, _alpha, _beta, _depth) = (routine, a, b, c, adjoint, alpha, beta, depth);
        team.Run(this, parts);
        return true;
    }

    private int GramEdge(int part, int parts) => part == parts ? _c.Rows : (int)(_c.Rows * Math.Sqrt((double)part / parts)) / 4 * 4;

    private Block<T> LeftPart(int first, int count) => _adjoint == Adjoint.Left ? _a.ColumnRange(first, count) : _a.RowRange(first, count);

    private void MultiplyPart(IKernels<T> kernels, int row, int rows, int column, int columns)
    {
        if (rows > 0 && columns > 0)
        {
            Block<T> right = _adjoint == Adjoint.Right ? _b.RowRange(column, columns) : _b.ColumnRange(column, columns);
            kernels.Multiply(LeftPart(row, rows), right, _c.Slice(row, rows, column, columns), _adjoint, _alpha, _beta);
        }
    }
}
