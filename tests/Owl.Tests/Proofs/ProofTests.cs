namespace Owl.Tests.Proofs;

public sealed class ProofTests
{
    private static readonly int Trials = Cases.FuzzTrials(240);

    private static readonly SelectionOptions Proving = new() { Prove = true, Ridge = 0, Threads = 1, Method = SolverMethod.Greedy, Effort = Effort.Fast };

    [Fact]
    public void EveryBoundIsTrueAndEveryProvedSetIsTheBest()
    {
        int improved = 0;
        Assert.All(Enumerable.Range(0, Trials), seed =>
        {
            var problem = SubsetProblem.Draw(seed);
            (double objective, double error) = problem.Best();
            SelectionResult plain = problem.Select(problem.Options), proved = problem.Select(problem.Options with { Prove = true, ProofBytes = seed % 3 == 0 ? 1 : 1 << 20 });
            foreach (SelectionResult result in (SelectionResult[])[plain, proved])
            {
                double bound = problem.Fit(result.Columns).Objective * (1 - (result.Gap ?? 1));
                Assert.True(bound <= (objective * (1 + 1e-8)) + 2e-14, $"{problem.Title}: the bound is {bound}, and the best {objective}.");
            }

            (double reached, double printed) = (problem.Fit(proved.Columns).Objective, proved.LowerBounds is [.., double last] ? last * last : 0);
            Assert.True(proved.Proved && reached <= (objective * (1 + 1e-6)) + 2e-14, $"{problem.Title}: {reached} for {objective}, with a gap of {proved.Gap}.");
            Assert.True(problem.Options.Groups is not null || printed <= (error * (1 + 1e-8)) + 2e-14, $"{problem.Title}: {printed} is printed, and the best is {error}.");
            improved += reached < problem.Fit(plain.Columns).Objective * (1 - 1e-4) ? 1 : 0;
        });
        Assert.InRange(improved, Trials / 50, Trials);
    }

    // These are large enough for every bound, the shift and the frontier to take part.
    [Theory]
    [InlineData(120, 34, 1, 0)]
    [InlineData(120, 34, 1, 0.05)]
    [InlineData(50, 34, 3, 0.01)]
    [InlineData(20, 40, 1, 0.3)]
    [InlineData(20, 34, 1, 0)]
    [InlineData(60, 30, 12, 0)]
    public void ALongSearchFindsTheBestOfAllSubsets(int rows, int columns, int targets, double ridge)
    {
        for (int seed = 0; seed < Math.Max(2, Trials / 200); seed++)
        {
            Random random = Draws.Seeded(seed);
            Matrix<double> data = Field.Plus(random.Gaussian<double>(rows, columns), Field.Product(random.Gaussian<double>(rows, 4), random.Gaussian<double>(4, columns)), seed % 2);
            Matrix<double> y = Field.Plus(random.Gaussian<double>(rows, targets), Field.Product(data, random.Gaussian<double>(columns, targets)), 0.2);
            int[] best = BestByEnumeration(data, y, 6, ridge);
            foreach ((int threads, long bytes) in ((int, long)[])[(1, 1 << 28), (3, 1 << 28), (2, 3000)])
            {
                SelectionResult<double> found = Features.Select(data, 6, null, y, Proving with { Ridge = ridge, Threads = threads, ProofBytes = bytes });
                Assert.Equal((true, SolveStatus.Converged), (found.Proved, found.Status));
                Assert.Equal(best, found.Columns.Order());
            }
        }
    }

