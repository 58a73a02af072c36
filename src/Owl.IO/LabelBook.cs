namespace Owl.IO;

/// <summary>Numbers the distinct labels of a column in the order that they are met.</summary>
internal sealed class LabelBook
{
    private readonly Dictionary<string, int> _numbers = new(StringComparer.Ordinal);
    private readonly List<string> _labels = [];

    public IReadOnlyList<string> Labels => _labels;

    /// <summary>For labels that are stored as numbers. NaN stays missing.</summary>
    public double NumberOf(double label) => double.IsFinite(label) ? NumberOf(label.ToString(CultureInfo.InvariantCulture)) : label;

    public int NumberOf(ReadOnlySpan<char> label)
    {
        if (!_numbers.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(label, out int number))
        {
            _labels.Add(label.ToString());
            _numbers[_labels[^1]] = number = _labels.Count - 1;
        }

        return number;
    }
}
