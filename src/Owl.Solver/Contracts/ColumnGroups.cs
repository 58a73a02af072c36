namespace Owl.Solver;

/// <summary>
/// Columns that enter and leave together, such as the three directions of a dipole or the levels of a category.
/// Groups are numbered from 0. In a selection they cover the columns that are not targets.
/// </summary>
public sealed class ColumnGroups
{
    // From the columns to cover, and the number of all columns, to the members of each group.
    private readonly Func<int[], int, int[][]> _members;

    private ColumnGroups(Func<int[], int, int[][]> members) => _members = members;

    /// <summary>Each run of so many adjacent columns is a group. The size must divide their number.</summary>
    public static ColumnGroups OfSize(int size)
    {
        Checks.Positive(size, "The group size");
        return new((columns, _) => columns.Length % size == 0
            ? [.. columns.Chunk(size)]
            : throw new ArgumentException($"The group size {size} does not divide the {columns.Length} columns."));
    }

    /// <summary>Groups from a number for each column.</summary>
    /// <exception cref="ArgumentException">A number is out of range, or one below the largest has no column.</exception>
    public static ColumnGroups FromNumbers(IEnumerable<int> groupOfColumn)
    {
        ArgumentNullException.ThrowIfNull(groupOfColumn);
        int[] numbers = [.. groupOfColumn];
        if (Array.FindIndex(numbers, number => number < 0 || number >= numbers.Length) is >= 0 and int place)
        {
            throw new ArgumentException(
                $"The group number {numbers[place]} of column {place} is out of range: it must be from 0 to {numbers.Length - 1}.", nameof(groupOfColumn));
        }

        ILookup<int, int> places = Enumerable.Range(0, numbers.Length).ToLookup(place => numbers[place]);
        int[][] members = [.. Enumerable.Range(0, numbers.Length == 0 ? 0 : numbers.Max() + 1).Select(group => places[group].ToArray())];
        CheckNoneIsEmpty(members);
        return new((columns, _) => columns.Length == numbers.Length
            ? [.. members.Select(group => Array.ConvertAll(group, member => columns[member]))]
            : throw new ArgumentException($"There are {numbers.Length} group numbers for {columns.Length} columns."));
    }

    /// <summary>Groups from lists of their columns. Each column that is in none is a group of its own, numbered after these.</summary>
    /// <exception cref="ArgumentException">Two groups overlap, or one is empty.</exception>
    public static ColumnGroups FromMembers(IEnumerable<IEnumerable<int>> groups)
    {
        ArgumentNullException.ThrowIfNull(groups);
        int[][] members = [.. groups.Select(group => (group ?? []).Distinct().Order().ToArray())];
        CheckNoneIsEmpty(members);
        Dictionary<int, int> groupOf = [];
        foreach ((int group, int column) in members.SelectMany((columns, group) => columns.Select(column => (group, column))))
        {
            if (!groupOf.TryAdd(column, group))
            {
                throw new ArgumentException($"Groups {groupOf[column]} and {group} overlap: both have column {column}.", nameof(groups));
            }
        }

        return new((columns, width) =>
        {
            foreach (int stray in groupOf.Keys.Except(columns))
            {
                string fault = stray >= 0 && stray < width ? "a target" : $"out of range: columns run from 0 to {width - 1}";
                throw new ArgumentException($"Group {groupOf[stray]} has column {stray}, which is {fault}.");
            }

            return [.. members, .. columns.Except(groupOf.Keys).Select(column => (int[])[column])];
        });
    }

    /// <summary>Groups that are known to be sound. Some may have lost all their columns.</summary>
    internal static ColumnGroups Exactly(int[][] members) => new((_, _) => members);

    /// <param name="columns">The columns to cover, ascending.</param>
    /// <param name="width">The number of all columns.</param>
    internal GroupMap Resolve(int[] columns, int width) => new(_members(columns, width), width);

    private static void CheckNoneIsEmpty(int[][] members)
    {
        if (Array.FindIndex(members, group => group.Length == 0) is >= 0 and int empty)
        {
            throw new ArgumentException($"Group {empty} is empty: no column belongs to it.");
        }
    }
}
