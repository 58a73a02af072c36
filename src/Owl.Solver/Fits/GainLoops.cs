using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Owl.Solver.Fits;

/// <summary>distance += Distance·|c|², and correlation += Cross·Re(c x̄) + Square·|c|², for each atom's own c and x.</summary>
internal readonly record struct RankOneChange(double Distance, double Cross, double Square);

/// <summary>The loops along the atoms that <see cref="GainTable{T}"/> is made of.</summary>
internal static class GainLoops<T>
    where T : unmanaged, INumberBase<T>
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Update(Span<T> distances, Span<T> correlations, ReadOnlySpan<T> c, ReadOnlySpan<T> x, RankOneChange change)
    {
        (double d, double cross, double square) = change;
        int j = 0;
        if (!Scalar.IsComplex<T>())
        {
            Span<Vector<T>> n = MemoryMarshal.Cast<T, Vector<T>>(distances), f = MemoryMarshal.Cast<T, Vector<T>>(correlations);
            ReadOnlySpan<Vector<T>> cs = MemoryMarshal.Cast<T, Vector<T>>(c), xs = MemoryMarshal.Cast<T, Vector<T>>(x);
            Vector<T> vd = new(Scalar.From<T>(d)), vCross = new(Scalar.From<T>(cross)), vSquare = new(Scalar.From<T>(square));
            for (int v = 0; v < n.Length; v++)
            {
                n[v] += vd * cs[v] * cs[v];
                f[v] += cs[v] * ((vCross * xs[v]) + (vSquare * cs[v]));
            }

            j = n.Length * Vector<T>.Count;
        }

        for (; j < distances.Length; j++)
        {
            double size = Scalar.AbsSquared(c[j]);
            distances[j] += Scalar.From<T>(d * size);
            correlations[j] += Scalar.From<T>((cross * Scalar.Real(c[j] * Scalar.Conjugate(x[j]))) + (square * size));
        }
    }

    /// <summary>
    /// Finds the atom with the largest correlation over distance after the same change, if that passes
    /// <paramref name="best"/>. Atoms closer than their floor do not count. Returns its place, or −1.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int Best(
        ReadOnlySpan<T> distances, ReadOnlySpan<T> correlations, ReadOnlySpan<T> floors, ReadOnlySpan<T> c, ReadOnlySpan<T> x,
        RankOneChange change, ref double best)
    {
        (double d, double cross, double square) = change;
        int found = -1, width = Scalar.IsComplex<T>() ? 1 : Vector<T>.Count;
        for (int j = 0; j < distances.Length;)
        {
            if (!Scalar.IsComplex<T>())
            {
                j += Skip(distances[j..], correlations[j..], floors[j..], c[j..], x[j..], change, best);
            }

            for (int end = Math.Min(j + width, distances.Length); j < end; j++)
            {
                double size = Scalar.AbsSquared(c[j]), distance = Scalar.Real(distances[j]) + (d * size);
                double correlation = Scalar.Real(correlations[j]) + (cross * Scalar.Real(c[j] * Scalar.Conjugate(x[j]))) + (square * size);
                if (correlation > best * distance && distance > Scalar.Real(floors[j]))
                {
                    (found, best) = (j, correlation / distance);
                }
            }
        }

        return found;
    }

    // How many atoms from the start are no better than the best. Nearly all are, so this has no division.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int Skip(
        ReadOnlySpan<T> distances, ReadOnlySpan<T> correlations, ReadOnlySpan<T> floors, ReadOnlySpan<T> c, ReadOnlySpan<T> x,
        RankOneChange change, double best)
    {
        ReadOnlySpan<Vector<T>> n = MemoryMarshal.Cast<T, Vector<T>>(distances);
        ReadOnlySpan<Vector<T>> f = MemoryMarshal.Cast<T, Vector<T>>(correlations)[..n.Length];
        ReadOnlySpan<Vector<T>> low = MemoryMarshal.Cast<T, Vector<T>>(floors)[..n.Length];
        ReadOnlySpan<Vector<T>> cs = MemoryMarshal.Cast<T, Vector<T>>(c)[..n.Length];
        ReadOnlySpan<Vector<T>> xs = MemoryMarshal.Cast<T, Vector<T>>(x)[..n.Length];
        Vector<T> vd = new(Scalar.From<T>(change.Distance)), vCross = new(Scalar.From<T>(change.Cross));
        Vector<T> vSquare = new(Scalar.From<T>(change.Square)), bar = new(Scalar.From<T>(best));
        int v = 0;
        for (; v < n.Length; v++)
        {
            Vector<T> value = cs[v], distance = Lanes.MultiplyAdd(vd * value, value, n[v]);
            Vector<T> correlation = Lanes.MultiplyAdd(value, Lanes.MultiplyAdd(vCross, xs[v], vSquare * value), f[v]);
            if ((Vector.GreaterThan(correlation, bar * distance) & Vector.GreaterThan(distance, low[v])).As<T, int>() != Vector<int>.Zero)
            {
                break;
            }
        }

        return v * Vector<T>.Count;
    }
}
