using System.Runtime.CompilerServices;

namespace Owl.Lapack.Managed;

/// <summary>The rows and vectors of C that one pass of the inner loop keeps in registers.</summary>
internal interface ITileShape
{
    static abstract int Rows { get; }

    static abstract int Vectors { get; }
}

internal readonly struct Tile4By3 : ITileShape
{
    public static int Rows => 4;

    public static int Vectors => 3;
}

internal readonly struct Tile8By3 : ITileShape
{
    public static int Rows => 8;

    public static int Vectors => 3;
}

internal readonly struct Tile6By2 : ITileShape
{
    public static int Rows => 6;

    public static int Vectors => 2;
}

internal readonly struct Tile4By2 : ITileShape
{
    public static int Rows => 4;

    public static int Vectors => 2;
}

internal readonly struct Tile8By1 : ITileShape
{
    public static int Rows => 8;

    public static int Vectors => 1;
}

internal readonly struct Tile3By2 : ITileShape
{
    public static int Rows => 3;

    public static int Vectors => 2;
}

internal readonly struct Tile2By2 : ITileShape
{
    public static int Rows => 2;

    public static int Vectors => 2;
}

internal readonly struct Tile1By2 : ITileShape
{
    public static int Rows => 1;

    public static int Vectors => 2;
}

internal static unsafe class Tiles
{
    /// <summary>The rows of the next tile that is two vectors wide. Few leave the multipliers waiting, so the last two tiles share what is left.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int NextRows(int left) => left is 7 or 8 ? 4 : left == 5 ? 3 : Math.Min(left, 6);

    /// <summary>One step of one row of a tile that is two vectors wide, if the tile has that row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Add<TReal, TVector, TSimd>(bool isLive, TReal* factor, TVector x, TVector y, ref TVector u, ref TVector v)
        where TReal : unmanaged
        where TVector : struct
        where TSimd : struct, ISimd<TVector, TReal>
    {
        if (isLive)
        {
            TVector spread = TSimd.Broadcast(*factor);
            u = TSimd.MultiplyAdd(spread, x, u);
            v = TSimd.MultiplyAdd(spread, y, v);
        }
    }
}