    [Fact]
    public void AProofThatIsStoppedHasATrueGapThatWasClosing()
    {
        Random random = Draws.Seeded(1);
        (Matrix<double> data, Matrix<double> y) = (random.Gaussian<double>(40, 120), random.Gaussian<double>(40, 1));
        SelectionOptions options = Proving with { Ridge = 0.1 };
        using var stop = new CancellationTokenSource();
        var watcher = new Watcher(stop);
        SelectionResult<double> stopped = Features.Select(data, 7, null, y, options with { Progress = watcher }, stop.Token), whole = Features.Select(data, 7, null, y, options);
        Assert.Equal((SolveStatus.Cancelled, false, 7, true), (stopped.Status, stopped.Proved, stopped.Columns.Count, whole.Proved));
        Assert.Equal(watcher.Gaps.OrderDescending(), watcher.Gaps);
        Assert.InRange(stopped.Gap!.Value, 1e-4, watcher.Gaps[0] * 0.99);

        var problem = new SubsetProblem(Naive.Of(data), Naive.Of(y), 7, options, new int[120], "");
        Assert.InRange(problem.Fit(whole.Columns).Objective / problem.Fit(stopped.Columns).Objective, 1 - stopped.Gap.Value, 1 + 1e-12);
    }

    [Fact]
    public void WithNoTimeLimitAProofStillEnds()
    {
        Random random = Draws.Seeded(2);
        SelectionResult<double> found = Features.Select(random.Gaussian<double>(50, 500), 15, null, random.Gaussian<double>(50, 1), Proving with { ProofTime = TimeSpan.FromMilliseconds(50) });
        Assert.Equal((SolveStatus.OutOfTime, false, 1, 15), (found.Status, found.Proved, Math.Round(found.Gap!.Value, 9), found.Columns.Count));
    }

    [Fact]
    public void ASummaryIsProvedAsItsRowsAre()
    {
        (Matrix<double> data, Matrix<double> y) = Regression.Draw<double>(3, 3000, 24, 12, 20);
        using var summary = new DataSummary<double>(25);
        summary.Add(Field.Build(3000, 25, (i, j) => j < 24 ? data[i, j] : y[i, 0]));
        SelectionResult<double> found = Features.Select(summary, 6, null, Proving with { TargetColumns = [24] });
        Assert.True(found.Proved);
        Assert.Equal(BestByEnumeration(data, y, 6, 0), found.Columns.Order());
        Naive.AssertClose(found.RelativeError, found.LowerBounds[^1], 1e-6);
    }

    [Fact]
    public void ARidgeGetsTheGapAtTheRootUnasked()
    {
        (Matrix<double> data, Matrix<double> y) = Regression.Draw<double>(4, 100, 3000, 5, 1);
        SelectionResult<double> found = Features.Select(data, 5, null, y, new() { Ridge = 1 });
        Assert.InRange(found.Gap!.Value, 0, 0.05);
        Assert.InRange(found.LowerBounds[^1], 0.8 * found.RelativeError, found.RelativeError);
        Assert.Null(Features.Select(data, 5, null, y, new() { Ridge = 0 }).Gap);
    }

    [Fact]
    public void TheToolProvesWisconsinAndScoresBesideIt()
    {
        Run run = Run.Ok("select", Run.Wisconsin, "--count", "5", "--prove");
        Assert.True(run.Json.GetProperty("proved").GetBoolean());
        Assert.InRange(run.Number("gap"), 0, 1e-4);

        // Classes get squares, since a likelihood cannot be proved.
        run = Run.Ok("select", Run.Wisconsin, "--targets", "diagnosis", "--count", "4", "--prove", "--folds", "5");
        Assert.Equal(("squares", true), (run.Text("loss"), run.Json.GetProperty("proved").GetBoolean()));
        Assert.InRange(run.Json.GetProperty("crossValidation").GetProperty("accuracy").GetDouble(), 0.93, 1);
        Assert.Contains("proved the best", Run.Owl("select", Run.Wisconsin, "--count", "3", "--prove").Out);
    }

    [Theory]
    [InlineData("--count 3 --loss logistic", "logistic")]
    [InlineData("--count 3 --class-weight balanced", "class weights")]
    [InlineData("--tolerance 0.5", "tolerance")]
    [InlineData("--alpha 0.1", "alpha")]
    [InlineData("--count 3 --curve 5", "curve")]
    [InlineData("--seed 1", "count")]
    public void WhatCannotBeProvedIsRefusedByName(string flags, string name) =>
        Run.Owl(["select", Run.Wisconsin, "--targets", "diagnosis", "--prove", .. flags.Split(' ')]).AssertRefused("A proof cannot", name);

