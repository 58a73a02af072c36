using Owl.Solver.Fits;
using Owl.Solver.Operators;

namespace Owl.Solver.Selection;

/// <summary>
/// Takes its inner products from a sparse table as it needs them: an addition is one pass over the entries.
/// Y is only ever applied, so it may be the whole table.
/// </summary>
/// <param name="problem">The table.</param>
/// <param name="ridge">The ridge.</param>
/// <param name="offered">The columns on offer, which it numbers by their places here, or null for all.</param>
internal sealed class SparseFitting<T>(SelectionProblem<T> problem, Ridge<T> ridge, int[]? offered)
    : InverseFitting<T>(problem, Math.Min(ridge.Capacity, offered?.Length ?? int.MaxValue))
    where T : unmanaged, INumberBase<T>
{
    private readonly SparseColumns<T> _columns = offered is null ? problem.Sparse! : problem.Sparse!.Only(offered);
    private readonly SparseTargets<T> _targets = problem.Targets.Sparse!;
    private readonly double[] _energies = Part(problem.Targets.Energies, offered);
    private readonly double[] _scales = Part(ridge.Scales, offered);

    // For the table: the chosen columns beside YZᴴ, and ZZᴴ.
    private Block<T> _probes;
    private Block<T> _coefficientGram;

    // For the last addition: how much of each chosen atom its two probes hold.
    private T[] _mixOfDual = [];
    private T[] _mixOfPull = [];

    public override int ProbeCost => 4 + (2 * (_columns.Lines.Entries / _columns.Count));

    // A refresh costs as many passes as there are atoms, and each move is checked anyway.
    public override int MovesBetweenRefreshes => 10 * base.MovesBetweenRefreshes;

    public override void SetForTable(ReadOnlySpan<int> candidates, int locked)
    {
        Set(candidates, locked);
        Workspace workspace = Algebra.Workspace;
        _probes = workspace.Matrix<T>(_columns.Dimension, 2 * Count);
        LargePages.Request(_probes);
        _coefficientGram = Algebra.Product(Coefficients, Coefficients, Adjoint.Right);
        const int Band = 16;
        for (int first = 0; first < Count; first += Band)
        {
            using Workspace.Scope scope = workspace.Open();
            int count = Math.Min(Band, Count - first);
            Block<T> atoms = _columns.Atoms(Chosen.Slice(first, count), workspace);
            RowKernels.Scale(atoms.Span, Array.ConvertAll(Chosen.Slice(first, count).ToArray(), Scale));
            _probes.ColumnRange(first, count).CopyAdjointFrom(atoms);
            _targets.Apply(workspace.AdjointOf(Coefficients.RowRange(first, count)), _probes.ColumnRange(Count + first, count));
        }
    }

    // With g = A_Sᴴâ and h = ZYᴴâ, the crosses are h − ZZᴴg, and the correlation is ‖Yᴴâ‖² − Re gᴴ(h + crosses).
    public override void Fill(in TableBand<T> band, LinearAlgebra<T> member)
    {
        Block<T> products = member.Workspace.Matrix<T>(2 * Count, band.Width);
        Correlate(_probes, band.First, products, member);
        Block<T> overlaps = products.Top(Count), crosses = products.RowRange(Count, Count);
        for (int i = 0; i < Count; i++)
        {
            AddOwn(overlaps.Row(i), band.First, Chosen[i], T.One);
        }

        FillDistances(band, overlaps, member);
        for (int j = 0; j < band.Width; j++)
        {
            band.Correlations[j] = Scalar.From<T>(_energies[band.First + j] * Scale(band.First + j) * Scale(band.First + j));
        }

        TakeOffProducts(band.Correlations, overlaps, crosses);
        member.Multiply(_coefficientGram, overlaps, crosses, Adjoint.None, -1, 1);
        TakeOffProducts(band.Correlations, overlaps, crosses);
        if (band.Crosses.Rows > 0)
        {
            band.Crosses.CopyFrom(crosses);
        }
    }

    public override void Probe(in Addition<T> addition, int first, Block<T> products, LinearAlgebra<T> member)
    {
        Correlate(addition.Vectors, first, products, member);

        // Several additions at once serve a table with no exchanges, which has no use for the chosen atoms' own figures.
        for (int i = 0; _scales.Length > 0 && products.Rows == 2 && i < Count; i++)
        {
            AddOwn(products.Row(0), first, Chosen[i], _mixOfDual[i]);
            AddOwn(products.Row(1), first, Chosen[i], _mixOfPull[i]);
        }
    }

    protected override void Inspect(int column, Span<T> overlaps, Span<T> correlations)
    {
        using Workspace.Scope scope = Algebra.Workspace.Open();
        Block<T> atom = _columns.Atoms([column], Algebra.Workspace);
        Vectors.Scale(atom.Row(0), Scale(column));
        Vectors.Conjugate(atom.Row(0));
        for (int i = 0; i < Count; i++)
        {
            overlaps[i] = Chosen[i] == column ? T.One : Scalar.Times(Scalar.Conjugate(_columns.CorrelateCentred(Chosen[i], atom.Row(0))), Scale(Chosen[i]));
        }

        Block<T> along = Algebra.Workspace.Matrix<T>(_targets.Count, 1);
        _targets.Correlate(atom.Reshape(_columns.Dimension, 1), along);
        along.Reshape(1, _targets.Count).Row(0).CopyTo(correlations);
        Vectors.Conjugate(correlations);
    }

    protected override Block<T> NewVectors() => Algebra.Workspace.Matrix<T>(_columns.Dimension, 2);

    protected override void Prepare(in Addition<T> addition, Block<T> factors)
    {
        int[] chosen = [.. Chosen, addition.Column];
        _mixOfDual = [.. factors.Row(0).ToArray().Select(factor => -factor), Scalar.From<T>(1 / addition.Distance)];
        _mixOfPull = [.. factors.Row(1).ToArray().Select(factor => -factor), T.Zero];

        Block<T> rows = Algebra.Workspace.Matrix<T>(2, _columns.Dimension), values = Algebra.Workspace.Matrix<T>(1, _targets.Count);
        addition.Values.CopyTo(values.Row(0));
        Vectors.Conjugate(values.Row(0));
        rows.Row(0).Clear();
        _targets.Apply(values.Reshape(_targets.Count, 1), rows.RowRange(1, 1).Reshape(_columns.Dimension, 1));
        T[] InData(T[] mix) => [.. mix.Select((factor, i) => Scalar.Times(Scalar.Conjugate(factor), Scale(chosen[i])))];
        _columns.AddMix(chosen, InData(_mixOfDual), rows.Row(0));
        _columns.AddMix(chosen, InData(_mixOfPull), rows.Row(1));
        Transposition.Copy(rows.View, addition.Vectors.Span, conjugate: false);
    }

    private static double[] Part(double[] all, int[]? columns) => columns is null || all.Length == 0 ? all : Array.ConvertAll(columns, column => all[column]);

    private double Scale(int column) => _scales.Length == 0 ? 1 : _scales[column];

    // Each probe's products with a band of the columns, but for their own coordinates.
    private void Correlate(Block<T> probes, int first, Block<T> products, LinearAlgebra<T> member)
    {
        if (probes.Columns == 0)
        {
            return;
        }

        Block<T> byColumn = member.Workspace.Matrix<T>(products.Columns, probes.Columns);
        _columns.CorrelateCentred(probes, first, byColumn, member);
        products.CopyAdjointFrom(byColumn);
        Ridge<T>.Shrink(products, _scales, first, member.Workspace);
    }

    // Under a ridge, a probe that holds a chosen atom meets that atom in its own coordinate too.
    private void AddOwn(Span<T> products, int first, int column, T amount)
    {
        if (column >= first && column - first < products.Length)
        {
            products[column - first] += Scalar.Times(amount, (1 - Scale(column)) * (1 + Scale(column)));
        }
    }
}
