namespace Owl.Tests.Recovery;

/// <summary>Every feature works with every other.</summary>
public sealed class CombinationTests
{
    public static MatrixTheoryData<Prior, Flaw> PriorsAndFlaws => new(Enum.GetValues<Prior>(), Enum.GetValues<Flaw>());

    [Theory]
    [MemberData(nameof(PriorsAndFlaws))]
    public void EachCellSolvesEasyProblems(Prior prior, Flaw flaw) => Assert.All(
        Combination.All.Index().Where(cell => cell.Item.Prior == prior && cell.Item.Flaw == flaw),
        cell => Assert.True(cell.Item.Draw(cell.Index)().IsRight));

    [Theory]
    [MemberData(nameof(PriorsAndFlaws))]
    public void AnAThatIsTooLargeToFillInIsNoDifferent(Prior prior, Flaw flaw)
    {
        // Each of the six pairs of a storage and a request comes up with several structures and flaws.
        int turn = (5 * (int)prior) + (int)flaw;
        var cell = new Combination(prior, Storage.Sparse + (turn % 2), (Told)(turn % 3), flaw, IsComplex: false) { Sensors = 1100, Columns = 16_000, Density = 0.02 };
        Assert.True(cell.Draw(turn)().IsRight);
    }

    [Theory]
    [InlineData(Prior.Groups)]
    [InlineData(Prior.Signs)]
    [InlineData(Prior.Both)]
    public void CleanAnswersAreCertified(Prior prior) => Assert.All(
        Enum.GetValues<Told>(), told => Assert.Equal(Doubt.None, new Combination(prior, Storage.Dense, told, Flaw.Clean, IsComplex: false).Draw(1)().Report.Doubt));
}
