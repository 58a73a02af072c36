namespace Owl.Spans;

/// <summary>Which lines of a sparse matrix are stored together.</summary>
public enum SparseLayout
{
    /// <summary>Compressed columns (CSC): the starts are those of the columns, and an index is a row.</summary>
    ByColumns,

    /// <summary>Compressed rows (CSR): the starts are those of the rows, and an index is a column.</summary>
    ByRows,
}
