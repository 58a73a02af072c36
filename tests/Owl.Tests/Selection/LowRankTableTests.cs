using Owl.IO;

namespace Owl.Tests.Selection;

public sealed class LowRankTableTests
{
    [Fact]
    public void TheManagedKernelsAgreeWithMklOnAThousandTables()
    {
        Backend mkl = Backends.Get("mkl");
        Assert.All(Enumerable.Range(0, Cases.FuzzTrials(1000)), seed =>
        {
            var random = new Random(seed * 7919);
            int longest = seed % 10 == 0 ? 200 : 60;
            (int rows, int columns) = (3 + random.Next(longest), 2 + random.Next(longest));
            Matrix<double> table = Tables.Draw<double>((TableKind)(seed % 4), random, rows, columns).To<double>();
            int count = 1 + random.Next(Math.Min(columns, 8));
            var options = new SelectionOptions { Effort = Effort.Fast, Standardize = seed % 3 > 0, Threads = 1 };

            SelectionResult ours = Features.Select(table, count, options: options with { Backend = Backend.Managed });
            SelectionResult theirs = Features.Select(table, count, options: options with { Backend = mkl });
            Assert.Equal(theirs.RelativeError, ours.RelativeError, 1e-5);
            Assert.All(ours.LowerBounds.Zip(theirs.LowerBounds), pair => Assert.Equal(pair.Second, pair.First, 1e-6));
        });
    }

    [Fact]
    [Trait("Runs", "Tool")]
    public async Task TheToolSelectsFromALowRankTableWithNoNativeLibrary()
    {
        string path = Run.Input("low-rank.csv.gz");
        Run run = await Run.Process([Run.Tool, "select", path, "--count", "5", "--backend", "managed", "--json"]);
        Assert.Equal((0, 5), (run.Code, run.Indices.Length));

        // Its rank is no more than the count.
        Complex[,] data = Naive.Of(MatrixFile.Read<double>(path)).Standardized();
        Assert.InRange(data.Columns(run.Indices).Misfit(data) / data.Norm(), 0, 1e-9);
        Assert.InRange(run.Number("relativeError"), 0, 1e-9);
    }
}
