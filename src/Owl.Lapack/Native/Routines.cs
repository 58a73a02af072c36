namespace Owl.Lapack.Native;

/// <summary>The entry points for one element type, whose LAPACK prefix is s, d, c or z.</summary>
internal sealed unsafe class Routines(char prefix, Func<string, nint> find)
{
    public readonly delegate* unmanaged<void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, nint, nint, void> Gemm =
        (delegate* unmanaged<void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, nint, nint, void>)find(prefix + "gemm");

    public readonly delegate* unmanaged<void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, nint, nint, void> Syrk =
        (delegate* unmanaged<void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, nint, nint, void>)find(prefix + (prefix is 'c' or 'z' ? "herk" : "syrk"));

    public readonly delegate* unmanaged<void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, nint, nint, nint, nint, void> Trsm =
        (delegate* unmanaged<void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, nint, nint, nint, nint, void>)find(prefix + "trsm");

    public readonly delegate* unmanaged<void*, void*, void*, void*, void*, void*, nint, nint, void> Trtri =
        (delegate* unmanaged<void*, void*, void*, void*, void*, void*, nint, nint, void>)find(prefix + "trtri");

    public readonly delegate* unmanaged<void*, void*, void*, void*, void*, nint, void> Potrf =
        (delegate* unmanaged<void*, void*, void*, void*, void*, nint, void>)find(prefix + "potrf");

    public readonly delegate* unmanaged<void*, void*, void*, void*, void*, void*, void*, void*, void> Geqrf =
        (delegate* unmanaged<void*, void*, void*, void*, void*, void*, void*, void*, void>)find(prefix + "geqrf");

    public readonly delegate* unmanaged<void*, void*, void*, void*, void*, void*, void*, void*, void*, void> Orgqr =
        (delegate* unmanaged<void*, void*, void*, void*, void*, void*, void*, void*, void*, void>)find(prefix + (prefix is 'c' or 'z' ? "ungqr" : "orgqr"));

    public readonly delegate* unmanaged<void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, nint, nint, void> Ormqr =
        (delegate* unmanaged<void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, nint, nint, void>)find(prefix + (prefix is 'c' or 'z' ? "unmqr" : "ormqr"));

    public readonly delegate* unmanaged<void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, nint, nint, void> Syevd =
        (delegate* unmanaged<void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, nint, nint, void>)find(prefix + (prefix is 'c' or 'z' ? "heevd" : "syevd"));

    public readonly delegate* unmanaged<void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, nint, nint, void> Gesvd =
        (delegate* unmanaged<void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, nint, nint, void>)find(prefix + "gesvd");

    public readonly delegate* unmanaged<void*, void*, void*, void*, void*, void*, void*, void*, void*, nint, void> Latrd =
        (delegate* unmanaged<void*, void*, void*, void*, void*, void*, void*, void*, void*, nint, void>)find(prefix + "latrd");

    public readonly delegate* unmanaged<void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, nint, nint, void> Syr2k =
        (delegate* unmanaged<void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, nint, nint, void>)find(prefix + (prefix is 'c' or 'z' ? "her2k" : "syr2k"));

    // A tridiagonal matrix is real, and is solved in double for every type.
    public readonly delegate* unmanaged<void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, nint, void> Stedc =
        (delegate* unmanaged<void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, nint, void>)find("dstedc");

    // The complex routines take one more work array.
    public delegate* unmanaged<void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, nint, nint, void> Heevd =>
        (delegate* unmanaged<void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, nint, nint, void>)Syevd;

    public delegate* unmanaged<void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, nint, nint, void> ComplexGesvd =>
        (delegate* unmanaged<void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, void*, nint, nint, void>)Gesvd;
}
