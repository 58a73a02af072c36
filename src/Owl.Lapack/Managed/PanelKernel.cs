using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace Owl.Lapack.Managed;

/// <summary>C = Alpha · A · B + Beta · C, where B and C are one to three vectors wide. Strides count real numbers.</summary>
internal unsafe struct Panel<TReal>
    where TReal : unmanaged
{
    public TReal* A;
    public TReal* B;
    public TReal* C;
    public nint ARow;
    public nint AStep;
    public nint BRow;
    public nint CRow;

    /// <summary>Where the last vector starts. It overlaps the one before if the width is not a whole number of vectors.</summary>
    public nint LastVector;

    /// <summary>Memory that will be needed soon. Each step of the inner loop fetches it and moves on by <see cref="AheadStep"/> bytes.</summary>
    public byte* Ahead;
    public nint AheadStep;
    public int Rows;
    public int Depth;
    public TReal Alpha;
    public TReal Beta;
}

/// <summary>The inner loop of every managed product. A is read by broadcast, so either layout of it needs no copy.</summary>
internal static unsafe class PanelKernel<TReal, TVector, TSimd>
    where TReal : unmanaged, INumberBase<TReal>
    where TVector : struct
    where TSimd : struct, ISimd<TVector, TReal>
{
    public static void Run(ref Panel<TReal> panel, int vectors)
    {
        if (vectors == 1)
        {
            Run<Tile8By1>(ref panel);
        }
        else if (vectors == 2 && panel.Rows > 4)
        {
            Run<Tile6By2>(ref panel);
        }
        else if (vectors == 2)
        {
            Run<Tile4By2>(ref panel);
        }
        else if (sizeof(TReal) * TSimd.Width == 64 && panel.Rows > 4)
        {
            // AVX-512 has 32 registers; the narrower sets have 16.
            Run<Tile8By3>(ref panel);
        }
        else
        {
            Run<Tile4By3>(ref panel);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void Run<TShape>(ref Panel<TReal> panel)
        where TShape : struct, ITileShape
    {
        for (int row = 0; row < panel.Rows; row += TShape.Rows)
        {
            // Rows past the end read the first row again, and are not stored.
            int live = panel.Rows - row;
            nint aRow = panel.ARow;
            TReal* a = panel.A + (row * aRow);
            TReal* a0 = a;
            TReal* a1 = live > 1 ? a0 + aRow : a;
            TReal* a2 = live > 2 ? a1 + aRow : a;
            TReal* a3 = live > 3 ? a2 + aRow : a;
            TReal* a4 = live > 4 ? a3 + aRow : a;
            TReal* a5 = live > 5 ? a4 + aRow : a;
            TReal* a6 = live > 6 ? a5 + aRow : a;
            TReal* a7 = live > 7 ? a6 + aRow : a;
            TVector c00 = default, c01 = default, c02 = default;
            TVector c10 = default, c11 = default, c12 = default;
            TVector c20 = default, c21 = default, c22 = default;
            TVector c30 = default, c31 = default, c32 = default;
            TVector c40 = default, c41 = default, c42 = default;
            TVector c50 = default, c51 = default, c52 = default;
            TVector c60 = default, c61 = default, c62 = default;
            TVector c70 = default, c71 = default, c72 = default;
            TReal* b = panel.B;
            nint step = panel.AStep, bRow = panel.BRow, last = panel.LastVector, at = 0;
            byte* ahead = panel.Ahead;
            for (int left = panel.Depth; left > 0; left--)
            {
                TVector b0 = TSimd.Load(b);
                TVector b1 = TShape.Vectors == 3 ? TSimd.Load(b + TSimd.Width) : default;
                TVector b2 = TShape.Vectors > 1 ? TSimd.Load(b + last) : default;
                Accumulate<TShape>(a0 + at, b0, b1, b2, ref c00, ref c01, ref c02);
                Accumulate<TShape>(a1 + at, b0, b1, b2, ref c10, ref c11, ref c12);
                Accumulate<TShape>(a2 + at, b0, b1, b2, ref c20, ref c21, ref c22);
                Accumulate<TShape>(a3 + at, b0, b1, b2, ref c30, ref c31, ref c32);
                if (TShape.Rows > 4)
                {
                    Accumulate<TShape>(a4 + at, b0, b1, b2, ref c40, ref c41, ref c42);
                    Accumulate<TShape>(a5 + at, b0, b1, b2, ref c50, ref c51, ref c52);
                }

                if (TShape.Rows > 6)
                {
                    Accumulate<TShape>(a6 + at, b0, b1, b2, ref c60, ref c61, ref c62);
                    Accumulate<TShape>(a7 + at, b0, b1, b2, ref c70, ref c71, ref c72);
                }

                if (Sse.IsSupported && TShape.Vectors > 1)
                {
                    Sse.Prefetch1(ahead);
                    ahead += panel.AheadStep;
                }

                at += step;
                b += bRow;
            }

            panel.Ahead = ahead;
            TReal* c = panel.C + (row * panel.CRow);
            Finish<TShape>(c, in panel, c00, c01, c02);
            if (live > 1)
            {
                Finish<TShape>(c + panel.CRow, in panel, c10, c11, c12);
            }

            if (live > 2)
            {
                Finish<TShape>(c + (2 * panel.CRow), in panel, c20, c21, c22);
            }

            if (live > 3)
            {
                Finish<TShape>(c + (3 * panel.CRow), in panel, c30, c31, c32);
            }

            if (TShape.Rows > 4 && live > 4)
            {
                Finish<TShape>(c + (4 * panel.CRow), in panel, c40, c41, c42);
            }

            if (TShape.Rows > 5 && live > 5)
            {
                Finish<TShape>(c + (5 * panel.CRow), in panel, c50, c51, c52);
            }

            if (TShape.Rows > 6 && live > 6)
            {
                Finish<TShape>(c + (6 * panel.CRow), in panel, c60, c61, c62);
            }

            if (TShape.Rows > 7 && live > 7)
            {
                Finish<TShape>(c + (7 * panel.CRow), in panel, c70, c71, c72);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Accumulate<TShape>(TReal* a, TVector b0, TVector b1, TVector b2, ref TVector c0, ref TVector c1, ref TVector c2)
        where TShape : struct, ITileShape
    {
        TVector value = TSimd.Broadcast(*a);
        c0 = TSimd.MultiplyAdd(value, b0, c0);
        if (TShape.Vectors == 3)
        {
            c1 = TSimd.MultiplyAdd(value, b1, c1);
        }

        if (TShape.Vectors > 1)
        {
            c2 = TSimd.MultiplyAdd(value, b2, c2);
        }
    }

    // Every load of C comes before any store, so the lanes where two vectors overlap get one value twice.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Finish<TShape>(TReal* c, in Panel<TReal> panel, TVector c0, TVector c1, TVector c2)
        where TShape : struct, ITileShape
    {
        TVector factor = TSimd.Broadcast(panel.Alpha);
        c0 = TSimd.Multiply(c0, factor);
        c1 = TShape.Vectors == 3 ? TSimd.Multiply(c1, factor) : default;
        c2 = TShape.Vectors > 1 ? TSimd.Multiply(c2, factor) : default;
        if (panel.Beta != TReal.Zero)
        {
            factor = TSimd.Broadcast(panel.Beta);
            c0 = TSimd.MultiplyAdd(factor, TSimd.Load(c), c0);
            c1 = TShape.Vectors == 3 ? TSimd.MultiplyAdd(factor, TSimd.Load(c + TSimd.Width), c1) : default;
            c2 = TShape.Vectors > 1 ? TSimd.MultiplyAdd(factor, TSimd.Load(c + panel.LastVector), c2) : default;
        }

        TSimd.Store(c0, c);
        if (TShape.Vectors == 3)
        {
            TSimd.Store(c1, c + TSimd.Width);
        }

        if (TShape.Vectors > 1)
        {
            TSimd.Store(c2, c + panel.LastVector);
        }
    }
}
