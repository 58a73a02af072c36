namespace Owl.Tests.Spans;

public sealed class WorkspaceTests
{
    [Fact]
    public unsafe void ScratchIsAlignedPoisonedAndComesBackWhole()
    {
        using var workspace = new Workspace(4096);
        using (workspace.Open())
        {
            workspace.Span<byte>(3);
            Block<double> block = workspace.Matrix<double>(3, 5);
            Assert.Equal(0, (nint)block.Pointer % 64);
            Assert.True(double.IsNaN(block[2, 4]));
        }

        Assert.Equal((0, 0), (workspace.Used, workspace.Spills));
    }

    [Fact]
    public void ReleasedScratchIsPoisonedAndThePeakCountsSpills()
    {
        using var workspace = new Workspace(256);
        Block<double> stale;
        using (workspace.Open())
        {
            stale = workspace.Matrix<double>(2, 8);
            stale.Clear();
            workspace.Span<byte>(1 << 20);
        }

        Assert.True(double.IsNaN(stale[1, 7]));
        Assert.InRange(workspace.Peak, 128 + (1 << 20), 128 + (2 << 20));
    }

    [Fact]
    public void ARequestBeyondThePlanSpillsAndKeepsEarlierScratch()
    {
        using var workspace = new Workspace(256);
        Span<int> early = workspace.Span<int>(8);
        early.Fill(7);
        workspace.Span<int>(100_000).Clear();
        Assert.Equal(1, workspace.Spills);
        Assert.Equal(Enumerable.Repeat(7, 8), early.ToArray());
    }

    [Fact]
    public void ADisposedWorkspaceGivesNothing()
    {
        var workspace = new Workspace(256);
        workspace.Dispose();
        workspace.Dispose();
        Assert.Throws<ObjectDisposedException>(() => workspace.Span<int>(1).Length);
    }

    [Fact]
    public void ATeamRunsEachPartOnceAndPassesOnAFailure()
    {
        using var team = new Team(3);
        var work = new Counting();
        for (int round = 0; round < 500; round++)
        {
            team.Run(work, 3);
        }

        Assert.Equal([500, 500, 500], work.Counts);
        Assert.Throws<InvalidOperationException>(() => team.Run(work, 3));
    }

    private sealed class Counting : ITeamWork
    {
        public int[] Counts { get; } = new int[3];

        public void Run(int part, int parts)
        {
            if (++Counts[part] > 500 && part == 2)
            {
                throw new InvalidOperationException();
            }
        }
    }
}
