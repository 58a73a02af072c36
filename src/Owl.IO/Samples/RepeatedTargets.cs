using System.IO.Hashing;
using System.Runtime.InteropServices;

namespace Owl.IO.Samples;

/// <summary>
/// Finds the columns of a targets file that the data has too, and which would be chosen to predict themselves. A column's hash is a sum
/// over its entries. One that matches none of the other kind is dropped, so that after the first chunk this costs next to nothing.
/// </summary>
internal sealed class RepeatedTargets(SamplePlan plan)
{
    private const int MostNamed = 5;

    // In fewer rows, columns agree by chance.
    private const int FewestRows = 3;

    private readonly ulong[] _hashes = new ulong[plan.Raw.Length];
    private int[] _suspects = [.. Enumerable.Range(0, plan.Raw.Length).Where(place => plan.Raw[place].IsData)];
    private long _rows;

    public void Add<T>(Matrix<T> chunk)
        where T : unmanaged, INumberBase<T>
    {
        foreach (int place in _suspects)
        {
            for (int row = 0; row < chunk.Rows; row++)
            {
                _hashes[place] += HashOf(_rows + row, KeyOf(plan.Raw[place].Labels, chunk[row, place]));
            }
        }

        _rows += chunk.Rows;

        // Sparse features come only after the last row.
        HashSet<ulong> shared = [.. Suspects(RawKind.Target).Select(target => target.Hash).Intersect(Suspects(RawKind.Feature).Select(feature => feature.Hash))];
        _suspects = Array.FindAll(_suspects, place => plan.Sparse is not null || shared.Contains(_hashes[place]));
    }

    /// <summary>After the last row: a notice, if there is cause.</summary>
    public IEnumerable<string> Describe() => Describe(Suspects(RawKind.Feature));

    /// <summary>The same for the features that stay sparse, given by columns.</summary>
    public IEnumerable<string> Describe<T>(SparseLines<T> features)
        where T : unmanaged, INumberBase<T> => Describe(plan.Sparse!.Header.Select((feature, column) =>
        {
            ulong hash = 0;
            for (int entry = features.Starts[column]; entry < features.Starts[column + 1]; entry++)
            {
                hash += HashOf(features.Indices[entry], KeyOf(null, features.Values[entry]));
            }

            return (feature.Name, hash);
        }));

    private static ulong HashOf(long row, ulong key) => key == 0 ? 0 : XxHash3.HashToUInt64(MemoryMarshal.AsBytes<ulong>([(ulong)row, key]));

    // In single precision, which a copy in another format is likelier to share. Adding zero turns −0 into 0.
    private static ulong KeyOf(double value) => double.IsNaN(value) ? uint.MaxValue : BitConverter.SingleToUInt32Bits((float)value + 0f);

    // Classes may be numbers in the other file.
    private static ulong KeyOf<T>(LabelBook? book, T value)
    {
        double real = Scalar.Real(value);
        if (book is null || !(real < book.Labels.Count))
        {
            return KeyOf(real) | (KeyOf(Scalar.Imaginary(value)) << 32);
        }

        string label = book.Labels[(int)real];
        return double.TryParse(label, NumberStyles.Float, CultureInfo.InvariantCulture, out double number)
            ? KeyOf(number)
            : (uint)label.GetHashCode(StringComparison.Ordinal);
    }

    private IEnumerable<(string Name, ulong Hash)> Suspects(RawKind kind) =>
        _suspects.Where(place => plan.Raw[place].Kind == kind).Select(place => (plan.Raw[place].Name, _hashes[place]));

    private string[] Describe(IEnumerable<(string Name, ulong Hash)> features)
    {
        string[] pairs = [.. Suspects(RawKind.Target).Join(features.DistinctBy(feature => feature.Hash), target => target.Hash, feature => feature.Hash,
            (target, feature) => $"'{target.Name}' is the data's column '{feature.Name}'")];
        string more = pairs.Length > MostNamed ? $", and so on for {pairs.Length - MostNamed} more" : "";
        return pairs.Length == 0 || _rows < FewestRows ? []
            : [$"{plan.TargetsFile}: {string.Join(", ", pairs.Take(MostNamed))}{more}. A target predicts itself: set that column aside with --ignore."];
    }
}
