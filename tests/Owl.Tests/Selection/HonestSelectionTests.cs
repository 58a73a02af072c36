using System.Text.Json;
using Owl.IO;

namespace Owl.Tests.Selection;

/// <summary>Figures beside a selection that must describe it truly: those of folds, of the curve and of filled values.</summary>
public sealed class HonestSelectionTests : IDisposable
{
    private static readonly Matrix<double> Wisconsin = MatrixFile.Read<double>(Run.Wisconsin);

    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void OnlyFinishedFoldsCount()
    {
        const int Count = 6;
        using var stop = new CancellationTokenSource();
        int greedySteps = 0;
        var options = new SelectionOptions { Effort = Effort.Fast };
        var inThirdFold = new Watcher(progress =>
        {
            if (progress.Stage == "greedy start" && ++greedySteps == (2 * Count) + 1)
            {
                stop.Cancel();
            }
        });

        CrossValidation whole = Features.CrossValidate(Wisconsin, 5, Count, options: options);
        CrossValidation cut = Features.CrossValidate(Wisconsin, 5, Count, options: options with { Progress = inThirdFold }, cancellationToken: stop.Token);
        Assert.Equal((SolveStatus.Cancelled, 5, 2 * Count), (cut.Status, cut.Folds, cut.TimesChosen.Values.Sum()));
        Assert.Equal(whole.FoldErrors.Take(2), cut.FoldErrors);
        Assert.InRange(cut.HeldOutError, cut.FoldErrors.Min(), cut.FoldErrors.Max());
    }

    [Fact]
    public void TheToolSaysThatNoFoldFinished()
    {
        string[] job = ["select", Run.Wisconsin, "--count", "20", "--folds", "5", "--time-limit", "0"];
        Run run = Run.Owl([.. job, "--json"]);
        JsonElement validation = run.Json.GetProperty("crossValidation");
        Assert.Equal((1, JsonValueKind.Null), (run.Code, validation.GetProperty("heldOutError").ValueKind));
        Assert.Equal((5, 0), (validation.GetProperty("folds").GetInt32(), validation.GetProperty("foldsFinished").GetInt32()));
        Assert.Contains("None of the 5 folds finished", Run.Owl(job).Out);
    }

    [Fact]
    public void AFoldThatTrainedOnAConstantTargetIsNoBetterThanChance()
    {
        Run run = Run.Ok("select", Run.Input("fold-with-constant-target.csv"), "--targets", "hit", "--count", "1", "--folds", "4");
        double[] errors = run.Json.GetProperty("crossValidation").GetProperty("foldErrors").Deserialize<double[]>()!;
        Assert.Single(errors, error => error == 1);
        Assert.DoesNotContain(0, errors);
    }

    [Fact]
    public void RowsOfWeightZeroHaveNoPartInAMean()
    {
        Run run = Run.Ok("select", Run.Input("zero-weights-mean.csv"), "--targets", "out", "--count", "1", "--ridge", "0", "--weights", "w", "--missing", "mean");
        Assert.Equal(["flow"], run.Names);
        Assert.Equal(0.5007, run.Number("relativeError"), 4);
    }

    [Fact]
    public void AWeightOfTwoFillsAsARepeatedRowDoes()
    {
        double Error(string rows) => Run.Ok(
            "select", _folder.Write("t.csv", "a,b,y,w\n" + rows), "--targets", "y", "--count", "1", "--ridge", "0", "--weights", "w", "--missing", "mean").Number("relativeError");
        const string Others = "2,1,3,1\n,4,4,1\n5,2,9,1\n";
        Assert.Equal(Error(Others + "9,3,11,1\n9,3,11,1\n"), Error(Others + "9,3,11,2\n"), 12);
    }

    [Theory]
    [InlineData(SolverMethod.Auto, 8)]
    [InlineData(SolverMethod.Owl, 2)]
    [InlineData(SolverMethod.Qr, 8)]
    public void TheCurveNeverRisesNorPassesTheResultsOwnLine(SolverMethod method, int trials) => Assert.All(Enumerable.Range(0, Cases.FuzzTrials(trials)), seed =>
    {
        // Narrow, overlapping peaks, among which a greedy start does far worse than a wider search.
        var random = new Random(seed);
        Complex[,] peaks = Naive.Build(25, 120, (i, j) => Math.Exp(-Math.Pow((j - (5 * i)) / 9.0, 2)));
        Complex[,] amounts = Naive.Of(random.Gaussian<double>(60, 25));
        Complex[,] spectra = amounts.Times(peaks).Plus(Naive.Of(random.Gaussian<double>(60, 120, 1e-4)));
        Complex[,] targets = amounts.Columns([4, 12, 19]);

        SelectionResult found = Features.Select(spectra.To<double>(), 8, null, targets.To<double>(), new SelectionOptions { Method = method, Ridge = 0, CurveLimit = 14 });
        double[] curve = [.. found.Curve.Select(point => point.RelativeError)];
        Assert.Equal(Enumerable.Range(1, 14), found.Curve.Select(point => point.Columns.Count));
        Assert.Equal(curve.OrderDescending(), curve);
        Assert.All(curve.Zip(found.Errors), pair => Assert.InRange(pair.First, 0, pair.Second));
        Complex[,] x = spectra.Standardized(), y = targets.Standardized();
        Assert.All(found.Curve, point => Naive.AssertClose(x.Columns(point.Columns).Misfit(y) / y.Norm(), point.RelativeError, 1e-6));
    });

    [Fact]
    public void CoefficientsThatFloatCannotHoldGetANotice()
    {
        Complex[,] data = Naive.Of(new Random(1).Gaussian<float>(20, 3));
        SelectionResult found = Features.Select(data.Times(1e-25).To<float>(), 1, null, data.Columns([1]).Times(1e20).To<float>());
        Assert.Equal([1], found.Columns);
        Assert.Contains("cannot hold", Assert.Single(found.Notices));
    }

    [Fact]
    public void ANegativeBudgetHasRunOut() =>
        Assert.Equal(SolveStatus.OutOfTime, Features.Select(Wisconsin, 5, options: new SelectionOptions { Budget = TimeSpan.MinValue }).Status);

    private sealed class Watcher(Action<SelectionProgress> watch) : IProgress<SelectionProgress>
    {
        public void Report(SelectionProgress value) => watch(value);
    }
}
