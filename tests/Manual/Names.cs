using System.Numerics;
using System.Numerics.Tensors;
using Microsoft.ML;

/// <summary>Uses each name that the last release's manual gives outside its examples. A line changes only with an upgrade step.</summary>
internal static class Names
{
    public const string Wisconsin = "samples/wdbc.csv";

    private static readonly int[] Rows = [3, 17, 29];

    public static void Recover(Matrix<double> a, Matrix<double> y)
    {
        var request = new SolveRequest { Count = 3, Rank = 2 };
        var options = new RecoveryOptions { RequiredRows = [3], ExcludedRows = [4], PlainModel = true, Backend = Backend.Managed };
        RecoveryResult<double> found = JointSparse.Recover(a, y, request, options);
        Expect(Rows, found.Support);
        _ = (found.SensorNoise, found.DiscountedSensors, found.RowWorth, found.Report.Doubt);
        _ = (found.Report.WeighsSensors, found.Report.Outliers, found.Report.ModelErrorShare, found.Report.IsRoughlySparse);
        _ = new RecoveryOptions { RowWeights = [1], Groups = ColumnGroups.FromNumbers([0]) } with { Groups = ColumnGroups.FromMembers([[0]]) };
        _ = (Backend.Probe(), new Func<Backend>[] { () => Backend.Mkl(), () => Backend.OpenBlas() });

        using var whitened = new PreparedMatrix<double>(a, noiseCovariance: default);
        using var borrowed = PreparedMatrix.Borrow(a);
        using var pool = new RecoverySolverPool<double>(borrowed, maxSignals: 2);
        RecoverySolver<double> solver = pool.Rent();
        Expect(Rows, solver.Solve(y).Support);
        pool.Return(solver);
        Expect(Rows, pool.SolveAll([y])[0].Support);
        Expect([20], [whitened.Rank]);

        int[] diagonal = [0, 1];
        SparseMatrix<double> sparse = SparseMatrix.FromEntries<double>(2, 2, diagonal, diagonal, [1, 1]);
        using var prepared = PreparedMatrix.FromSparse<double>((ReadOnlySparseSpan<double>)sparse);
        Matrix<double> second = Matrix.FromColumnMajor([0.0, 1], 2, 1);
        Expect([1], JointSparse.Recover(sparse, second, new SolveRequest { Count = 1 }).Support);
        Expect([1], JointSparse.Path(prepared, second, [0.01])[0].Support);
        Expect([1], JointSparse.Recover(new Complex[,] { { 1, 0 }, { 0, 1 } }, new Complex[,] { { 0 }, { 1 } }, new SolveRequest { Count = 1 }).Support);
        Expect([2], [new ReadOnlyMatrixSpan<float>(new TensorSpan<float>(new float[6], [2, 3])).Rows]);
    }

    public static void Select(Matrix<double> data, Matrix<double> classes)
    {
        // Exhaustive search gives these Wisconsin columns.
        int[] best = [5, 10, 22];
        Expect(best, Features.Select(MatrixFile.ReadSparse<double>(Wisconsin), 3).Columns);

        using DataSummary<double> whole = new(data.Columns), part = new(data.Columns);
        part.Add(data);
        whole.Merge(part);
        Expect(best, Features.SelectFromFolds([whole, part], 3).Columns);

        var options = new SelectionOptions { Ridge = 0.1, Folds = 3, FoldGroups = [.. Enumerable.Range(0, data.Rows)], Groups = ColumnGroups.OfSize(1) };
        SavedSelection.From(Features.Select(data, 3, targets: classes, options: options)).Save("selection.json");
        var saved = SavedSelection.Load("selection.json");
        string[] names = [.. Enumerable.Range(0, data.Columns).Select(column => $"{column}")];
        Expect([2, 2, 3], [saved.Keep(data, names).Columns, saved.Predict(data, names).Columns, saved.Probabilities(data, names).Columns]);

        _ = new OwlFeatureSelector(new MLContext(), "Features", 3) { FoldByColumnName = "Patient", Categories = true, OnFit = (SelectionResult _) => { } };
    }

    private static void Expect(int[] expected, IEnumerable<int> found)
    {
        if (!expected.SequenceEqual(found.Order()))
        {
            throw new InvalidOperationException($"{string.Join(' ', expected)} was expected, and not {string.Join(' ', found)}.");
        }
    }
}
