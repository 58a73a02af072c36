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
}
