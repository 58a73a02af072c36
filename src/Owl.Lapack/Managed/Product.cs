using System.Numerics;
using System.Runtime.Intrinsics;
using Owl.Spans;

namespace Owl.Lapack.Managed;

/// <summary>The managed matrix product, at the vector width that suits the processor and the result.</summary>
internal readonly struct Product<T>(Workspace workspace, int vectorBits)
    where T : unmanaged, INumberBase<T>
{
    private const long BriefCall = 1 << 24;

    public static int NativeVectorBits => Vector512.IsHardwareAccelerated ? 512 : Vector256.IsHardwareAccelerated ? 256 : 128;

    public Workspace Workspace => workspace;

    public void Run(Block<T> a, Block<T> b, Block<T> c, Adjoint adjoint, double alpha = 1, double beta = 0, Structure structure = Structure.General)
    {
        if (c.Rows == 0 || c.Columns == 0 || (beta == 1 && (a.Rows == 0 || a.Columns == 0)))
        {
            return;
        }

        // The blocked factorisations are made of these products, so this lets them be abandoned too.
        if ((long)a.Rows * a.Columns * c.Columns > BriefCall)
        {
            workspace.Alarm?.Check();
        }

        if (Scalar.IsSingle<T>())
        {
            Run<float>(a, b, c, adjoint, alpha, beta, structure);
        }
        else
        {
            Run<double>(a, b, c, adjoint, alpha, beta, structure);
        }
    }

    private unsafe void Run<TReal>(Block<T> a, Block<T> b, Block<T> c, Adjoint adjoint, double alpha, double beta, Structure structure)
        where TReal : unmanaged, INumberBase<TReal>
    {
        long rowBits = (long)c.Columns * sizeof(T) * 8;
        if (vectorBits == 512 && rowBits >= 512)
        {
            BlockedProduct<T, TReal, Vector512<TReal>, Simd512<TReal>>.Multiply(a, b, c, adjoint, alpha, beta, structure, workspace);
        }
        else if (vectorBits >= 256 && rowBits >= 256)
        {
            BlockedProduct<T, TReal, Vector256<TReal>, Simd256<TReal>>.Multiply(a, b, c, adjoint, alpha, beta, structure, workspace);
        }
        else
        {
            BlockedProduct<T, TReal, Vector128<TReal>, Simd128<TReal>>.Multiply(a, b, c, adjoint, alpha, beta, structure, workspace);
        }
    }
}
