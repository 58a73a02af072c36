using Owl.Solver.Fits;
using Owl.Solver.Operators;

namespace Owl.Tests.Structured;

public sealed class GroupTests
{
    [Fact]
    public void GroupsAreFoundWhereRowsAloneAreNot()
    {
        PlantedGroups<double>[] problems = [.. Enumerable.Range(0, 20).Select(seed => PlantedGroups<double>.Draw(seed, m: 50, groups: 70, count: 8, k: 1))];
        int Right(bool grouped) => problems.Count(problem =>
            JointSparse.Recover(problem.A, problem.Y, default, new RecoveryOptions { Groups = grouped ? problem.Groups : null }).Support.SequenceEqual(problem.TrueRows));
        Assert.InRange(Right(grouped: true), 19, 20);
        Assert.InRange(Right(grouped: false), 0, 9);
    }

    [Fact]
    public void GainsAndResidualsFollowAnyMovesThoughColumnsAreDependent()
    {
        var problem = PlantedGroups<Complex>.Draw(1, m: 14, groups: 9, largest: 3, noise: 0.5);
        Complex[,] drawn = Naive.Of(problem.A), y = Naive.Of(problem.Y);

        // Every fourth column repeats an earlier one, inside a group or across two.
        int Source(int column) => column % 4 == 3 ? column - 3 : column;
        Complex[,] a = Naive.Build(14, problem.Numbers.Length, (i, j) => drawn[i, Source(j)]);
        GroupMap groups = problem.Groups.Resolve([.. Enumerable.Range(0, problem.Numbers.Length)], problem.Numbers.Length);
        double Left(IEnumerable<int> chosen) => Math.Pow(a.Columns([.. groups.ColumnsOf(chosen).Select(Source).Distinct()]).Misfit(y), 2);

        using var algebra = new LinearAlgebra<Complex>(Backend.Managed, 1 << 20, 14);
        using var design = Design<Complex>.Prepare(a.To<Complex>(), default, algebra);
        var fit = new GroupFit<Complex>(algebra, design.Columns, groups);
        Block<Complex> signals = algebra.Workspace.Place(problem.Y);
        using Workspace.Scope scope = fit.Open(design.Columns, groups, design.Range is { } range ? algebra.Product(range, signals) : signals, problem.Numbers.Length);
        double outside = signals.SquaredNorm() - fit.Fit.SquaredResidual;
        var random = new Random(1);
        for (int move = 0; move < 60; move++)
        {
            if (fit.Chosen.IsEmpty || (fit.Chosen.Length < 3 && random.Next(3) > 0))
            {
                int[] others = [.. Enumerable.Range(0, 9).Except(fit.Chosen.ToArray())];
                Assert.True(fit.TryAdd(others[random.Next(others.Length)]));
            }
            else
            {
                fit.RemoveAt(random.Next(fit.Chosen.Length));
            }

            int[] chosen = fit.Chosen.ToArray();
            double[] without = [.. chosen.Select(group => Left(chosen.Except([group])))];
            Assert.All(without.Index(), left => Naive.AssertClose(left.Item, Left(chosen) + fit.RemovalOf(left.Index).Cost, 1e-7));
            double rival = chosen.SelectMany(_ => Enumerable.Range(0, 9).Except(chosen), (leaving, coming) => Left([.. chosen.Except([leaving]), coming])).DefaultIfEmpty(1e9).Min();
            Assert.False(fit.HasRivalWithin(rival - Left(chosen) - 1e-6));
            Assert.Equal(chosen.Length > 0, fit.HasRivalWithin(rival - Left(chosen) + 1e-6));
            Naive.AssertClose(Left(chosen), fit.Fit.SquaredResidual + outside, 1e-8);
            double best = Enumerable.Range(0, 9).Except(chosen).Min(group => Left([.. chosen, group]));
            Naive.AssertClose(Left(chosen) - best, fit.Best(barred: -1).Gain, 1e-7);
        }
    }

