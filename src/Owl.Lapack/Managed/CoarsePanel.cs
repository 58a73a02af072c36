using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Owl.Spans;

namespace Owl.Lapack.Managed;

/// <summary>The loops of a <see cref="CoarseMatrix{T}"/>, unchecked. A word has an even row in its upper half, and the next row in its lower.</summary>
internal static unsafe class CoarsePanel
{
    public const int Width = 32;

    private const uint Half = 0x8000;
    private const uint Upper = 0xFFFF0000;
    private const int AheadBytes = 512;

    /// <summary>Rounds eight rows into the panels, and adds up their squares. Rows beyond the count are zeros.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Round<TReal>(TReal* r0, nint stride, int count, int columns, TReal* zeros, TReal* squares, uint* corner, nint panelStride)
        where TReal : unmanaged, INumberBase<TReal>
    {
        TReal* r1 = count > 1 ? r0 + stride : zeros, r2 = count > 2 ? r1 + stride : zeros, r3 = count > 3 ? r2 + stride : zeros, r4 = count > 4 ? r3 + stride : zeros;
        TReal* r5 = count > 5 ? r4 + stride : zeros, r6 = count > 6 ? r5 + stride : zeros, r7 = count > 7 ? r6 + stride : zeros;
        nint j = 0;
        for (; j + Vector<float>.Count <= columns; j += Vector<float>.Count)
        {
            uint* words = corner + (j / Width * panelStride) + (j % Width);
            Vector<TReal> low = Vector.Load(squares + j), high = sizeof(TReal) == 8 ? Vector.Load(squares + j + Vector<TReal>.Count) : default;
            Words(r0 + j, r1 + j, ref low, ref high).Store(words);
            Words(r2 + j, r3 + j, ref low, ref high).Store(words + Width);
            Words(r4 + j, r5 + j, ref low, ref high).Store(words + (2 * Width));
            Words(r6 + j, r7 + j, ref low, ref high).Store(words + (3 * Width));
            low.Store(squares + j);
            if (sizeof(TReal) == 8)
            {
                high.Store(squares + j + Vector<TReal>.Count);
            }
        }

        for (; j < columns; j++)
        {
            uint* words = corner + (j / Width * panelStride) + (j % Width);
            (words[0], words[Width]) = (Word(r0[j], r1[j], squares + j), Word(r2[j], r3[j], squares + j));
            (words[2 * Width], words[3 * Width]) = (Word(r4[j], r5[j], squares + j), Word(r6[j], r7[j], squares + j));
        }
    }

