namespace Owl.Tests.Recovery;

/// <summary>Every feature works with every other.</summary>
public sealed class CombinationTests
{
    // At the default, noise would earn a row in some of so many cells.
    private const double Rare = 1e-4;

    public static MatrixTheoryData<Prior, Flaw> PriorsAndFlaws => new(Enum.GetValues<Prior>(), Enum.GetValues<Flaw>());

    [Theory]
    [MemberData(nameof(PriorsAndFlaws))]
    public void EachCellSolvesEasyProblems(Prior prior, Flaw flaw) => Assert.All(
        Combination.All.Index().Where(cell => cell.Item.Prior == prior && cell.Item.Flaw == flaw),
        cell => Assert.True((cell.Item with { FalseAlarm = Rare }).Draw(cell.Index)().IsRight));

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
    [InlineData(SolverMethod.Greedy)]
    [InlineData(SolverMethod.Sbl)]
    [InlineData(SolverMethod.RaOrmp)]
    [InlineData(SolverMethod.SaMusic)]
    [InlineData(SolverMethod.Sniht)]
    [InlineData(SolverMethod.Auto)]
    public void AYThatIsShortOfFullRankIsOrdinary(SolverMethod method) => Assert.All(
        from signals in (int[])[5, 8, 24, 90] from loss in (string[])["centred", "zero", "repeated", "referenced"] select (signals, loss), shape =>
        {
            FieldProblem<double> problem = Field.Faults<double>(shape.signals, m: 70, n: 270, s: 4, k: shape.signals);
            Matrix<double> Referenced(Matrix<double> x) => Field.Build(x.Rows, x.Columns, (i, j) => x[i, j] - Enumerable.Range(0, x.Rows).Average(row => x[row, j]));
            Matrix<double> y = problem.Y, changed = Field.Build(y.Rows, y.Columns, (i, j) => shape.loss switch
            {
                "centred" => y[i, j] - y.Row(i).ToArray().Average(),
                "zero" => j == 1 ? 0 : y[i, j],
                _ => y[i, Math.Max(j, 1)],
            });
            (Matrix<double> a, changed) = shape.loss == "referenced" ? (Referenced(problem.A), Referenced(y)) : (problem.A, changed);
            var options = new RecoveryOptions { Method = method };

            // A published baseline needs a floor or a level to know when to stop, however many signals Y has.
            bool needsLevel = method is not (SolverMethod.Auto or SolverMethod.Greedy or SolverMethod.Sbl) && shape.signals < 10;
            RecoveryResult<double> found = JointSparse.Recover(a, changed, new SolveRequest { NoiseLevel = needsLevel ? 0.02 * Math.Sqrt(y.Values.Length) : null }, options);

            // With few signals, noise earns a row now and then at full rank too.
            Assert.Empty(problem.Truth.Except(found.Support.Select(row => (double)row)));
            Assert.InRange(found.Support.Count, 4, shape.signals < 10 ? 5 : 4);
            Naive.AssertClose(Naive.Of(a).Times(Naive.Of(found.Z)).Plus(Naive.Of(changed), -1).Norm(), found.Report.Residual, 1e-9);
        });

    [Theory]
    [InlineData(Prior.Rows)]
    [InlineData(Prior.Groups)]
    [InlineData(Prior.Signs)]
    [InlineData(Prior.Both)]
    public void AnInexactAEarnsNoRows(Prior prior) => Assert.All(
        from storage in Enum.GetValues<Storage>() from told in Enum.GetValues<Told>() select new Combination(prior, storage, told, Flaw.Clean, IsComplex: false),
        cell => Assert.True((cell with { ErrorInA = 0.2 }).Draw(3)().IsRight));

    [Theory]
    [InlineData(Prior.Groups)]
    [InlineData(Prior.Signs)]
    [InlineData(Prior.Both)]
    public void CleanAnswersAreCertified(Prior prior) => Assert.All(
        Enum.GetValues<Told>(), told => Assert.Equal(Doubt.None, new Combination(prior, Storage.Dense, told, Flaw.Clean, IsComplex: false).Draw(1)().Report.Doubt));
}
