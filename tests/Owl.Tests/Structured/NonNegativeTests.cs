namespace Owl.Tests.Structured;

public sealed class NonNegativeTests
{
    public static MatrixTheoryData<SolverMethod, bool> MethodsAndSums => new([SolverMethod.Auto, SolverMethod.Greedy, SolverMethod.L21, SolverMethod.Owl], [false, true]);

    [Theory]
    [MemberData(nameof(MethodsAndSums))]
    public void EachMethodFindsTheTrueRows(SolverMethod method, bool sumsToOne)
    {
        void Check<T>()
            where T : unmanaged, INumberBase<T>
        {
            var problem = PlantedGroups<T>.Draw(1, groups: 90, largest: 1, count: 5, k: 6, positive: true);
            var options = new RecoveryOptions { Method = method, NonNegative = true, SumToOne = sumsToOne };
            Assert.All([new SolveRequest { NoiseLevel = 0 }, new SolveRequest { Count = 5 }], request =>
            {
                RecoveryResult<T> found = JointSparse.Recover(problem.A, problem.Y, request, options);
                Assert.Equal(problem.TrueRows, found.Support);
                Assert.Equal(SolveStatus.Converged, found.Report.Status);
                Naive.AssertClose(Naive.Of(problem.Y), Naive.Of(problem.A).Times(Naive.Of(found.Z)), 1e-4);
            });
        }

        Check<double>();
        Check<float>();
    }