    /// <summary>products = directions · panel.</summary>
    public static void Multiply<TVector, TSimd>(Block<float> directions, uint* panel, Block<float> products)
        where TVector : struct
        where TSimd : struct, ISimd<TVector, float>
    {
        for (int done = 0, count; done < directions.Rows; done += count)
        {
            count = Tiles.NextRows(directions.Rows - done);
            for (int j = 0; j < Width; j += 2 * TSimd.Width)
            {
                float* direction = directions.Pointer + ((nint)done * directions.Stride), result = products.Pointer + (done * Width) + j;
                switch (count)
                {
                    case 1: Multiply<TVector, TSimd, Tile1By2>(direction, directions.Stride, (float*)panel + j, result); break;
                    case 2: Multiply<TVector, TSimd, Tile2By2>(direction, directions.Stride, (float*)panel + j, result); break;
                    case 3: Multiply<TVector, TSimd, Tile3By2>(direction, directions.Stride, (float*)panel + j, result); break;
                    case 4: Multiply<TVector, TSimd, Tile4By2>(direction, directions.Stride, (float*)panel + j, result); break;
                    default: Multiply<TVector, TSimd, Tile6By2>(direction, directions.Stride, (float*)panel + j, result); break;
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void Multiply<TVector, TSimd, TShape>(float* d0, nint length, float* words, float* result)
        where TVector : struct
        where TSimd : struct, ISimd<TVector, float>
        where TShape : struct, ITileShape
    {
        float* d1 = d0 + length, d2 = d1 + length, d3 = d2 + length, d4 = d3 + length, d5 = d4 + length;
        TVector a0 = default, a1 = default, a2 = default, a3 = default, a4 = default, a5 = default;
        TVector b0 = default, b1 = default, b2 = default, b3 = default, b4 = default, b5 = default;
        for (nint i = 0; i < length; i += 2, words += Width)
        {
            TVector x = UpperHalves(TSimd.Load(words)), y = UpperHalves(TSimd.Load(words + TSimd.Width));
            Tiles.Add<float, TVector, TSimd>(true, d0 + i, x, y, ref a0, ref b0);
            Tiles.Add<float, TVector, TSimd>(TShape.Rows > 1, d1 + i, x, y, ref a1, ref b1);
            Tiles.Add<float, TVector, TSimd>(TShape.Rows > 2, d2 + i, x, y, ref a2, ref b2);
            Tiles.Add<float, TVector, TSimd>(TShape.Rows > 3, d3 + i, x, y, ref a3, ref b3);
            Tiles.Add<float, TVector, TSimd>(TShape.Rows > 4, d4 + i, x, y, ref a4, ref b4);
            Tiles.Add<float, TVector, TSimd>(TShape.Rows > 4, d5 + i, x, y, ref a5, ref b5);

            // A tile of three or fewer has sums to spare for the odd rows.
            (x, y) = (LowerHalves(TSimd.Load(words)), LowerHalves(TSimd.Load(words + TSimd.Width)));
            Tiles.Add<float, TVector, TSimd>(TShape.Rows <= 3, d0 + i + 1, x, y, ref a3, ref b3);
            Tiles.Add<float, TVector, TSimd>(TShape.Rows is 2 or 3, d1 + i + 1, x, y, ref a4, ref b4);
            Tiles.Add<float, TVector, TSimd>(TShape.Rows == 3, d2 + i + 1, x, y, ref a5, ref b5);
            Tiles.Add<float, TVector, TSimd>(TShape.Rows > 3, d0 + i + 1, x, y, ref a0, ref b0);
            Tiles.Add<float, TVector, TSimd>(TShape.Rows > 3, d1 + i + 1, x, y, ref a1, ref b1);
            Tiles.Add<float, TVector, TSimd>(TShape.Rows > 3, d2 + i + 1, x, y, ref a2, ref b2);
            Tiles.Add<float, TVector, TSimd>(TShape.Rows > 3, d3 + i + 1, x, y, ref a3, ref b3);
            Tiles.Add<float, TVector, TSimd>(TShape.Rows > 4, d4 + i + 1, x, y, ref a4, ref b4);
            Tiles.Add<float, TVector, TSimd>(TShape.Rows > 4, d5 + i + 1, x, y, ref a5, ref b5);
        }

        if (TShape.Rows <= 3)
        {
            (a0, b0, a1, b1) = (TSimd.Add(a0, a3), TSimd.Add(b0, b3), TSimd.Add(a1, a4), TSimd.Add(b1, b4));
            (a2, b2) = (TSimd.Add(a2, a5), TSimd.Add(b2, b5));
        }

        Store<TVector, TSimd>(true, a0, b0, result);
        Store<TVector, TSimd>(TShape.Rows > 1, a1, b1, result + Width);
        Store<TVector, TSimd>(TShape.Rows > 2, a2, b2, result + (2 * Width));
        Store<TVector, TSimd>(TShape.Rows > 3, a3, b3, result + (3 * Width));
        Store<TVector, TSimd>(TShape.Rows > 4, a4, b4, result + (4 * Width));
        Store<TVector, TSimd>(TShape.Rows > 4, a5, b5, result + (5 * Width));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Store<TVector, TSimd>(bool isLive, TVector a, TVector b, float* row)
        where TVector : struct
        where TSimd : struct, ISimd<TVector, float>
    {
        if (isLive)
        {
            TSimd.Store(a, row);
            TSimd.Store(b, row + TSimd.Width);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TVector UpperHalves<TVector>(TVector words)
        where TVector : struct =>
        typeof(TVector) == typeof(Vector512<float>) ? Unsafe.BitCast<Vector512<uint>, TVector>(Unsafe.BitCast<TVector, Vector512<uint>>(words) & Vector512.Create(Upper))
        : typeof(TVector) == typeof(Vector256<float>) ? Unsafe.BitCast<Vector256<uint>, TVector>(Unsafe.BitCast<TVector, Vector256<uint>>(words) & Vector256.Create(Upper))
        : Unsafe.BitCast<Vector128<uint>, TVector>(Unsafe.BitCast<TVector, Vector128<uint>>(words) & Vector128.Create(Upper));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static TVector LowerHalves<TVector>(TVector words)
        where TVector : struct =>
        typeof(TVector) == typeof(Vector512<float>) ? Unsafe.BitCast<Vector512<uint>, TVector>(Unsafe.BitCast<TVector, Vector512<uint>>(words) << 16)
        : typeof(TVector) == typeof(Vector256<float>) ? Unsafe.BitCast<Vector256<uint>, TVector>(Unsafe.BitCast<TVector, Vector256<uint>>(words) << 16)
        : Unsafe.BitCast<Vector128<uint>, TVector>(Unsafe.BitCast<TVector, Vector128<uint>>(words) << 16);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<uint> Words<TReal>(TReal* even, TReal* odd, ref Vector<TReal> low, ref Vector<TReal> high)
        where TReal : unmanaged, INumberBase<TReal>
    {
        Vector<uint> lower = (Bits(odd, ref low, ref high) + new Vector<uint>(Half)) >>> 16;
        return ((Bits(even, ref low, ref high) + new Vector<uint>(Half)) & new Vector<uint>(Upper)) | lower;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector<uint> Bits<TReal>(TReal* values, ref Vector<TReal> low, ref Vector<TReal> high)
        where TReal : unmanaged, INumberBase<TReal>
    {
        if (Sse.IsSupported)
        {
            Sse.Prefetch0((byte*)values + AheadBytes);
        }

        Vector<TReal> first = Vector.Load(values);
        low = Lanes.MultiplyAdd(first, first, low);
        if (sizeof(TReal) == 4)
        {
            return first.As<TReal, uint>();
        }

        Vector<TReal> second = Vector.Load(values + Vector<TReal>.Count);
        high = Lanes.MultiplyAdd(second, second, high);
        return Vector.Narrow(first.As<TReal, double>(), second.As<TReal, double>()).As<float, uint>();
    }

    private static uint Word<TReal>(TReal even, TReal odd, TReal* squares)
        where TReal : unmanaged, INumberBase<TReal>
    {
        static uint Rounded(TReal value) => (BitConverter.SingleToUInt32Bits((float)Scalar.Real(value)) + Half) & Upper;
        *squares += (even * even) + (odd * odd);
        return Rounded(even) | (Rounded(odd) >> 16);
    }
}
