namespace Owl.Tests.Spans;

public sealed class TeamTests
{
    [Fact]
    public void EveryPartRunsOnceInEveryRound()
    {
        using var team = new Team(4);
        var work = new Counting();
        for (int round = 0; round < 30_000; round++)
        {
            team.Run(work, 2 + (round % 3));
            Assert.Equal(round + 1, work.Runs[1]);
        }

        Assert.Equal([30_000, 30_000, 20_000, 10_000], work.Runs);
    }

    private sealed class Counting : ITeamWork
    {
        public int[] Runs { get; } = new int[4];

        public void Run(int part, int parts) => Runs[part]++;
    }
}
