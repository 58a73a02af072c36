using Owl.IO;

namespace Owl.Tests.Samples;

public sealed class ManualTests
{
    [Fact]
    public void TheExamplesWork()
    {
        (Matrix<double> a, Matrix<double> y, _, int[] planted, _) = Planted<double>.Draw(1, noise: 0.1);
        Matrix<double> data = MatrixFile.Read<double>(Run.Wisconsin);
        string[] labels = [.. File.ReadLines(Run.Wisconsin).Skip(1).Select(line => line.Split(',')[^1])];

        RecoveryResult<double> found = JointSparse.Recover(a, y);
        IReadOnlyList<int> rows = found.Support;
        bool trusted = found.Report is { Status: SolveStatus.Converged, IsCertified: true };

        var lasso = new RecoveryOptions { Method = SolverMethod.L21 };
        IReadOnlyList<RecoveryResult<double>> path = JointSparse.Path(a, y, [0.1, 0.03, 0.01], lasso);

        Matrix<double> mean = JointSparse.Recover(a, y, default, new RecoveryOptions { Posterior = true }).Z;

        SelectionResult<double> picked = Features.Select(data, count: 10);

        Matrix<double> classes = Features.Indicators<double>(labels);
        CrossValidation check = Features.CrossValidate(data, folds: 5, count: 3, targets: classes);

        SelectionResult<double> best = Features.Select(data, targets: classes);
        double? accuracy = best.Validation?.Accuracy;
        Matrix<double> probabilities = best.Probabilities(data);
        SelectionResult<double> five = Features.Select(data, 5, targets: classes);

        using var summary = new DataSummary<double>(data.Columns);
        summary.Add(data);
        SelectionResult streamed = Features.Select(summary, tolerance: 0.3);

        SparseLines<double> lines = SparseLines<double>.FromDense(data);
        (int height, int width, int[] starts, int[] indices, double[] values) = (data.Rows, data.Columns, lines.Starts, lines.Indices, lines.Values);
        var counts = new SparseMatrix<double>(SparseLayout.ByColumns, height, width, starts, indices, values);
        SelectionResult<double> words = Features.Select(counts, count: 5, targets: classes);

        var pairs = new RecoveryOptions { Groups = ColumnGroups.OfSize(2) };
        IReadOnlyList<int> groups = JointSparse.Recover(a, y, new SolveRequest { Count = 5 }, pairs).Groups;
        Matrix<double> shares = JointSparse.Recover(a, y, new SolveRequest { Count = 5 }, new RecoveryOptions { NonNegative = true, SumToOne = true }).Z;
        CurResult<double> cur = Cur.Decompose(data, columns: 5, rows: 10);

        using var matrix = new PreparedMatrix<double>(a);
        using var pool = new RecoverySolverPool<double>(matrix, maxSignals: 64);
        var z = new Matrix<double>(matrix.Columns, y.Columns);
        int[] support = new int[matrix.Columns];

        using SolverLease<double> solver = pool.Lease();
        var request = new SolveRequest { NoiseLevel = 0.1, Budget = TimeSpan.FromSeconds(30) };
        SolveReport report = solver.Solve(y, z, support, request);
        SolveReport tracked = solver.Solve(y, z, support, request with { WarmStart = true });

        Assert.Equal(planted, rows);
        Naive.AssertClose(Naive.Of(found.Z), Naive.Of(mean), 0.2);
        Assert.Equal(planted, support[..report.SupportSize]);
        Assert.Equal((true, 3, 10, 10, 0), (trusted, path.Count, picked.Columns.Count, streamed.Columns.Count, tracked.Iterations));
        Assert.InRange(check.HeldOutError, 0.4, 0.7);
        Assert.Equal((true, 5), (accuracy > 0.93, five.Columns.Count));
        Assert.Equal(Features.Select(data, count: 5, targets: classes).Columns, words.Columns);
        Assert.Equal((5, 5, 10), (groups.Count, cur.U.Rows, cur.U.Columns));
        Assert.Equal(y.Columns, shares.Values.ToArray().Sum(), 1e-9);
    }

    [Fact]
    public void TheExampleOfTrackingWorks()
    {
        Matrix<double> angles = Scenes.Angles(), places = new(angles.Rows, 1);
        (Matrix<Complex> waves, int[] support) = (new(angles.Rows, 32), new int[angles.Rows]);
        using var steering = new PreparedMatrix<Complex>(Scenes.Moving(0).A);
        using var tracker = new RecoverySolver<Complex>(steering, maxSignals: 32, new RecoveryOptions { Positions = angles });
        foreach ((_, Matrix<Complex> frame, double[] truth, _) in Enumerable.Range(0, 5).Select(Scenes.Moving))
        {
            int sources = tracker.Solve(frame, waves, support, places, new SolveRequest { WarmStart = true }).SupportSize;
            Assert.Equal(truth.Select(row => row - 80), places.Values[..sources].ToArray(), (angle, found) => Math.Abs(angle - found) < 0.3);
        }
    }

    [Fact]
    public void EveryLineOfCSharpInTheManualIsInThatTest()
    {
        string root = Path.Combine(AppContext.BaseDirectory, "..", "..", "..", "..");
        string[] tested = [.. File.ReadLines(Path.Combine(root, "tests", "Owl.Tests", "Samples", "ManualTests.cs")).Select(line => line.Trim())];
        string[] shown =
        [
            .. from page in Directory.GetFiles(Path.Combine(root, "docs"), "*.md").Append(Path.Combine(root, "README.md"))
               from block in File.ReadAllText(page).Split("```csharp").Skip(1)
               from line in block.Split("```")[0].Split('\n', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries)
               select line,
        ];
        Assert.NotEmpty(shown);
        Assert.Empty(shown.Except(tested));
    }
}
