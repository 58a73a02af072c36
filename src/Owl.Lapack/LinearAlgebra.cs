using System.Numerics;
using Owl.Lapack.Managed;
using Owl.Spans;

namespace Owl.Lapack;

/// <summary>
/// One solver's linear algebra: its backend, its scratch and its threads. Shapes are checked
/// here, because a native library would print or corrupt memory. No output may overlap an input.
/// </summary>
internal sealed class LinearAlgebra<T> : IDisposable
    where T : unmanaged, INumberBase<T>
{
    /// <summary>The scratch that any product or triangular routine needs at most, for packing.</summary>
    public const long ProductScratchBytes = 512 * 1024;

    // A helper thread works on bands of a few hundred rows, of which it holds a few at once.
    private const long MemberBytesPerOrder = 16 * 1024;
    private const int LargestPlannedOrder = 1 << 15;

    // A call is cut into parts of about this many multiply-adds, a few hundredths of a second, so that it can be abandoned.
    private const long LongestCall = 1L << 30;
    private const int ShortestPart = 96;

    private readonly Router<T> _router;
    private readonly ManagedKernels<T> _managed;
    private readonly SharedProduct<T>? _shared;
    private readonly SparseProduct<T> _sparse;

    /// <param name="backend">Who does the arithmetic.</param>
    /// <param name="scratchBytes">What the caller plans to take from <see cref="Workspace"/>.</param>
    /// <param name="largestOrder">The smaller side of the largest matrix, which decides whether a native library is worth loading.</param>
    /// <param name="threads">How many threads share large calls.</param>
    public LinearAlgebra(Backend backend, long scratchBytes, int largestOrder, int threads = 1)
    {
        Scalar.EnsureSupported<T>();
        Workspace = new Workspace(scratchBytes + ProductScratchBytes);
        _router = new Router<T>(backend, Workspace, largestOrder);
        _managed = new ManagedKernels<T>(Workspace, Product<T>.NativeVectorBits);
        Team = new Team(threads);
        long memberBytes = ProductScratchBytes + (MemberBytesPerOrder * Math.Min(largestOrder, LargestPlannedOrder));
        Members = [this, .. Enumerable.Range(1, threads - 1).Select(_ => new LinearAlgebra<T>(backend, memberBytes, largestOrder))];
        _sparse = new SparseProduct<T>(this);
        _shared = threads > 1 ? new SharedProduct<T>(Team, [.. Members.Select(member => member._router)]) : null;
    }

    public Workspace Workspace { get; }

    public Team Team { get; }

    /// <summary>One instance for each part of work on the <see cref="Team"/>. The first is this one.</summary>
    public LinearAlgebra<T>[] Members { get; }

    /// <summary>The scratch that <see cref="FactorLq"/>, <see cref="Eigen"/> or <see cref="Svd"/> needs at most.</summary>
    public static unsafe long FactorScratchBytes(long rows, long columns)
    {
        long order = Math.Min(rows, columns);
        return sizeof(T) * ((3 * rows * columns) + (3 * order * order) + (160 * (order + 8)) + (8 * (rows + columns)));
    }

    /// <summary>C = alpha · op(A) · op(B) + beta · C.</summary>
    public void Multiply(Block<T> a, Block<T> b, Block<T> c, Adjoint adjoint = Adjoint.None, double alpha = 1, double beta = 0)
    {
        (int rows, int depth) = adjoint == Adjoint.Left ? (a.Columns, a.Rows) : (a.Rows, a.Columns);
        Layout.CheckEqual(c.Rows, rows);
        Layout.CheckEqual(adjoint == Adjoint.Right ? b.Columns : b.Rows, depth);
        Layout.CheckEqual(c.Columns, adjoint == Adjoint.Right ? b.Rows : b.Columns);
        if (HalfIfLong(Math.Max(rows, c.Columns), (long)Math.Min(rows, c.Columns) * depth) is > 0 and int half)
        {
            bool byRows = rows >= c.Columns;
            (bool cutsRowsOfA, bool cutsRowsOfB) = (adjoint != Adjoint.Left, adjoint == Adjoint.Right);
            foreach (bool isFirst in (ReadOnlySpan<bool>)[true, false])
            {
                Block<T> left = byRows ? Part(a, cutsRowsOfA, half, isFirst) : a;
                Block<T> right = byRows ? b : Part(b, cutsRowsOfB, half, isFirst);
                Multiply(left, right, Part(c, byRows, half, isFirst), adjoint, alpha, beta);
            }
        }
        else if (!IsTrivial(c, depth, beta) && _shared?.TryMultiply(a, b, c, adjoint, alpha, beta, depth) != true)
        {
            _router.ForProduct(rows, c.Columns, depth).Multiply(a, b, c, adjoint, alpha, beta);
        }
    }

    /// <summary>C = A · B, where the rows of A are as many sparse lines, from <paramref name="first"/> on, as C has rows.</summary>
    public void Multiply(SparseLines<T> a, int first, Block<T> b, Block<T> c) => _sparse.Multiply(a, first, b, c);

    /// <summary>op(A) · op(B), in new scratch.</summary>
    public Block<T> Product(Block<T> a, Block<T> b, Adjoint adjoint = Adjoint.None)
    {
        Block<T> c = Workspace.Matrix<T>(adjoint == Adjoint.Left ? a.Columns : a.Rows, adjoint == Adjoint.Right ? b.Rows : b.Columns);
        Multiply(a, b, c, adjoint);
        return c;
    }

    /// <summary>C = A · U, for an upper triangular U whose zeros are stored.</summary>
    public void MultiplyByUpper(Block<T> a, Block<T> upper, Block<T> c)
    {
        CheckSquare(upper, a.Columns);
        Layout.CheckEqual(c.Rows, a.Rows);
        Layout.CheckEqual(c.Columns, a.Columns);
        if (!IsTrivial(c, a.Columns, 0))
        {
            _router.ForProduct(c.Rows, c.Columns, c.Columns).MultiplyByUpper(a, upper, c);
        }
    }

    /// <summary>The upper triangle of C = alpha · AᴴA + beta · C (left) or with AAᴴ (right). The rest of C is left undefined.</summary>
    public void Gram(Block<T> a, Block<T> c, Adjoint adjoint, double alpha = 1, double beta = 0)
    {
        (int order, int depth) = adjoint == Adjoint.Left ? (a.Columns, a.Rows) : (a.Rows, a.Columns);
        CheckSquare(c, order);
        if (HalfIfLong(depth, (long)order * order / 2) is > 0 and int half)
        {
            Gram(Part(a, adjoint == Adjoint.Left, half, isFirst: true), c, adjoint, alpha, beta);
            Gram(Part(a, adjoint == Adjoint.Left, half, isFirst: false), c, adjoint, alpha, 1);
        }
        else if (!IsTrivial(c, depth, beta) && _shared?.TryGram(a, c, adjoint, alpha, beta, depth) != true)
        {
            _router.ForProduct(order, order, depth).Gram(a, c, adjoint, alpha, beta);
        }
    }

    /// <summary>The upper triangle of AᴴA (left) or AAᴴ (right), in new scratch.</summary>
    public Block<T> Gram(Block<T> a, Adjoint adjoint)
    {
        int order = adjoint == Adjoint.Left ? a.Columns : a.Rows;
        Block<T> c = Workspace.Matrix<T>(order, order);
        Gram(a, c, adjoint);
        return c;
    }

    /// <summary>Replaces G, given by its upper triangle, by the U of G = UᴴU. False if G is not positive definite.</summary>
    public bool Cholesky(Block<T> g)
    {
        CheckSquare(g, g.Rows);
        bool factored = HalfIfLong(g.Rows, (long)g.Rows * g.Rows / 6) is > 0 and int half
            ? CholeskyByHalves(g, half)
            : g.Rows == 0 || _router.ForProduct(g.Rows, g.Rows, g.Rows).Cholesky(g);
        g.ClearBelowDiagonal();
        return factored;
    }

    /// <summary>B ← U⁻¹B, or U⁻ᴴB. The diagonal of U is real.</summary>
    public void Solve(Block<T> upper, Block<T> b, bool adjoint)
    {
        CheckSquare(upper, b.Rows);
        if (HalfIfLong(b.Columns, (long)b.Rows * b.Rows / 2) is > 0 and int half)
        {
            Solve(upper, b.Left(half), adjoint);
            Solve(upper, b.ColumnRange(half, b.Columns - half), adjoint);
        }
        else if (b.Rows > 0 && b.Columns > 0 && _shared?.TrySolve(upper, b, adjoint) != true)
        {
            _router.ForProduct(b.Rows, b.Columns, b.Rows).Solve(upper, b, adjoint);
        }
    }

    /// <summary>B ← (UᴴU)⁻¹B.</summary>
    public void SolveCholesky(Block<T> upper, Block<T> b)
    {
        Solve(upper, b, adjoint: true);
        Solve(upper, b, adjoint: false);
    }

    /// <summary>The inverse of a Cholesky factor, with its zeros stored.</summary>
    public void Invert(Block<T> upper, Block<T> inverse)
    {
        CheckSquare(upper, inverse.Rows);
        CheckSquare(inverse, upper.Rows);
        if (HalfIfLong(upper.Rows, (long)upper.Rows * upper.Rows / 6) is > 0 and int half)
        {
            int rest = upper.Rows - half;
            Invert(upper.Slice(0, half, 0, half), inverse.Slice(0, half, 0, half));
            Invert(upper.Slice(half, rest, half, rest), inverse.Slice(half, rest, half, rest));
            Multiply(upper.Slice(0, half, half, rest), inverse.Slice(half, rest, half, rest), inverse.Slice(0, half, half, rest), Adjoint.None, -1);
            Solve(upper.Slice(0, half, 0, half), inverse.Slice(0, half, half, rest), adjoint: false);
            inverse.Slice(half, rest, 0, half).Clear();
        }
        else if (upper.Rows > 0)
        {
            _router.ForProduct(upper.Rows, upper.Rows, upper.Rows).Invert(upper, inverse);
        }
    }

    /// <summary>X = LQ, which is the QR of Xᴴ, for X no taller than wide. X becomes the orthonormal rows Q, or is destroyed.</summary>
    public void FactorLq(Block<T> x, Block<T> lower, bool formQ)
    {
        CheckSquare(lower, x.Rows);
        Layout.CheckRange(0, x.Rows, x.Columns);
        if (x.Rows > 0)
        {
            _router.ForProduct(x.Rows, x.Columns, x.Rows).FactorLq(x, lower, formQ);
        }
    }

    /// <summary>Replaces G, given by its upper triangle, by the V of G = Vᴴ diag(values) V, largest value first.</summary>
    public void Eigen(Block<T> g, Span<double> values)
    {
        CheckSquare(g, values.Length);
        CheckFinite(g.LargestInUpper());
        if (g.Rows > 0 && !_router.ForSpectrum(g.Rows).Eigen(g, values))
        {
            throw new ArithmeticException("An eigenvalue iteration did not converge.");
        }
    }

    /// <summary>The eigenvalues of G, given by its upper triangle, largest first. G is destroyed.</summary>
    public void Eigenvalues(Block<T> g, Span<double> values)
    {
        CheckSquare(g, values.Length);
        CheckFinite(g.LargestInUpper());
        if (g.Rows > 0 && !Hermitian<T>.Eigen(g, values, Workspace, formVectors: false))
        {
            throw new ArithmeticException("An eigenvalue iteration did not converge.");
        }
    }

    /// <summary>Replaces G, given by its upper triangle, by the Q of G = Qᴴ T Q, with T real and tridiagonal.</summary>
    public void Tridiagonalize(Block<T> g, Span<double> diagonal, Span<double> offDiagonal)
    {
        CheckSquare(g, diagonal.Length);
        Hermitian<T>.Tridiagonalize(g, diagonal, offDiagonal, Workspace);
    }

    /// <summary>
    /// X = (UΣ) · Vᴴ, cut where a singular value is at most the tolerance times the first. Returns the
    /// rank and destroys X. The outputs have room for the smaller side of X.
    /// </summary>
    public int Svd(Block<T> x, Span<double> values, Block<T> scaledLeft, Block<T> right, double tolerance)
    {
        int order = Math.Min(x.Rows, x.Columns);
        CheckFinite(x.Largest());

        // A native SVD cannot be abandoned, and at this size takes about a second.
        IKernels<T> kernels = (long)order * x.Rows * x.Columns > LongestCall / 4 ? _managed : _router.ForSpectrum(order);
        return order == 0 ? 0 : kernels.Svd(x, values[..order], scaledLeft.Slice(0, x.Rows, 0, order), right.Slice(0, order, 0, x.Columns), tolerance);
    }

    /// <summary>Gives long calls on every thread something to check, or nothing.</summary>
    public void Watch(IAlarm? alarm)
    {
        foreach (LinearAlgebra<T> member in Members)
        {
            member.Workspace.Alarm = alarm;
        }
    }

    public void Dispose()
    {
        Team.Dispose();
        foreach (LinearAlgebra<T> member in Members)
        {
            member.Workspace.Dispose();
        }
    }

    private static void CheckSquare(Block<T> matrix, int order)
    {
        Layout.CheckEqual(matrix.Rows, order);
        Layout.CheckEqual(matrix.Columns, order);
    }

    // No iteration converges on NaN, and a native library would print a complaint about it.
    private static void CheckFinite(double largest)
    {
        if (double.IsNaN(largest))
        {
            throw new ArithmeticException("A matrix overflowed before it could be decomposed.");
        }
    }

    private static Block<T> Part(Block<T> whole, bool byRows, int cut, bool isFirst)
    {
        (int first, int count) = isFirst ? (0, cut) : (cut, (byRows ? whole.Rows : whole.Columns) - cut);
        return byRows ? whole.RowRange(first, count) : whole.ColumnRange(first, count);
    }

    private bool CholeskyByHalves(Block<T> g, int half)
    {
        int rest = g.Rows - half;
        (Block<T> head, Block<T> beside, Block<T> tail) = (g.Slice(0, half, 0, half), g.Slice(0, half, half, rest), g.Slice(half, rest, half, rest));
        if (!Cholesky(head))
        {
            return false;
        }

        Solve(head, beside, adjoint: true);
        Gram(beside, tail, Adjoint.Left, -1, 1);
        return Cholesky(tail);
    }

    // Where to cut a call of this length, or 0 if it is short enough. Any but a brief call checks the alarm first.
    private int HalfIfLong(int length, long costOfEach)
    {
        long cost = length * costOfEach;
        if (cost > LongestCall / 64)
        {
            Workspace.Alarm?.Check();
        }

        return cost > LongestCall && length >= 2 * ShortestPart ? length / 48 * 24 : 0;
    }

    private static bool IsTrivial(Block<T> c, int depth, double beta)
    {
        if (depth == 0 && beta == 0)
        {
            c.Clear();
        }
        else if (depth == 0)
        {
            c.Scale(beta);
        }

        return depth == 0 || c.Rows == 0 || c.Columns == 0;
    }
}
