using Owl.Lapack;

namespace Owl.Native.Abi;

/// <summary>owl_search.</summary>
internal readonly struct Search
{
    private readonly Text _method;
    private readonly Text _effort;
    private readonly Text _backend;
    private readonly Whole _threads;
    private readonly Whole _seed;
    private readonly Items<int> _keep;
    private readonly Items<int> _exclude;
    private readonly Items<int> _groups;
    private readonly Whole _groupSize;

    public Effort Effort => _effort.OneOf("effort", Spelling.All<Effort>()) is { } word ? Spelling.Parse<Effort>(word) : Effort.Normal;

    public Backend Backend => Spelling.ParseBackend(_backend.OneOf("backend", Spelling.Backends));

    public int? Threads => _threads.InRange("threads", 1, Checks.MaxThreads);

    public int Seed => _seed.InRange("seed", 0) ?? 0;

    public SolverMethod Method(string[] offered) => _method.OneOf("method", offered) is { } word ? Spelling.Parse<SolverMethod>(word) : SolverMethod.Auto;

    public int[] Keep(int columns) => Indices(_keep, "keep", columns);

    public int[] Exclude(int columns) => Indices(_exclude, "exclude", columns);

    public ColumnGroups? Groups()
    {
        Choices.AtMostOne(("groups", _groups.IsGiven), ("group_size", _groupSize.IsGiven));
        return _groups.IsGiven ? ColumnGroups.FromNumbers(_groups.ToArray("groups"))
            : _groupSize.InRange("group_size", 1) is { } size ? ColumnGroups.OfSize(size)
            : null;
    }

    private static int[] Indices(Items<int> items, string name, int columns)
    {
        int[] indices = items.ToArray(name);
        Checks.Indices(indices, columns, name);
        return indices;
    }
}