    [Theory]
    [InlineData(false, false, 1)]
    [InlineData(false, false, 0.02)]
    [InlineData(true, false, 0.3)]
    [InlineData(false, true, 0.3)]
    [InlineData(true, true, 0.05)]
    public void TheLassoMeetsItsConditions(bool grouped, bool sumsToOne, double alpha)
    {
        var problem = PlantedGroups<double>.Draw(2, m: 25, groups: grouped ? 20 : 60, largest: grouped ? 5 : 1, noise: 0.3, positive: true);
        var options = new RecoveryOptions { Method = SolverMethod.L21, Groups = grouped ? problem.Groups : null, NonNegative = true, SumToOne = sumsToOne, Tolerance = 1e-11 };
        RecoveryResult<double> found = JointSparse.Recover(problem.A, problem.Y, new SolveRequest { Alpha = alpha }, options);
        Assert.Equal((SolveStatus.Converged, 0), (found.Report.Status, found.Z.Values.ToArray().Min()));
        Assert.InRange(problem.Violation(found.Z, alpha, positive: true, sumsToOne: sumsToOne), -1, 1e-4);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void TheLassoAgreesWithPlainProximalSteps(bool positive)
    {
        const double Alpha = 2;
        var problem = PlantedGroups<double>.Draw(3, m: 20, groups: 8, noise: 0.2);
        (Complex[,] a, Complex[,] y, int n) = (Naive.Of(problem.A), Naive.Of(problem.Y), problem.Numbers.Length);
        (Complex[,] gram, Complex[,] pull, Complex[,] z) = (a.H().Times(a), a.H().Times(y), new Complex[n, 3]);
        double[] Norms(Complex[,] x) => [.. Enumerable.Range(0, 8).Select(group => Math.Sqrt(Enumerable.Range(0, n).Where(row => problem.Numbers[row] == group).Sum(row => Math.Pow(x.RowNorm(row), 2))))];
        double step = 1 / gram.Norm();
        for (int iteration = 0; iteration < 10_000; iteration++)
        {
            Complex[,] moved = z.Plus(pull.Plus(gram.Times(z), -1), step), clipped = Naive.Build(n, 3, (i, j) => positive && moved[i, j].Real < 0 ? 0 : moved[i, j]);
            double[] norms = Norms(clipped);
            z = Naive.Build(n, 3, (i, j) => clipped[i, j] * Math.Max(0, 1 - (step * Alpha / norms[problem.Numbers[i]])));
        }

        var options = new RecoveryOptions { Method = SolverMethod.L21, Groups = problem.Groups, NonNegative = positive };
        RecoveryResult<double> found = JointSparse.Recover(problem.A, problem.Y, new SolveRequest { Alpha = Alpha }, options);
        double objective = Norms(z).Sum() + (Math.Pow(a.Times(z).Plus(y, -1).Norm(), 2) / (2 * Alpha));
        Naive.AssertClose(objective, found.Report.Objective!.Value, 1e-7);
        Naive.AssertClose(z, Naive.Of(found.Z), 1e-3);
        Assert.InRange(found.Report.DualityGap!.Value, found.Report.Objective.Value - objective - 1e-9, 1e-2 * objective);
    }

    [Fact]
    public void TheSignsShapeTheChoice()
    {
        // The first column explains Y best, but only with the wrong sign.
        double[,] a = { { -1, 1, 0 }, { -1, 0.5, 0 }, { 0, 0.3, 1 } }, y = { { 1, 2 }, { 1, 2 }, { 0, 0 } };
        var one = new SolveRequest { Count = 1 };
        Assert.Equal([0], JointSparse.Recover(a, y, one).Support);
        Assert.All([SolverMethod.Auto, SolverMethod.Greedy, SolverMethod.L21, SolverMethod.Owl], method =>
            Assert.Equal([1], JointSparse.Recover(a, y, one, new RecoveryOptions { Method = method, NonNegative = true }).Support));
    }

    [Fact]
    public void TheRefitOfEverySignalIsOptimalOnItsRows()
    {
        Random random = Draws.Seeded(4);
        Complex[,] a = Tables.Draw<double>(TableKind.Smooth, random, 30, 40).Plus(Naive.Of(random.Gaussian<double>(30, 40, 0.1)));
        Complex[,] y = a.Times(Naive.Build(40, 500, (_, _) => random.Next(8) == 0 ? random.NextDouble() : 0));
        RecoveryResult<double> found = JointSparse.Recover(a.To<double>(), y.To<double>(), new SolveRequest { Count = 9 }, new RecoveryOptions { NonNegative = true });
        Complex[,] slopes = a.Columns(found.Support).H().Times(y.Plus(a.Times(Naive.Of(found.Z)), -1));
        Assert.Contains(0, found.Coefficients.Values.ToArray());
        Assert.All(slopes.Cast<Complex>().Zip(found.Coefficients.Values.ToArray()), entry => Assert.InRange(entry.First.Real, entry.Second > 0 ? -1e-9 : double.MinValue, 1e-9));
    }

    [Fact]
    public void ARowThatOneSignalInThousandsUsesIsFound()
    {
        Random random = Draws.Seeded(5);
        Matrix<double> a = random.Gaussian<double>(20, 50);
        Matrix<double> y = Naive.Of(a).Times(Naive.Build(50, 3000, (row, signal) => row < 3 || (row == 9 && signal == 1234) ? 0.5 + random.NextDouble() : 0)).To<double>();
        Assert.Equal([0, 1, 2, 9], JointSparse.Recover(a, y, default, new RecoveryOptions { Method = SolverMethod.Greedy, NonNegative = true }).Support);
    }

    [Fact]
    public void WithSumsEvenAZeroYHasABestAnswer() => Assert.All([SolverMethod.Auto, SolverMethod.Greedy, SolverMethod.L21, SolverMethod.Owl], method =>
    {
        double[,] a = { { 2, 0, -2 }, { 0.1, 1, 0.1 } };
        var options = new RecoveryOptions { Method = method, NonNegative = true, SumToOne = true };
        SolveReport report = JointSparse.Recover(a, new double[2, 1], new SolveRequest { NoiseLevel = 0.15 }, options).Report;
        Assert.InRange(report.Residual, 0.0999, 0.19);
    });

    [Fact]
    public void AFitThatNeedsNegativeEntriesIsNotClaimed()
    {
        var problem = PlantedGroups<double>.Draw(6, groups: 15, largest: 1, k: 8);
        Assert.All([SolverMethod.Auto, SolverMethod.Greedy, SolverMethod.L21, SolverMethod.Owl], method => Assert.Contains(
            JointSparse.Recover(problem.A, problem.Y, new SolveRequest { NoiseLevel = 0.01 }, new RecoveryOptions { Method = method, NonNegative = true }).Report.Status,
            (SolveStatus[])[SolveStatus.NoFit, SolveStatus.NoSparseFit]));
    }

    [Fact]
    public void WhatCannotBeNonNegativeIsRefused()
    {
        static void Refused<T>(string cause, RecoveryOptions options)
            where T : unmanaged, INumberBase<T>
        {
            var problem = PlantedGroups<T>.Draw(1);
            Assert.Contains(cause, Assert.ThrowsAny<ArgumentException>(() => JointSparse.Recover(problem.A, problem.Y, default, options)).Message);
        }

        Refused<Complex>("real", new RecoveryOptions { NonNegative = true });
        Refused<double>("non-negative", new RecoveryOptions { SumToOne = true });
        Refused<double>("non-negative", new RecoveryOptions { NonNegative = true, Posterior = true });
        Assert.All(
            Cases.RecoveryMethods.Except([SolverMethod.Auto, SolverMethod.Greedy, SolverMethod.L21, SolverMethod.Owl]),
            method => Refused<double>("non-negative", new RecoveryOptions { Method = method, NonNegative = true }));
    }
}
