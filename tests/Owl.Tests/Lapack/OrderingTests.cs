namespace Owl.Tests.Lapack;

public sealed class OrderingTests
{
    [Fact]
    public void SortingMatchesTheRuntimesAndCarriesTheItems() => Assert.All([.. Enumerable.Range(0, 70), 5000], length =>
    {
        var random = new Random(length);
        double[] before = [.. Enumerable.Range(0, length).Select(_ => (double)random.Next(length))];
        (double[] keys, int[] items) = ([.. before], [.. Enumerable.Range(0, length)]);
        Ordering.Sort<double>(keys, items);
        Assert.Equal(before.Order(), keys);
        Assert.Equal(keys, items.Select(item => before[item]));
        Assert.Equal(length, items.Distinct().Count());
    });

    [Fact]
    public void TheValueAtEachRankIsWhatSortingPutsThere() => Assert.All([.. Enumerable.Range(1, 40), 700], length =>
    {
        var random = new Random(length);
        Func<int, double>[] patterns = [_ => random.NextDouble(), _ => random.Next(3), i => -i, i => Math.Abs(i - (length / 2)), i => Math.Min(i, length - i)];
        foreach (Func<int, double> pattern in patterns)
        {
            double[] values = [.. Enumerable.Range(0, length).Select(pattern)], sorted = [.. values.Order()];
            for (int rank = 0; rank < length; rank++)
            {
                double[] moved = [.. values];
                Assert.Equal(sorted[rank], Ordering.ValueAtRank(moved, rank));
                Assert.Equal(sorted, moved.Order());
            }
        }
    });
}
