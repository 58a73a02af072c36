namespace Owl.IO;

/// <summary>Numbers the distinct labels of a column in the order that they are met.</summary>
/// <param name="known">Distinct labels that come first.</param>
internal sealed class LabelBook(params IReadOnlyList<string> known)
{
    private readonly Dictionary<string, int> _numbers = known.Index().ToDictionary(label => label.Item, label => label.Index, StringComparer.Ordinal);
    private readonly List<string> _labels = [.. known];

    public IReadOnlyList<string> Labels => _labels;

    /// <summary>If set, a missing value reads as this label.</summary>
    public string? MissingLabel { get; init; }

    /// <summary>The most labels that it keeps. All later ones get this number.</summary>
    public int Capacity { get; init; } = int.MaxValue;

    /// <summary>From now on this spelling reads as that label, unless it is a label itself.</summary>
    public void AddSpelling(string spelling, string label) => _numbers.TryAdd(spelling, NumberOf(label));

    /// <summary>Null unless a missing value is a label.</summary>
    public int? NumberOfMissing() => MissingLabel is null ? null : NumberOf(MissingLabel);

    /// <summary>For labels that are stored as numbers. NaN stays missing.</summary>
    public double NumberOf(double label) => double.IsFinite(label) ? NumberOf(label.ToString(CultureInfo.InvariantCulture)) : label;

    public int NumberOf(ReadOnlySpan<char> label)
    {
        if (!_numbers.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(label, out int number))
        {
            if (_labels.Count == Capacity)
            {
                return Capacity;
            }

            _labels.Add(label.ToString());
            _numbers[_labels[^1]] = number = _labels.Count - 1;
        }

        return number;
    }
}
