namespace Owl.Tests.Noise;

/// <summary>Telling it more never hurts, and a certificate can be relied on.</summary>
public sealed class TellingTests
{
    public static MatrixTheoryData<string, Told> ArraysEachWay => new(Scenes.Arrays.Keys, Enum.GetValues<Told>());

    public static MatrixTheoryData<string, Told> SpoiledEachWay => new(Scenes.Spoiled.Keys, Enum.GetValues<Told>());

    public static TheoryData<Told> Ways => [.. Enum.GetValues<Told>()];

    [Theory]
    [MemberData(nameof(ArraysEachWay))]
    public void EachSourceGetsOneRow(string scene, Told told) => AssertMostlyRight(Scenes.Arrays[scene], told);

    [Theory]
    [MemberData(nameof(SpoiledEachWay))]
    public void FlawsOfTheNoiseEarnNoRows(string scene, Told told) => AssertMostlyRight(Scenes.Spoiled[scene], told);

    [Theory]
    [MemberData(nameof(Ways))]
    public void NoCrowdOfSourcesFitsABadAntenna(Told told)
    {
        AssertMostlyRight(seed => Scenes.LineArray(seed, [-32, 9, 41], 20, k: 50).WithFaults(seed, size: 2, badAntennas: 1), told);
        AssertMostlyRight(seed => Scenes.LineArray(seed, [-32, 9, 41], 20, k: 50).WithFaults(seed, size: 5, outliers: 0.01), told);
    }

    [Fact]
    public void TheFaintDirectionsOfSmoothNoiseAreNoFloor() => AssertMostlyRight(seed => Scenes.Gaussian(seed, m: 32, n: 100, s: 3, k: 30, sigma: 0.1, smoothing: 2.5), Told.Nothing, trials: 20);

    [Fact]
    public void TheErrorOfFourAntennasIsNotFittedByMoreSources() => Assert.All(Enumerable.Range(0, 20), seed =>
        Assert.InRange(Solve(Scenes.LineArray(seed, [-25, 30], 15, antennas: 4, gainError: 0.2), Told.Nothing).Support.Count, 1, 2));

    [Fact]
    public void ALevelAndACountGoTogether() => Assert.All(Scenes.Arrays.Values, draw =>
    {
        FieldProblem<Complex> problem = draw(1);
        Assert.True(problem.IsRight(JointSparse.Recover(problem.A, problem.Y, problem.Request(Told.Sigma) with { Count = problem.Truth.Length }).Support));
    });

    [Theory]
    [MemberData(nameof(Ways))]
    public void RivalsOfSeveralRowsWithholdTheCertificate(Told told)
    {
        FieldProblem<double>[] problems =
        [
            .. from seed in Enumerable.Range(0, 25)
               from problem in (FieldProblem<double>[])[Scenes.Network(seed), Scenes.Network(seed, noise: 0), Scenes.Decays(seed)]
               select problem,
        ];
        bool[] certified = [.. from problem in problems let found = Solve(problem, told) where found.Report.IsCertified select problem.IsRight(found.Support)];
        Assert.DoesNotContain(false, certified);
        Assert.InRange(certified.Length, 20, problems.Length);
    }

    [Fact]
    public void TheOtherSideOfACycleIsARivalEvenWithoutNoise()
    {
        // Edges 0 and 1 lead from node 0 to node 2 by way of node 1, and edges 2 and 3 by way of node 3.
        (int From, int To)[] edges = [(0, 1), (1, 2), (0, 3), (3, 2), .. Enumerable.Range(3, 8).Select(node => (node, node + 1))];
        Matrix<double> a = Field.Build(12, edges.Length, (node, edge) => node == edges[edge].From ? 1.0 : node == edges[edge].To ? -1 : 0);
        Doubt DoubtOf(double second) => JointSparse.Recover(a, Field.Build(12, 1, (node, _) => a[node, 0] + (second * a[node, 1]))).Report.Doubt;
        Assert.Equal((Doubt.CloseRival, Doubt.None), (DoubtOf(1), DoubtOf(2)));
    }

    [Theory]
    [MemberData(nameof(Ways))]
    public void TrueRowsOfAnExactModelAreCertified(Told told) => Assert.All((int[])[1, 4, 40], k =>
    {
        Random random = Draws.Seeded(k);
        Matrix<double> x = Field.Build(3, k, (_, _) => Math.CopySign(1, random.Normal()));
        FieldProblem<double> problem = Field.Mixed(random.Gaussian<double>(100, 400), [7, 70, 300], x, random.Gaussian<double>(100, k, 0.4)) with { Sigma = 0.4 };
        RecoveryResult<double> found = Solve(problem, told);
        Assert.Equal((true, Doubt.None), (problem.IsRight(found.Support), found.Report.Doubt));
    });

    [Fact]
    public void ASourceThatIsLeftInTheResidualWithholdsTheCertificate()
    {
        // The last row is too faint to raise Y's rank.
        Random random = Draws.Seeded(1);
        Matrix<double> x = random.Gaussian<double>(4, 60);
        Vectors.Scale(x.Row(3), 0.11);
        FieldProblem<double> problem = Field.Mixed(random.Gaussian<double>(100, 300), [10, 20, 30, 40], x, random.Gaussian<double>(100, 60, 0.8));
        Assert.Equal([10, 20, 30, 40], JointSparse.Recover(problem.A, problem.Y).Support);
        Assert.Equal(Doubt.DoesNotFit, JointSparse.Recover(problem.A, problem.Y, new SolveRequest { Count = 3 }).Report.Doubt);
        Assert.False(JointSparse.Recover(problem.A, problem.Y, default, new RecoveryOptions { PlainModel = true }).Report.IsCertified);
    }

