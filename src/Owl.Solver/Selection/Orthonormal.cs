using Owl.Solver.Operators;

namespace Owl.Solver.Selection;

/// <summary>Block Gram–Schmidt. It takes a band of atoms at a time, so that most of its work is products.</summary>
internal static class Orthonormal
{
    private const int Band = 16;

    // An atom this far from those before it has lost no digits.
    private const double Apart = 0.5;

    // Shorter atoms take no time to speak of.
    private const int LongAtom = 1 << 15;

    /// <summary>Turns the first rows of some unit atoms into a basis of them all, and returns the places of those that it came from.</summary>
    /// <param name="atoms">They are overwritten.</param>
    /// <param name="leastDistance">An atom that is closer to those before it is passed over.</param>
    /// <param name="algebra">The scratch and the threads.</param>
    public static int[] InPlace<T>(Block<T> atoms, double leastDistance, LinearAlgebra<T> algebra)
        where T : unmanaged, INumberBase<T>
    {
        var stored = new StoredColumns<T>(atoms, []);
        List<int> independent = [];
        foreach (int[] band in Enumerable.Range(0, atoms.Rows).Chunk(Band))
        {
            Block<T> earlier = atoms.Top(independent.Count);
            Remove(earlier, atoms.RowRange(band[0], band.Length), algebra);
            var grown = new GrowingBasis<T>(atoms.RowRange(earlier.Rows, Math.Min(atoms.Rows, atoms.Columns) - earlier.Rows));
            bool cancels = false;
            foreach (int place in band)
            {
                (atoms.Columns > LongAtom ? algebra.Workspace.Alarm : null)?.Check();
                bool isApart = grown.TryAdd(stored, place, Apart);
                cancels |= !isApart;
                independent.AddRange(isApart || grown.TryAdd(stored, place, leastDistance) ? [place] : []);
            }

            // Cancelling magnifies what rounding left along the earlier rows.
            Remove(earlier, grown.Rows.Top(cancels ? grown.Count : 0), algebra);
        }

        return [.. independent];
    }

    /// <summary>The same several times faster, for atoms that lie well apart. It returns their Cholesky factor in new scratch, or changes nothing.</summary>
    public static Block<T>? TryByCholesky<T>(Block<T> atoms, LinearAlgebra<T> algebra)
        where T : unmanaged, INumberBase<T>
    {
        // The basis is orthonormal to the rounding of the Gram matrix times the squared norm of the factor's inverse.
        const double MostGrowth = 100;
        Block<T> upper = algebra.Gram(atoms, Adjoint.Right), inverse = algebra.Workspace.Matrix<T>(atoms.Rows, atoms.Rows);
        if (atoms.Rows == 0 || atoms.Rows > atoms.Columns || !algebra.Cholesky(upper))
        {
            return null;
        }

        algebra.Invert(upper, inverse);
        if (!(inverse.SquaredNorm() < MostGrowth * atoms.Rows))
        {
            return null;
        }

        algebra.Solve(upper, atoms, adjoint: true);
        return upper;
    }

    private static void Remove<T>(Block<T> basis, Block<T> rows, LinearAlgebra<T> algebra)
        where T : unmanaged, INumberBase<T>
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        algebra.Multiply(algebra.Product(rows, basis, Adjoint.Right), basis, rows, Adjoint.None, -1, 1);
    }
}
