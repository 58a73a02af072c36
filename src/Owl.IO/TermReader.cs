using Owl.IO.Samples;
using Owl.IO.Text;

namespace Owl.IO;

/// <summary>Reads a saved selection's columns from a table, and spells its categories out as zeros and ones.</summary>
internal sealed class TermReader
{
    private const int MostLevelsNamed = 5;

    private readonly SavedSelection _selection;
    private readonly Table _table;

    // For each chosen column that is a category, a book that begins with its saved levels.
    private readonly LabelBook?[] _books;

    // If the rows' models are wanted and each value of a column has its own: a book that begins with those.
    private readonly LabelBook? _values;

    /// <param name="selection">What to read.</param>
    /// <param name="table">Where from.</param>
    /// <param name="missingIsALevel">If not, a category's missing value reads as NaN.</param>
    /// <param name="readsValues">Whether the column that says which model each row has is read too, if there is one.</param>
    public TermReader(SavedSelection selection, Table table, bool missingIsALevel, bool readsValues)
    {
        (_selection, _table) = (selection, table);
        table.KeepsEmptyRows = true;
        Places = Locate(readsValues && selection.By is { } by ? [.. selection.Columns, by] : selection.Columns, table);
        table.IgnoredColumns.UnionWith(table.TextColumns.Except(Places));
        LabelBook? BookOf(string column, int j) =>
            selection.Categories.GetValueOrDefault(column) is { } levels ? Book(levels, Places[j], missingIsALevel) : null;
        _books = [.. selection.Columns.Select(BookOf)];
        _values = Places.Length > _books.Length ? Book(selection.ByValues, Places[^1], missingIsALevel: false) : null;
    }

    /// <summary>Where the chosen columns are in the table, and then any column of values. A category reads as the number of its level.</summary>
    public int[] Places { get; }

    /// <summary>One for each category that has had a level which the selection never saw.</summary>
    public IEnumerable<string> Notices =>
        from j in Enumerable.Range(0, _books.Length)
        let unseen = _books[j]?.Labels.Skip(Known(j)).ToArray()
        where unseen?.Length > 0
        let named = string.Join(", ", unseen.Take(MostLevelsNamed).Select(level => Faults.Quote(level)))
        select $"{_table.Source}: column '{_selection.Columns[j]}' has {unseen.Length} unseen level(s), which the model takes as an average one: {named}.";

    /// <summary>The level that a value stands for, or null if its column is numbers.</summary>
    public string? LevelOf<T>(int column, T value)
        where T : unmanaged, INumberBase<T> => _books[column]?.Labels[(int)Scalar.Real(value)];

    /// <summary>For each row as it was read, the place of its model among the selection's values, or −1 if its value is missing.</summary>
    public int[] ModelsOf<T>(Matrix<T> read)
        where T : unmanaged, INumberBase<T> => [.. Enumerable.Range(0, read.Rows).Select(row =>
            _values is null ? 0
            : T.IsNaN(read[row, read.Columns - 1]) ? -1
            : (int)Scalar.Real(read[row, read.Columns - 1]) is var place && place < _selection.ByValues.Count ? place
            : throw _table.Fault($"column '{_selection.By}' has the value {Faults.Quote(_values.Labels[place])}, which the selection never saw, so there is no model for it"))];

    /// <summary>Rows as they were read, with a column for each of the selection's terms.</summary>
    public Matrix<T> Expand<T>(Matrix<T> read)
        where T : unmanaged, INumberBase<T>
    {
        if (_selection.Categories.Count == 0 && _values is null)
        {
            return read;
        }

        var terms = new Matrix<T>(read.Rows, _selection.Terms.Count);
        for (int j = 0, first = 0; j < _books.Length; first += Known(j++))
        {
            for (int row = 0, known = Known(j); row < read.Rows; row++)
            {
                if (_books[j] is null)
                {
                    terms[row, first] = read[row, j];
                }
                else if ((int)Scalar.Real(read[row, j]) is var level && level < known)
                {
                    terms[row, first + level] = T.One;
                }
            }
        }

        return terms;
    }

    // In a table that OwlFast wrote, a name may have an apostrophe before it.
    private static int[] Locate(IReadOnlyList<string> wanted, Table table)
    {
        HashSet<string> spellings = [.. wanted, .. wanted.Select(CsvWriter.Defused)];
        int[] candidates = [.. Enumerable.Range(0, table.Width).Where(column => spellings.Contains(table.Name(column)))];
        string[] names = [.. candidates.Select(table.Name)];
        HashSet<string> present = [.. names];
        string AsWritten(string name) => !present.Contains(name) && present.Contains(CsvWriter.Defused(name)) ? CsvWriter.Defused(name) : name;
        return [.. Parts.Locate(table.Source, [.. wanted.Select(AsWritten)], names).Select(place => candidates[place])];
    }

    private int Known(int column) => _selection.Categories.GetValueOrDefault(_selection.Columns[column])?.Count ?? 1;

    private LabelBook Book(IReadOnlyList<string> levels, int place, bool missingIsALevel)
    {
        var book = new LabelBook(levels) { MissingLabel = missingIsALevel ? Categories.MissingLevel : null };
        foreach (string level in levels)
        {
            book.AddSpelling(CsvWriter.Defused(level), level);

            // A level that was stored as 1 or 0 may have come from a column of Booleans.
            book.AddSpelling(level is "1" ? bool.TrueString : level is "0" ? bool.FalseString : level, level);

            // pandas writes the code 3 as 3.0 once its column has a missing value.
            string whole = level.EndsWith(".0", StringComparison.Ordinal) ? level[..^2] : level;
            if (long.TryParse(whole, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture, out _))
            {
                book.AddSpelling(whole == level ? $"{level}.0" : whole, level);
            }
        }

        return _table.ReadAsLabels(place, book);
    }
}
