using System.Numerics;
using System.Numerics.Tensors;
using Owl.Spans;

namespace Owl.Lapack.Native;

/// <summary>
/// Calls the Fortran symbols of MKL or OpenBLAS with our own work arrays. A row-major matrix is its
/// transpose in column-major order, so sides and triangles are mirrored. Integers go as 64-bit values,
/// which on a little-endian machine serves both the LP64 and the ILP64 interface. Each trailing 1 is
/// the hidden length of a Fortran string.
/// </summary>
internal sealed unsafe class NativeKernels<T>(BlasLibrary library, Workspace workspace) : IKernels<T>
    where T : unmanaged, INumberBase<T>
{
    private const int WorkPerRow = 64;

    // In multiply-adds: about a fifth of a second.
    private const long LongestCall = 1L << 32;
    private const int Panel = 192;

    private readonly Routines _routines = library.RoutinesFor<T>();

    private static byte AdjointCode => Scalar.IsComplex<T>() ? (byte)'C' : (byte)'T';

    public void Multiply(Block<T> a, Block<T> b, Block<T> c, Adjoint adjoint, double alpha, double beta)
    {
        byte opA = adjoint == Adjoint.Left ? AdjointCode : (byte)'N', opB = adjoint == Adjoint.Right ? AdjointCode : (byte)'N';
        long m = c.Rows, n = c.Columns, k = adjoint == Adjoint.Left ? a.Rows : a.Columns, lda = a.Stride, ldb = b.Stride, ldc = c.Stride;
        T x = Scalar.From<T>(alpha), y = Scalar.From<T>(beta);
        using BlasLibrary.OneThread thread = library.Enter();
        _routines.Gemm(&opB, &opA, &n, &m, &k, &x, b.Pointer, &ldb, a.Pointer, &lda, &y, c.Pointer, &ldc, 1, 1);
    }

    public void MultiplyByUpper(Block<T> a, Block<T> upper, Block<T> c) => Multiply(a, upper, c, Adjoint.None, 1, 0);

    public void Gram(Block<T> a, Block<T> c, Adjoint adjoint, double alpha, double beta)
    {
        // herk takes real factors, and a complex number starts with its real part.
        byte lower = (byte)'L', op = adjoint == Adjoint.Left ? (byte)'N' : AdjointCode;
        long n = c.Rows, k = adjoint == Adjoint.Left ? a.Rows : a.Columns, lda = a.Stride, ldc = c.Stride;
        T x = Scalar.From<T>(alpha), y = Scalar.From<T>(beta);
        using BlasLibrary.OneThread thread = library.Enter();
        _routines.Syrk(&lower, &op, &n, &k, &x, a.Pointer, &lda, &y, c.Pointer, &ldc, 1, 1);
    }

    public void Solve(Block<T> upper, Block<T> b, bool adjoint)
    {
        byte right = (byte)'R', lower = (byte)'L', op = adjoint ? AdjointCode : (byte)'N', general = (byte)'N';
        long m = b.Columns, n = b.Rows, lda = upper.Stride, ldb = b.Stride;
        T one = T.One;
        using BlasLibrary.OneThread thread = library.Enter();
        _routines.Trsm(&right, &lower, &op, &general, &m, &n, &one, upper.Pointer, &lda, b.Pointer, &ldb, 1, 1, 1, 1);
    }

    public void Invert(Block<T> upper, Block<T> inverse)
    {
        inverse.CopyFrom(upper);
        inverse.ClearBelowDiagonal();
        byte lower = (byte)'L', general = (byte)'N';
        long n = upper.Rows, lda = inverse.Stride, info = 0;
        using BlasLibrary.OneThread thread = library.Enter();
        _routines.Trtri(&lower, &general, &n, inverse.Pointer, &lda, &info, 1, 1);
    }

    public bool Cholesky(Block<T> g)
    {
        byte lower = (byte)'L';
        long n = g.Rows, lda = g.Stride, info = 0;
        using BlasLibrary.OneThread thread = library.Enter();
        _routines.Potrf(&lower, &n, g.Pointer, &lda, &info, 1);

        // NaN can come back with info = 0.
        for (int i = 0; i < g.Rows && info == 0; i++)
        {
            info = T.IsFinite(g[i, i]) ? 0 : i + 1;
        }

        return info == 0;
    }

    // A long factorisation goes panel by panel, so that it can be abandoned.
    public void FactorLq(Block<T> x, Block<T> lower, bool formQ)
    {
        using Workspace.Scope scope = workspace.Open();
        int panel = (long)x.Rows * x.Rows * x.Columns > LongestCall ? Panel : x.Rows;
        long lda = x.Stride, length = WorkPerRow * (x.Rows + (panel < x.Rows ? Panel : 0L)), info = 0;
        T* tau = Scratch<T>(x.Rows), work = Scratch<T>(length);
        for (int first = 0; first < x.Rows; first += panel)
        {
            Block<T> reflectors = x.Slice(first, Math.Min(panel, x.Rows - first), first, x.Columns - first);
            (long m, long n) = (reflectors.Columns, reflectors.Rows);
            using (library.Enter())
            {
                _routines.Geqrf(&m, &n, reflectors.Pointer, &lda, tau + first, work, &length, &info);
            }

            Reflect(x.Slice(first + reflectors.Rows, x.Rows - first - reflectors.Rows, first, reflectors.Columns), reflectors, tau + first, AdjointCode, work, length);
        }

        lower.Clear();
        for (int i = 0; i < x.Rows; i++)
        {
            x.Row(i)[..(i + 1)].CopyTo(lower.Row(i));
        }

        for (int first = (x.Rows - 1) / panel * panel; formQ && first >= 0; first -= panel)
        {
            Block<T> reflectors = x.Slice(first, Math.Min(panel, x.Rows - first), first, x.Columns - first);
            (long m, long n) = (reflectors.Columns, reflectors.Rows);
            Reflect(x.Slice(first + reflectors.Rows, x.Rows - first - reflectors.Rows, first, reflectors.Columns), reflectors, tau + first, (byte)'N', work, length);
            using BlasLibrary.OneThread thread = library.Enter();
            _routines.Orgqr(&m, &n, &n, reflectors.Pointer, &lda, tau + first, work, &length, &info);
            x.Slice(first, reflectors.Rows, 0, first).Clear();
        }
    }

    public bool Eigen(Block<T> g, Span<double> values)
    {
        if ((long)g.Rows * g.Rows * g.Rows > LongestCall / 4)
        {
            return EigenInSteps(g, values);
        }

        using Workspace.Scope scope = workspace.Open();
        byte vectors = (byte)'V', lower = (byte)'L';
        long n = g.Rows, lda = g.Stride, length = (2 * n * n) + (WorkPerRow * n), integers = 3 + (5 * n), info = 0;
        double* found = Scratch<double>(n);
        T* work = Scratch<T>(length);
        long* integerWork = Scratch<long>(integers);
        using BlasLibrary.OneThread thread = library.Enter();
        if (Scalar.IsComplex<T>())
        {
            _routines.Heevd(&vectors, &lower, &n, g.Pointer, &lda, found, work, &length, Scratch<double>(length), &length, integerWork, &integers, &info, 1, 1);
        }
        else
        {
            _routines.Syevd(&vectors, &lower, &n, g.Pointer, &lda, found, work, &length, integerWork, &integers, &info, 1, 1);
        }

        Widen(found, values);
        Ordering.SortRowsDescending(values, g, workspace);
        return info == 0;
    }

    public int Svd(Block<T> x, Span<double> values, Block<T> scaledLeft, Block<T> right, double tolerance)
    {
        using Workspace.Scope scope = workspace.Open();
        byte thin = (byte)'S';
        long m = x.Columns, n = x.Rows, p = values.Length, lda = x.Stride, ldu = right.Stride, ldvt = scaledLeft.Stride;
        long length = (p * p) + (WorkPerRow * p) + m + n, info = 0;
        double* found = Scratch<double>(p);
        T* work = Scratch<T>(length);
        using BlasLibrary.OneThread thread = library.Enter();
        if (Scalar.IsComplex<T>())
        {
            _routines.ComplexGesvd(&thin, &thin, &m, &n, x.Pointer, &lda, found, right.Pointer, &ldu, scaledLeft.Pointer, &ldvt, work, &length, Scratch<double>(5 * p), &info, 1, 1);
        }
        else
        {
            _routines.Gesvd(&thin, &thin, &m, &n, x.Pointer, &lda, found, right.Pointer, &ldu, scaledLeft.Pointer, &ldvt, work, &length, &info, 1, 1);
        }

        if (info != 0)
        {
            throw new ArithmeticException($"{library.Name} could not compute a singular value decomposition (info {(int)info}).");
        }

        Widen(found, values);
        int rank = 0;
        for (; rank < p && values[rank] > tolerance * values[0]; rank++)
        {
            for (int i = 0; i < n; i++)
            {
                scaledLeft[i, rank] = Scalar.Times(scaledLeft[i, rank], values[rank]);
            }
        }

        return rank;
    }

    private static void Widen(double* found, Span<double> values)
    {
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = Scalar.IsSingle<T>() ? ((float*)found)[i] : found[i];
        }
    }

    // The steps of syevd, so that it can be abandoned: tridiagonal form by panels, divide and conquer, and the way back.
    private bool EigenInSteps(Block<T> g, Span<double> values)
    {
        const int Width = 32;
        using Workspace.Scope scope = workspace.Open();
        double scale = Scalar.ExactScale<T>(g.LargestInUpper());
        Block<T> reflectors = workspace.CopyOf(g);
        reflectors.Scale(scale);
        long n = g.Rows, length = (n * n) + (4 * n) + 1, integers = 3 + (5 * n), info = 0;
        double* diagonal = Scratch<double>(n), offDiagonal = Scratch<double>(n);
        T* tau = Scratch<T>(n), work = Scratch<T>(WorkPerRow * (n + Panel));
        byte lower = (byte)'L', plain = (byte)'N', identity = (byte)'I';
        (T minusOne, T one) = (-T.One, T.One);
        for (int first = 0; first < n; first += Width)
        {
            workspace.Alarm?.Check();
            long order = n - first, width = Math.Min(Width, order), rest = order - width;
            T* corner = reflectors.Pointer + (first * (n + 1));
            using BlasLibrary.OneThread thread = library.Enter();
            _routines.Latrd(&lower, &order, &width, corner, &n, offDiagonal + first, tau + first, work, &n, 1);
            _routines.Syr2k(&lower, &plain, &rest, &width, &minusOne, corner + width, &n, work + width, &n, &one, corner + (width * (n + 1)), &n, 1, 1);
            for (int i = 0; i < width; i++)
            {
                // In single precision latrd has written floats, which are widened from the last.
                int last = (int)width - 1 - i;
                offDiagonal[first + last] = Scalar.IsSingle<T>() ? ((float*)(offDiagonal + first))[last] : offDiagonal[first + last];
                diagonal[first + i] = Scalar.Real(reflectors[first + i, first + i]);
            }
        }

        Block<double> vectors = workspace.Matrix<double>(g.Rows, g.Rows);
        using (library.Enter())
        {
            _routines.Stedc(&identity, &n, diagonal, offDiagonal, vectors.Pointer, &n, Scratch<double>(length), &length, Scratch<long>(integers), &integers, &info, 1);
        }

        for (int i = 0; i < n; i++)
        {
            TensorPrimitives.ConvertTruncating<double, T>(vectors.Row(i), g.Row(i));
            values[i] = diagonal[i] / scale;
        }

        for (int first = (g.Rows - 2) / Panel * Panel; first >= 0; first -= Panel)
        {
            int rest = g.Rows - 1 - first;
            Reflect(g.ColumnRange(first + 1, rest), reflectors.Slice(first, Math.Min(Panel, rest), first + 1, rest), tau + first, plain, work, WorkPerRow * (n + Panel));
        }

        Ordering.SortRowsDescending(values, g, workspace);
        return info == 0;
    }

    private void Reflect(Block<T> rows, Block<T> reflectors, T* tau, byte op, T* work, long length)
    {
        byte left = (byte)'L';
        long m = rows.Columns, k = reflectors.Rows, lda = reflectors.Stride, ldc = rows.Stride, info = 0;
        int band = (int)Math.Max(Panel, LongestCall / (2 * m * k));
        for (int first = 0; first < rows.Rows; first += band)
        {
            workspace.Alarm?.Check();
            long n = Math.Min(band, rows.Rows - first);
            using BlasLibrary.OneThread thread = library.Enter();
            _routines.Ormqr(&left, &op, &m, &n, &k, reflectors.Pointer, &lda, tau, rows.RowRange(first, (int)n).Pointer, &ldc, work, &length, &info, 1, 1);
        }
    }

    private TItem* Scratch<TItem>(long length)
        where TItem : unmanaged, INumberBase<TItem> => workspace.Matrix<TItem>(1, checked((int)length)).Pointer;
}
