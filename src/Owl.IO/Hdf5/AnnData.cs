using Owl.IO.SparseFiles;
using PureHDF;

namespace Owl.IO.Hdf5;

/// <summary>What an .h5ad file says around a matrix: the data frame obs describes its rows, and var names its columns.</summary>
internal static class AnnData
{
    private const string UnnamedIndex = "_index";

    // The kinds of element that are read, each with the versions of its layout that are known.
    private static readonly Dictionary<string, string[]> Versions = new()
    {
        ["anndata"] = ["0.1.0"],
        ["dataframe"] = ["0.1.0", "0.2.0"],
        ["array"] = ["0.2.0"],
        ["string-array"] = ["0.2.0"],
        ["categorical"] = ["0.2.0"],
        ["csr_matrix"] = ["0.1.0"],
        ["csc_matrix"] = ["0.1.0"],
        ["nullable-integer"] = ["0.1.0"],
        ["nullable-boolean"] = ["0.1.0"],
        ["nullable-string-array"] = ["0.1.0"],
    };

    public static bool Matches(Hdf5File file) => file.Root.LinkExists("obs") && file.Root.LinkExists("var");

    /// <summary>Refuses an element that says it has a layout which is not known.</summary>
    public static void CheckEncoding(Hdf5File file, IH5Object item)
    {
        string? version = file.WordsOf(item, "encoding-version").FirstOrDefault();
        if (file.WordsOf(item, "encoding-type") is [string type] && version is not null && Versions.GetValueOrDefault(type)?.Contains(version) != true)
        {
            throw Faults.In(file.Source, $"{Faults.Quote(item.Name)} has the encoding-type {Faults.Quote(type)} and encoding-version {Faults.Quote(version)}, which is not read");
        }
    }

    /// <summary>Those of the matrix at this path, which are none in other files. They own the file.</summary>
    public static Margins MarginsOf(Hdf5File file, string path, int columns)
    {
        (string? ofRows, string? ofColumns) = !Matches(file) ? default : path.Split('/') switch
        {
            ["X"] or ["layers", _] => ("obs", "var"),
            ["raw", "X"] => ("obs", "raw/var"),
            ["obsm", _] => ("obs", null),
            ["varm", _] => ("var", null),
            ["obsp", _] => ("obs", "obs"),
            ["varp", _] => ("var", "var"),
            _ => ((string?)null, (string?)null),
        };
        CheckEncoding(file, file.Root);
        (IH5Group? rowFrame, IH5Group? columnFrame) = (Frame(file, ofRows), Frame(file, ofColumns));
        string[]? names = columnFrame is null ? null : Index(file, columnFrame).Cells.ToWords();
        if (names is not null && names.Length != columns)
        {
            throw Faults.In(file.Source, $"{Faults.Quote(ofColumns)} names {names.Length} columns, but {Faults.Quote(path)} has {columns}");
        }

        // A gene's counts are often copied to obs under its name.
        HashSet<string> taken = [.. names ?? []];
        Annotation Qualified(Annotation column) => taken.Contains(column.Name) ? new(Parts.OfRows + column.Name, column.IsText, () => column.Cells) : column;
        return new Margins
        {
            Names = names,
            Ids = rowFrame is null ? null : Qualified(Index(file, rowFrame)),
            Trailing = rowFrame is null ? [] : [.. ColumnNames(file, rowFrame).Select(name => Column(file, rowFrame, name)).OfType<Annotation>().Select(Qualified)],
            File = file,
        };
    }

    // Before version 0.7 a frame was one dataset of records, which is passed over.
    private static IH5Group? Frame(Hdf5File file, string? path) => path is null ? null : Hdf5File.Find(file.Root, path) as IH5Group;

    // A column that repeats the index under the same name is stored once.
    private static IEnumerable<string> ColumnNames(Hdf5File file, IH5Group frame) =>
        file.WordsOf(frame, "column-order").Except(file.WordsOf(frame, UnnamedIndex));

    private static Annotation Index(Hdf5File file, IH5Group frame)
    {
        CheckEncoding(file, frame);
        if (file.WordsOf(frame, UnnamedIndex) is not [string key] || Column(file, frame, key) is not { } index)
        {
            throw Faults.In(file.Source, $"the index of {Faults.Quote(frame.Name)} is absent, or has an encoding that is not read");
        }

        return new Annotation(key == UnnamedIndex ? frame.Name + "_names" : key, isText: true, () => index.Cells);
    }

    // Null for a kind of column that is neither numbers nor text.
    private static Annotation? Column(Hdf5File file, IH5Group frame, string name)
    {
        IH5Object? column = Hdf5File.Find(frame, name);

        // Version 0.7 kept the levels of all categories in one group.
        (IH5Object? codes, IH5Object? levels) = column is IH5Group group
            ? (Hdf5File.Find(group, "codes"), Hdf5File.Find(group, "categories"))
            : (column, Hdf5File.Find(frame, "__categories/" + name));
        if (codes is not null && ValuesOf(levels) is not null)
        {
            return Checked(isText: true, () => ReadCategory(file, name, codes, Read(file, name, levels!).ToWords()));
        }

        return ValuesOf(column) is { } values ? Checked(Hdf5File.IsText(values.Type) || IsBoolean(values), () => Read(file, name, column!)) : null;

        // A column that is not asked for does no harm.
        Annotation Checked(bool isText, Func<AnnotationCells> read) => new(name, isText, () =>
        {
            CheckEncoding(file, column!);
            return read();
        });
    }

    // A column that may have gaps is a group of its values and a mask.
    private static IH5Dataset? ValuesOf(IH5Object? column) =>
        (column is IH5Group group ? Hdf5File.Find(group, "values") : column) is IH5Dataset { Space.Rank: 1 } values
        && (Hdf5File.IsText(values.Type) || (Hdf5File.IsNumeric(values) && values.Type.Class != H5DataTypeClass.Compound)) ? values : null;

    private static bool IsBoolean(IH5Dataset values) => values.Type.Class == H5DataTypeClass.Enumerated;

    private static AnnotationCells Read(Hdf5File file, string name, IH5Object column)
    {
        IH5Dataset values = ValuesOf(column)!;
        AnnotationCells cells = Hdf5File.IsText(values.Type) ? AnnotationCells.OfWords(file.Words(values))
            : IsBoolean(values) ? ReadCategory(file, name, values, ["False", "True"])
            : new(file.Numbers(values, name).ReadValues<double>());
        int[] mask = column is IH5Group group && Hdf5File.Find(group, "mask") is { } stored ? file.Numbers(stored, name).ReadIndices() : [];
        for (int row = 0; row < Math.Min(mask.Length, cells.Values.Length); row++)
        {
            cells.Values[row] = mask[row] == 0 ? cells.Values[row] : double.NaN;
        }

        return cells;
    }

    private static AnnotationCells ReadCategory(Hdf5File file, string name, IH5Object codes, string[] levels)
    {
        const int MissingCode = -1;
        double Place(int code) => code == MissingCode ? double.NaN
            : (uint)code < levels.Length ? code
            : throw Faults.In(file.Source, $"column {Faults.Quote(name)} has the code {code}, but only {levels.Length} categories");
        return new(Array.ConvertAll(file.Numbers(codes, name).ReadIndices(), Place), levels);
    }
}
