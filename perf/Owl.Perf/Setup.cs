namespace Owl.Perf;

/// <summary>The backends and problems that the benchmarks and reports share.</summary>
internal static class Setup
{
    /// <summary>The pinned backends that this machine has.</summary>
    public static Backend[] Backends { get; } =
    [
        Backend.Managed,
        .. Backend.Probe().Where(probe => probe.Outcome == "loaded").Select(probe => probe.Library == "mkl" ? Backend.Mkl() : Backend.OpenBlas()),
    ];

    public static Planted<T> Paper<T>(int seed = 7)
        where T : unmanaged, INumberBase<T> => Planted<T>.Draw(seed, noise: 0.1);

    public static Planted<T> Large<T>(int seed = 7)
        where T : unmanaged, INumberBase<T> => Planted<T>.Draw(seed, m: 400, n: 4000, s: 150, k: 100, rank: 25, noise: 0.05);

    public static void PrintHeading(params string[] headings)
    {
        Console.WriteLine();
        PrintRow(headings);
        PrintRow([.. headings.Select(_ => "---")]);
    }

    public static void PrintRow(params string[] cells) => Console.WriteLine($"| {string.Join(" | ", cells)} |");
}
