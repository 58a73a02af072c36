namespace Owl.Solver;

/// <summary>The columns of each group, and the group of each column. A group may be empty, and a column may have none.</summary>
internal sealed class GroupMap
{
    private readonly int[][] _members;
    private readonly int[] _groupOf;

    public GroupMap(int[][] members, int columns)
    {
        (_members, _groupOf) = (members, new int[columns]);
        Array.Fill(_groupOf, -1);
        for (int group = 0; group < members.Length; group++)
        {
            foreach (int column in members[group])
            {
                _groupOf[column] = group;
            }

            Largest = Math.Max(Largest, members[group].Length);
            Filled += members[group].Length > 0 ? 1 : 0;
            SquaredSizes += (long)members[group].Length * members[group].Length;
        }
    }

    public int Count => _members.Length;

    /// <summary>How many are not empty.</summary>
    public int Filled { get; }

    /// <summary>The size of the largest.</summary>
    public int Largest { get; }

    public long SquaredSizes { get; }

    public ReadOnlySpan<int> this[int group] => _members[group];

    /// <summary>Each column as a group of its own, with its own number.</summary>
    public static GroupMap Singles(int columns) => new([.. Enumerable.Range(0, columns).Select(column => (int[])[column])], columns);

    /// <summary>The column's group, or −1.</summary>
    public int Of(int column) => _groupOf[column];

    /// <summary>The same groups with only the columns that pass.</summary>
    public GroupMap Only(Predicate<int> passes) => new([.. _members.Select(group => Array.FindAll(group, passes))], _groupOf.Length);

    /// <summary>The groups of these columns, in the order that they first appear.</summary>
    public int[] GroupsOf(IEnumerable<int> columns) => [.. columns.Select(Of).Where(group => group >= 0).Distinct()];

    public int[] ColumnsOf(IEnumerable<int> groups) => [.. groups.SelectMany(group => _members[group])];

    /// <summary>As <see cref="GroupsOf(IEnumerable{int})"/>, in new scratch.</summary>
    public Span<int> GroupsOf(ReadOnlySpan<int> columns, Workspace workspace)
    {
        Span<int> groups = workspace.Span<int>(columns.Length);
        int count = 0;
        foreach (int column in columns)
        {
            if (Of(column) is >= 0 and int group && !groups[..count].Contains(group))
            {
                groups[count++] = group;
            }
        }

        return groups[..count];
    }

    /// <summary>As <see cref="ColumnsOf(IEnumerable{int})"/>, in new scratch.</summary>
    public Span<int> ColumnsOf(ReadOnlySpan<int> groups, Workspace workspace)
    {
        Span<int> columns = workspace.Span<int>(SizeOf(groups));
        int count = 0;
        foreach (int group in groups)
        {
            this[group].CopyTo(columns[count..]);
            count += this[group].Length;
        }

        return columns;
    }

    public int SizeOf(ReadOnlySpan<int> groups)
    {
        int size = 0;
        foreach (int group in groups)
        {
            size += this[group].Length;
        }

        return size;
    }

    /// <summary>Replaces the norm of each of these columns' rows by that of all the rows of its group among them.</summary>
    public void Pool(ReadOnlySpan<int> columns, Span<double> norms, Workspace workspace)
    {
        using Workspace.Scope scope = workspace.Open();
        Span<double> sums = workspace.Span<double>(Count);
        foreach (int column in columns)
        {
            sums[Of(column)] = 0;
        }

        for (int i = 0; i < columns.Length; i++)
        {
            sums[Of(columns[i])] += norms[i] * norms[i];
        }

        for (int i = 0; i < columns.Length; i++)
        {
            norms[i] = Math.Sqrt(sums[Of(columns[i])]);
        }
    }
}
