namespace Owl.Tests.Recovery;

/// <summary>Every feature works with every other.</summary>
public sealed class CombinationTests
{
    public static MatrixTheoryData<Structure, Flaw> StructuresAndFlaws => new(Enum.GetValues<Structure>(), Enum.GetValues<Flaw>());

    [Theory]
    [MemberData(nameof(StructuresAndFlaws))]
    public void EachCellSolvesEasyProblems(Structure structure, Flaw flaw) => Assert.All(
        Combination.All.Index().Where(cell => cell.Item.Structure == structure && cell.Item.Flaw == flaw),
        cell => Assert.True(cell.Item.Draw(cell.Index)().IsRight));

    [Theory]
    [MemberData(nameof(StructuresAndFlaws))]
    public void AnAThatIsTooLargeToFillInIsNoDifferent(Structure structure, Flaw flaw)
    {
        // Each of the six pairs of a storage and a request comes up with several structures and flaws.
        int turn = (5 * (int)structure) + (int)flaw;
        var cell = new Combination(structure, Storage.Sparse + (turn % 2), (Told)(turn % 3), flaw, IsComplex: false) { Sensors = 1100, Columns = 16_000, Density = 0.02 };
        Assert.True(cell.Draw(turn)().IsRight);
    }

    [Theory]
    [InlineData(Structure.Groups)]
    [InlineData(Structure.Signs)]
    [InlineData(Structure.Both)]
    public void CleanAnswersAreCertified(Structure structure) => Assert.All(
        Enum.GetValues<Told>(), told => Assert.Equal(Doubt.None, new Combination(structure, Storage.Dense, told, Flaw.Clean, IsComplex: false).Draw(1)().Report.Doubt));
}
