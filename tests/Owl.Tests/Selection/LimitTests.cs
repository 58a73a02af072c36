using Owl.Solver.Execution;
using Owl.Solver.Prediction;
using Owl.Solver.Selection;

namespace Owl.Tests.Selection;

/// <summary>Jobs that are stopped before a search, and jobs that cannot fit.</summary>
public sealed class LimitTests
{
    [Theory]
    [InlineData(false, null)]
    [InlineData(true, 0.0)]
    [InlineData(true, null)]
    public void AnAlarmEndsTheSummarisingWithNoColumns(bool isSparse, double? ridge)
    {
        (Matrix<double> data, Matrix<double> targets) = (Draws.Seeded(1).Gaussian<double>(15_000, 100), Draws.Seeded(2).Gaussian<double>(15_000, 1));
        var options = new SelectionOptions { Ridge = ridge, ChooseRidge = ridge is null };
        var study = new Study(new ColumnRoles(100, 1, options), new SelectionGoal(2, null), options, Clock.Start(TimeSpan.Zero, CancellationToken.None));
        SpinWait.SpinUntil(() => study.Alarm.HasRung);

        SelectionResult<double> result = isSparse
            ? SparseStudy<double>.Of(SparseLines<double>.FromDense(data), targets, options, classes: null).Select(study)
            : new JoinedTable<double>(data, targets, options).Select(study);
        Assert.Equal((SolveStatus.OutOfTime, 0, 1.0), (result.Status, result.Columns.Count, result.RelativeError));
    }

    [Fact]
    public void FoldsThatFitOneByOneAreRefusedTogetherWithTheAmount()
    {
        const int Columns = 1_000_000;
        long rows = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 2 / sizeof(double) / Columns;
        string message = Assert.Throws<InsufficientMemoryException>(() => new Owl.Solver.Summaries.FoldSummaries<double>(Columns, rows, 5, new SelectionOptions(), null)).Message;
        Assert.Matches(@"cross-validate .* needs [\d.E+]+ GB", message);
    }

    [Theory]
    [InlineData(SolverMethod.Auto, true)]
    [InlineData(SolverMethod.Sniht, false)]
    public void AMethodThatWouldFillInAHugeSparseASaysHowMuchAndWhatToDo(SolverMethod method, bool posterior)
    {
        SparseMatrix<double> a = Draws.Seeded(1).Sparse<double>(50_000, 100_000, 2);
        Matrix<double> y = Draws.Seeded(2).Gaussian<double>(50_000, 1);
        var options = new RecoveryOptions { Method = method, Posterior = posterior };
        string message = Assert.Throws<InsufficientMemoryException>(() => JointSparse.Recover(a, y, default, options)).Message;
        Assert.Matches(@"needs [\d.E+]+ GB.*The method auto", message);
    }
}
