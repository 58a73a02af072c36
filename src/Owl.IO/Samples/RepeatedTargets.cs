namespace Owl.IO.Samples;

/// <summary>
/// Finds the columns of a targets file that the data has too, and which would be chosen to predict themselves. Each column has
/// a running hash, and one that matches none of the other kind is dropped, so that after the first rows this costs next to nothing.
/// </summary>
internal sealed class RepeatedTargets(RawColumn[] raw)
{
    private const int MostNamed = 5;

    // In fewer rows, columns agree by chance.
    private const int FewestRows = 3;

    private Suspect[] _suspects = [.. Enumerable.Range(0, raw.Length).Where(place => raw[place].IsData).Select(place => new Suspect(place))];
    private long _rows;

    /// <summary>The notice for features that stay sparse. Only one with zeros in the same rows as a target can repeat it.</summary>
    /// <param name="plan">The columns.</param>
    /// <param name="chunks">Every raw row.</param>
    /// <param name="features">The features, by columns.</param>
    /// <param name="targetsFile">The file to name.</param>
    public static IEnumerable<string> AmongSparse<T>(SamplePlan plan, IEnumerable<Matrix<T>> chunks, SparseLines<T> features, string targetsFile)
        where T : unmanaged, INumberBase<T>
    {
        var rows = new Matrix<T>(chunks.SelectMany(chunk => chunk.Values.ToArray()).ToArray(), features.Rows, plan.Raw.Length);
        int[] Filled(int place) => [.. Enumerable.Range(0, rows.Rows).Where(row => KeyOf(plan.Raw[place].Labels, rows[row, place]) != KeyOf(0))];
        ILookup<int, int[]> patterns = Enumerable.Range(0, plan.Raw.Length).Where(place => plan.Raw[place].IsData).Select(Filled).ToLookup(filled => filled.Length);
        bool IsAlike(int column) => patterns[features.IndicesOf(column).Length].Any(filled => features.IndicesOf(column).SequenceEqual(filled));
        (int Line, SampleColumn Column)[] alike = [.. plan.Sparse!.Header.Index().Where(feature => IsAlike(feature.Index))];

        IEnumerable<RawColumn> suspects = alike.Select(feature => new RawColumn(feature.Column.Name, feature.Column.FileColumn, RawKind.Feature, -1));
        var repeats = new RepeatedTargets([.. plan.Raw, .. suspects]);
        var joined = new Matrix<T>(1, plan.Raw.Length + alike.Length);
        for (int row = 0; alike.Length > 0 && row < rows.Rows; row++)
        {
            rows.Row(row).CopyTo(joined.Row(0));
            for (int i = 0; i < alike.Length; i++)
            {
                int entry = features.IndicesOf(alike[i].Line).BinarySearch(row);
                joined[0, plan.Raw.Length + i] = entry < 0 ? T.Zero : features.ValuesOf(alike[i].Line)[entry];
            }

            repeats.Add(joined);
        }

        return repeats.Describe(targetsFile);
    }

    public void Add<T>(Matrix<T> chunk)
        where T : unmanaged, INumberBase<T>
    {
        for (int row = 0; row < chunk.Rows && _suspects.Length > 0; row++)
        {
            foreach (ref Suspect suspect in _suspects.AsSpan())
            {
                suspect.Take(KeyOf(raw[suspect.Place].Labels, chunk[row, suspect.Place]));
            }

            if (long.IsPow2(++_rows))
            {
                HashSet<ulong> shared = [.. Suspects(RawKind.Target).Select(target => target.Hash)];
                shared.IntersectWith(Suspects(RawKind.Feature).Select(feature => feature.Hash));
                _suspects = Array.FindAll(_suspects, suspect => shared.Contains(suspect.Hash));
            }
        }
    }

    /// <summary>After the last row: a notice, if there is cause.</summary>
    public IEnumerable<string> Describe(string targetsFile)
    {
        ILookup<ulong, Suspect> features = Suspects(RawKind.Feature).ToLookup(feature => feature.Hash);
        Suspect[] repeated = [.. Suspects(RawKind.Target).Where(target => features.Contains(target.Hash))];
        if (repeated.Length > 0 && _rows >= FewestRows)
        {
            string Pair(Suspect target) => $"'{raw[target.Place].Name}' is the data's column '{raw[features[target.Hash].First().Place].Name}'";
            string more = repeated.Length > MostNamed ? $", and so on for {repeated.Length - MostNamed} more" : "";
            string pairs = string.Join(", ", repeated.Take(MostNamed).Select(Pair));
            yield return $"{targetsFile}: {pairs}{more}. A target predicts itself: set that column aside with --ignore.";
        }
    }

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

    private IEnumerable<Suspect> Suspects(RawKind kind) => _suspects.Where(suspect => raw[suspect.Place].Kind == kind);

    private record struct Suspect(int Place)
    {
        // Any large odd number spreads the bits.
        private const ulong Mixer = 0x9E3779B97F4A7C15;

        public ulong Hash { get; private set; }

        public void Take(ulong key) => Hash = ulong.RotateLeft((Hash ^ key) * Mixer, 29) + 1;
    }
}
