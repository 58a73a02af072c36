using System.Globalization;

namespace Owl.Solver;

/// <summary>A column of the data, by index or by name. An <see cref="int"/> or a <see cref="string"/> converts to it.</summary>
public readonly record struct Column
{
    private readonly int _index;
    private readonly string? _name;

    private Column(int index, string? name) => (_index, _name) = (index, name);

    /// <summary>The column at this index, from 0.</summary>
    public static implicit operator Column(int index) => new(index, null);

    /// <summary>The column with this name in <see cref="SelectionOptions.Names"/>.</summary>
    public static implicit operator Column(string name) => new(-1, name ?? throw new ArgumentNullException(nameof(name)));

    /// <inheritdoc/>
    public override string ToString() => _name ?? _index.ToString(CultureInfo.InvariantCulture);

    internal int Resolve(IReadOnlyList<string> names, int columns)
    {
        if (_name is not { } name)
        {
            return (uint)_index < (uint)columns ? _index : throw new ArgumentException($"There is no column {_index}: indices run from 0 to {columns - 1}.");
        }

        int[] matches = [.. Enumerable.Range(0, names.Count).Where(column => names[column] == name)];
        return matches.Length == 1
            ? matches[0]
            : throw new ArgumentException($"{(matches.Length == 0 ? "No column is" : "Several columns are")} named '{name}'.");
    }
}