    [Theory]
    [InlineData(50, "", null)]
    [InlineData(600, "", "state")]
    [InlineData(600, "--exclude state", null)]
    public void ACategoryIsProvedUnlessItIsHuge(int levels, string flags, string? culprit)
    {
        using var folder = new TemporaryFolder();
        Random random = Draws.Seeded(6);
        string file = folder.Write("d.csv", Regression.Csv("a,b,c,state,y", 6 * levels, row =>
        {
            (double b, int state) = (random.Normal(), random.Next(levels));
            return [random.Normal(), b, random.Normal(), $"s{state}", b + (state % 3) + (0.1 * random.Normal())];
        }));
        string[] command = ["select", file, "--targets", "y", "--categories", "--count", "2", "--ridge", "0", "--prove", .. flags.Split(' ', StringSplitOptions.RemoveEmptyEntries)];
        if (culprit is not null)
        {
            Run.Owl(command).AssertRefused("A proof cannot", culprit);
            return;
        }

        Run run = Run.Ok(command);
        Assert.Equal((true, true, flags.Length == 0), (run.Json.GetProperty("proved").GetBoolean(), run.Names.Contains("b"), run.Names.Contains("state")));
    }

    [Fact]
    public void SeveralModelsAreRefused()
    {
        (Matrix<double> data, Matrix<double> y) = Regression.Draw<double>(5, 20, 5, 2, 1);
        SelectionOptions options = Proving with { By = [.. Enumerable.Range(0, 20).Select(row => $"{row % 2}")] };
        Assert.Contains("each value", Assert.Throws<ArgumentException>(() => Features.Select(data, 2, null, y, options)).Message);
    }

    // Every subset, by eliminating one column after another from the inner products.
    private static int[] BestByEnumeration(Matrix<double> data, Matrix<double> y, int count, double ridge)
    {
        (int columns, int order) = (data.Columns, data.Columns + y.Columns);
        Complex[,] all = Naive.Build(data.Rows, order, (i, j) => j < columns ? data[i, j] : y[i, j - columns]).Standardized(), products = all.H().Times(all);
        Matrix<double>[] grams = [.. Enumerable.Range(0, count).Select(_ => Field.Build(order, order, (i, j) => products[i, j].Real + (i == j && i < columns ? ridge * data.Rows : 0)))];
        (int[] chosen, int[] best, double most) = (new int[count], [], 0);
        void Extend(int depth, double gained)
        {
            Matrix<double> gram = grams[depth];
            for (int column = depth == 0 ? 0 : chosen[depth - 1] + 1; column <= columns - count + depth; column++)
            {
                double gain = gained + (Vectors.SquaredNorm<double>(gram.Row(column)[columns..]) / gram[column, column]);
                chosen[depth] = column;
                (best, most) = depth == count - 1 && gain > most ? ([.. chosen], gain) : (best, most);
                for (int row = column + 1; depth < count - 1 && row < columns; row++)
                {
                    Vectors.Sum<double>(gram.Row(row), -gram[row, column] / gram[column, column], gram.Row(column), grams[depth + 1].Row(row));
                }

                if (depth < count - 1)
                {
                    Extend(depth + 1, gain);
                }
            }
        }

        Extend(0, 0);
        return best;
    }

    private sealed class Watcher(CancellationTokenSource stop) : IProgress<SelectionProgress>
    {
        public List<double> Gaps { get; } = [];

        public void Report(SelectionProgress value)
        {
            Gaps.AddRange(value.Gap is { } gap ? [gap] : []);
            if (Gaps.Count == 8)
            {
                stop.Cancel();
            }
        }
    }
}
