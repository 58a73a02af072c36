namespace Owl.Solver.Execution;

/// <summary>Seeded random numbers (SplitMix64) with no allocation, the same on every runtime.</summary>
internal struct Shuffler(int seed)
{
    public const ulong Increment = 0x9E3779B97F4A7C15;

    private ulong _state = (ulong)seed;

    /// <summary>Scrambles the bits, one to one.</summary>
    public static ulong Mix(ulong bits)
    {
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
        return bits ^ (bits >> 31);
    }

    public int Next(int bound) => (int)(NextUniform() * bound);

    public void Shuffle(Span<int> items)
    {
        for (int last = items.Length - 1; last > 0; last--)
        {
            int other = Next(last + 1);
            (items[last], items[other]) = (items[other], items[last]);
        }
    }

    public double NextUniform() => (Mix(_state += Increment) >> 11) * (1.0 / (1UL << 53));

    /// <summary>Close to standard normal.</summary>
    public double NextNormal() => 2 * (NextUniform() + NextUniform() + NextUniform() - 1.5);

    /// <summary>A matrix of those, in new scratch.</summary>
    public Block<T> NextMatrix<T>(int rows, int columns, Workspace workspace)
        where T : unmanaged, INumberBase<T>
    {
        Block<T> matrix = workspace.Matrix<T>(rows, columns);
        foreach (ref T value in matrix.Reshape(1, rows * columns).Row(0))
        {
            value = Scalar.From<T>(NextNormal());
        }

        return matrix;
    }
}