    [Theory]
    [InlineData(false, 1, Told.Nothing)]
    [InlineData(false, 6, Told.Sigma)]
    [InlineData(false, 40, Told.Nothing)]
    [InlineData(true, 3, Told.Sigma)]
    [InlineData(true, 40, Told.Nothing)]
    public void NoiseAloneEarnsARowAtTheFalseAlarm(bool isOnAGrid, int k, Told told)
    {
        var options = new RecoveryOptions { FalseAlarm = 0.1, Effort = Effort.Fast };
        bool HasRows<T>(FieldProblem<T> problem)
            where T : unmanaged, INumberBase<T> => JointSparse.Recover(problem.A, problem.Y, problem.Request(told), options).Support.Count > 0;
        int alarms = Enumerable.Range(0, 400).Count(seed => isOnAGrid ? HasRows(Scenes.LineArray(seed, [], 0, k: k)) : HasRows(Field.Noise(seed, 20, 60, k)));
        Assert.InRange(alarms, 20, 80);
    }

    [Theory]
    [InlineData(SolverMethod.Auto, false)]
    [InlineData(SolverMethod.Auto, true)]
    [InlineData(SolverMethod.Greedy, false)]
    public void RowsUnderTheSmallestShareAreDropped(SolverMethod method, bool isPlain)
    {
        var options = new RecoveryOptions { Method = method, PlainModel = isPlain, Smallest = 0.01 };
        FieldProblem<double> lorenz = Field.Lorenz(1, step: 0.01, duration: 6);
        Assert.True(lorenz.IsRight(JointSparse.Recover(lorenz.A, lorenz.Y, default, options).Support));

        Random random = Draws.Seeded(2);
        Matrix<double> x = Field.Build(3, 8, (i, _) => Math.CopySign(Math.Pow(0.05, i), random.Normal()));
        FieldProblem<double> fading = Field.Mixed(random.Gaussian<double>(40, 90), [5, 15, 25], x, random.Gaussian<double>(40, 8, 1e-4));
        RecoveryResult<double> found = JointSparse.Recover(fading.A, fading.Y, default, options);
        Assert.Equal([5, 15], found.Support);
        Assert.False(found.Report.IsCertified);
        Assert.Equal([5, 15, 25], JointSparse.Recover(fading.A, fading.Y, default, options with { Smallest = 1e-3 }).Support);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(5)]
    [InlineData(20)]
    public void AnAnswerThatIsCutShortRarelyHoldsAFalseRow(int iterations)
    {
        var options = new RecoveryOptions { MaxIterations = iterations, FalseAlarm = 1e-3 };
        Assert.All(Enumerable.Range(0, 8).Select(seed => Scenes.Moving(10 * seed)), moving =>
            Assert.All(JointSparse.Recover(moving.A, moving.Y, default, options).Support, row => Assert.Contains(moving.Truth, place => Math.Abs(row - place) <= 2)));

        bool HoldsAFalseRow(FieldProblem<double> many) =>
            JointSparse.Recover(many.A, many.Y, default, options) is { Report.Status: not SolveStatus.Converged } found && found.Support.Any(row => !many.Truth.Contains(row));
        Assert.InRange(Enumerable.Range(0, 100).Count(seed => HoldsAFalseRow(Scenes.Gaussian(seed, s: 20, k: 2, sigma: 0.01))), 0, 2);
    }

    [Fact]
    public void OnAGraphTheFirstRowsThatFitDoNotEndTheSearch()
    {
        bool IsRight(FieldProblem<double> leaks) => leaks.IsRight(JointSparse.Recover(leaks.A, leaks.Y, leaks.Request(Told.Sigma)).Support);
        Assert.InRange(Enumerable.Range(0, 150).Count(seed => IsRight(Scenes.Network(seed))), 70, 150);
    }

    [Fact]
    public void WhatTestsNoRowsTakesNoSettingOfTheTest()
    {
        FieldProblem<double> problem = Scenes.Gaussian(1);
        void AssertRefused(RecoveryOptions options, SolveRequest request, string cause) =>
            Assert.Contains(cause, Assert.ThrowsAny<ArgumentException>(() => JointSparse.Recover(problem.A, problem.Y, request, options)).Message);
        AssertRefused(new() { FalseAlarm = 0 }, default, "FalseAlarm");
        AssertRefused(new() { Smallest = 2 }, default, "Smallest");
        AssertRefused(new() { Method = SolverMethod.L21, FalseAlarm = 0.1 }, default, "no false alarm");
        AssertRefused(new() { Smallest = 0.1 }, new() { Alpha = 1 }, "no smallest share");
    }

    internal static void AssertMostlyRight<T>(Func<int, FieldProblem<T>> draw, Told told, int trials = 10)
        where T : unmanaged, INumberBase<T>
    {
        bool[] mistakes = [.. from problem in Enumerable.Range(0, trials).Select(draw) let found = Solve(problem, told) where !problem.IsRight(found.Support) select found.Report.IsCertified];
        Assert.InRange(mistakes.Length, 0, 1);
        Assert.DoesNotContain(true, mistakes);
    }

    private static RecoveryResult<T> Solve<T>(FieldProblem<T> problem, Told told)
        where T : unmanaged, INumberBase<T> => JointSparse.Recover(problem.A, problem.Y, problem.Request(told));
}
