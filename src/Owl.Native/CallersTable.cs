using Owl.Solver.Prediction;
using Owl.Solver.Selection;

namespace Owl.Native;

/// <summary>The X or the Y of a selection, in the form that suits it. The other form is made if it is asked for.</summary>
internal sealed class CallersTable<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly Workspace? _workspace;
    private Block<T>? _dense;
    private SparseLines<T>? _byColumns;

    public CallersTable(Block<T> dense) => (_dense, IsDense, Rows, Columns) = (dense, true, dense.Rows, dense.Columns);

    /// <summary>The workspace holds the dense form.</summary>
    public CallersTable(SparseLines<T> byColumns, Workspace workspace) => (_byColumns, _workspace, Rows, Columns) = (byColumns, workspace, byColumns.Rows, byColumns.Columns);

    public bool IsDense { get; }

    public int Rows { get; }

    public int Columns { get; }

    public Block<T> Dense => _dense ??= FilledIn.Of<T>(_byColumns!.AsMatrix(), _workspace!);

    public SparseLines<T> ByColumns => _byColumns ??= SparseLines<T>.FromDense(Dense.View);

    public static CallersTable<T> Of(in CallersMatrix matrix, string name, Workspace workspace)
    {
        if (!matrix.IsSparse)
        {
            return new(matrix.Dense<T>(name));
        }

        ReadOnlySparseSpan<T> sparse = matrix.Sparse<T>(name);
        return Storage.IsBetterDense(sparse.Rows, sparse.Columns, sparse.Values.Length)
            ? new(FilledIn.Of(sparse, workspace))
            : new(SparseLines<T>.Copy(sparse, SparseLayout.ByColumns), workspace);
    }
}