    [Fact]
    public void SourcesBetweenTheGroupsOfAFineGridComeBackOnceEach() => Assert.All(Enumerable.Range(0, 5), seed =>
    {
        // Each place has an even and an odd bump, and each source is a fixed mix of the two.
        Random random = Draws.Seeded(seed);
        static double Bump(int sensor, double place, int kind) => Math.Pow((sensor - place) / 4, kind) / (1 + Math.Pow((sensor - place) / 4, 4));
        Complex[,] a = Naive.Build(60, 120, (i, j) => Bump(i, j / 2, j % 2));
        double[] places = [12.4, 30.5, 47.6];
        Complex[,] clean = Naive.Build(60, 3, (i, s) => Bump(i, places[s], 0) + ((s - 1) * Bump(i, places[s], 1))).Times(Naive.Of(random.Gaussian<double>(3, 80)));
        Matrix<double> y = clean.Plus(Naive.Of(random.Gaussian<double>(60, 80, 0.02))).To<double>();
        RecoveryResult<double> found = JointSparse.Recover(a.To<double>(), y, default, new RecoveryOptions { Groups = ColumnGroups.OfSize(2) });
        Assert.Equal(places, found.Groups.Select(group => (double)group), (truth, group) => Math.Abs(truth - group) < 1.7);
        Assert.Equal((SolveStatus.Converged, Doubt.InexactModel), (found.Report.Status, found.Report.Doubt));
    });

    [Fact]
    public void BadGroupsNameTheirCause()
    {
        var problem = PlantedGroups<double>.Draw(1, groups: 10, largest: 1);
        void Refused(string cause, Func<ColumnGroups> groups, SolveRequest request = default, RecoveryOptions? options = null) => Assert.Contains(
            cause, Assert.ThrowsAny<ArgumentException>(() => JointSparse.Recover(problem.A, problem.Y, request, (options ?? new()) with { Groups = groups() })).Message);
        Refused("overlap", () => ColumnGroups.FromMembers([[0, 1], [1, 2]]));
        Refused("Group 1 is empty", () => ColumnGroups.FromMembers([[0, 1], []]));
        Refused("Group 1 is empty", () => ColumnGroups.FromNumbers([0, 0, 2, 2, 2, 2, 2, 2, 2, 2]));
        Refused("out of range", () => ColumnGroups.FromMembers([[0, 10]]));
        Refused("out of range", () => ColumnGroups.FromNumbers([0, -1]));
        Refused("2 group numbers for 10", () => ColumnGroups.FromNumbers([0, 1]));
        Refused("does not divide", () => ColumnGroups.OfSize(3));
        Refused("only 5 groups", () => ColumnGroups.OfSize(2), new SolveRequest { Count = 6 });
        Refused("different weights", () => ColumnGroups.OfSize(2), options: new RecoveryOptions { RowWeights = [.. Enumerable.Range(1, 10).Select(row => (double)row)] });
        SolverMethod[] able = [SolverMethod.Auto, SolverMethod.Greedy, SolverMethod.Sbl, SolverMethod.L21, SolverMethod.Owl];
        Assert.All(Enum.GetValues<SolverMethod>().Except(able), method => Refused("cannot honour groups", () => ColumnGroups.OfSize(2), options: new() { Method = method }));
    }

    [Theory]
    [InlineData(true, false)]
    [InlineData(false, true)]
    [InlineData(true, true)]
    public void AWarmSolveAllocatesNothing(bool grouped, bool positive)
    {
        var problem = PlantedGroups<double>.Draw(2, count: 6, k: 4, noise: 0.05, positive: positive);
        using var matrix = new PreparedMatrix<double>(problem.A);
        (var z, int[] support) = (new Matrix<double>(matrix.Columns, 4), new int[matrix.Columns]);
        SolveRequest[] requests = [new() { NoiseLevel = problem.Noise }, new() { Count = 3 }, default, new() { WarmStart = true }, new() { NoiseLevel = 0 }, new() { Alpha = 0.1 }];
        Assert.All([SolverMethod.Auto, SolverMethod.Greedy, SolverMethod.L21, SolverMethod.Owl], method =>
        {
            var options = new RecoveryOptions { Method = method, Groups = grouped ? problem.Groups : null, NonNegative = positive, SumToOne = grouped && positive, MaxIterations = 1500 };
            using var solver = new RecoverySolver<double>(matrix, 4, options);
            long Allocated()
            {
                long before = GC.GetAllocatedBytesForCurrentThread();
                foreach (SolveRequest request in requests.AsSpan(0, method == SolverMethod.Greedy ? 5 : 6))
                {
                    solver.Solve(problem.Y, z, support, request);
                }

                return GC.GetAllocatedBytesForCurrentThread() - before;
            }

            Allocated();
            Assert.Equal((0, 0), (Allocated(), solver.Context.Workspace.Spills));
        });
    }

    [Fact]
    public void AnyShapeGivesWholeGroupsTheRightSignsAndATrueResidual() => Assert.All(Enumerable.Range(0, Cases.FuzzTrials(300)), seed =>
    {
        Random random = Draws.Seeded(seed);
        (int m, int n, int k, bool positive) = (1 + random.Next(12), 1 + random.Next(16), 1 + random.Next(5), random.Next(3) > 0);
        Complex[,] a = Tables.Draw<double>((TableKind)random.Next(4), random, m, n).Plus(Naive.Of(random.Gaussian<double>(m, n)), random.Next(2));
        Complex[,] y = random.Next(2) == 0 ? Naive.Of(random.Gaussian<double>(m, k, random.Next(6))) : a.Columns([0, n - 1]).Times(Naive.Build(2, k, (_, _) => random.NextDouble()));
        int size = Enumerable.Range(1, 4).Where(divisor => n % divisor == 0).MaxBy(_ => random.Next());
        var options = new RecoveryOptions
        {
            Method = random.GetItems([SolverMethod.Auto, SolverMethod.Greedy, SolverMethod.L21, SolverMethod.Owl], 1)[0],
            Groups = !positive || size > 1 ? ColumnGroups.OfSize(size) : null,
            NonNegative = positive,
            SumToOne = positive && random.Next(3) == 0,
            RequiredRows = random.Next(4) == 0 ? [n - 1] : [],
            MaxIterations = random.Next(5) == 0 ? 1 + random.Next(9) : 2000,
        };
        SolveRequest[] requests = [default, new() { Count = 1 + random.Next(n / size) }, new() { NoiseLevel = 0.4 * random.Next(4) * y.Norm() }, new() { Alpha = 0.1 }];
        SolveRequest request = requests[random.Next(options.Method == SolverMethod.Greedy ? 3 : 4)] with { Budget = random.Next(12) == 0 ? TimeSpan.Zero : null };

        RecoveryResult<double> found = JointSparse.Recover(a.To<double>(), y.To<double>(), request, options);
        Complex[,] z = Naive.Of(found.Z);
        Assert.Equal(a.Times(z).Plus(y, -1).Norm(), found.Report.Residual, 1e-6 * (1 + y.Norm() + (1e-6 * z.Norm())));
        Assert.Equal(found.Support.Select(row => row / size).Distinct().Count() * size, found.Support.Count);
        Assert.True(!positive || found.Z.Values.ToArray().Min() >= 0);
        Assert.True(!(found.Support.Count > request.Count * size));
        Assert.Empty(options.RequiredRows.Except(found.Support));
        Assert.All(Naive.Build(1, n, (_, _) => 1).Times(z).Cast<Complex>().Where(_ => options.SumToOne), sum => Assert.Equal(1, sum.Real, 1e-6));
    });
}
