namespace Owl.Tests.Noise;

/// <summary>Columns that are local or alike can make true rows look like flaws.</summary>
public sealed class ExactModelTests
{
    private static readonly RecoveryOptions Plain = new() { PlainModel = true };

    [Theory]
    [InlineData("blur", 1)]
    [InlineData("blur", 8)]
    [InlineData("steps", 1)]
    [InlineData("steps", 8)]
    [InlineData("chain", 1)]
    [InlineData("identity", 8)]
    public void WhatThePlainModelGetsRightStaysRight(string kind, int k)
    {
        (int plainRight, int lost) = (0, 0);
        for (int seed = 0; seed < 15; seed++)
        {
            Random random = Draws.Seeded(seed);
            Matrix<double> a = Dictionary(kind, random);
            int[] rows = [.. Enumerable.Range(0, a.Columns / 3).OrderBy(_ => random.Next()).Take(5).Select(place => 3 * place).Order()];
            Matrix<double> x = Field.Build(a.Columns, k, (i, _) => rows.Contains(i) ? Math.CopySign(0.5 + random.NextDouble(), random.Normal()) : 0);
            Matrix<double> y = Field.Plus(Field.Product(a, x), random.Gaussian<double>(a.Rows, k), 0.02);
            if (JointSparse.Recover(a, y, default, Plain).Support.SequenceEqual(rows))
            {
                plainRight++;
                lost += JointSparse.Recover(a, y).Support.SequenceEqual(rows) ? 0 : 1;
            }
        }

        Assert.InRange(plainRight, 6, 15);
        Assert.Equal(0, lost);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    public void ATallDenseRegressionKeepsItsSmallCoefficients(int k)
    {
        var random = new Random(k);
        Matrix<double> a = random.Gaussian<double>(200, 10), x = Field.Build(10, k, (i, _) => Math.CopySign(i < 2 ? 20 : 1, random.Normal()));
        Matrix<double> y = Field.Plus(Field.Product(a, x), random.Gaussian<double>(200, k), 0.02);
        Naive.AssertClose(Naive.Of(x), Naive.Of(JointSparse.Recover(a, y).Z), 1e-3);
    }

    [Fact]
    public void PaddingWithZerosChangesNoRow()
    {
        FieldProblem<double> problem = Field.Faults<double>(1, m: 30, n: 80, s: 4, k: 5);
        Matrix<double> Padded(Matrix<double> matrix, int rows, int columns) =>
            Field.Build(rows, columns, (i, j) => i < matrix.Rows && j < matrix.Columns ? matrix[i, j] : 0);
        Assert.True(problem.IsRight(JointSparse.Recover(problem.A, Padded(problem.Y, 30, 20)).Support));

        RecoveryResult<double> taller = JointSparse.Recover(Padded(problem.A, 90, 80), Padded(problem.Y, 90, 5));
        Assert.True(problem.IsRight(taller.Support));
        Assert.InRange(taller.SensorNoise[0], 0.016, 0.024);
        Assert.Equal(0, taller.SensorNoise[89]);
    }

    [Fact]
    public void AnyMixOfZerosSpikesAndScalesGivesAFiniteHonestAnswer()
    {
        int trials = int.TryParse(Environment.GetEnvironmentVariable("OWL_FUZZ_TRIALS"), out int given) ? given : 300;
        for (int seed = 0; seed < trials; seed++)
        {
            AssertHonest<double>(seed);
            AssertHonest<float>(seed);
            AssertHonest<Complex>(seed);
        }
    }

    private static void AssertHonest<T>(int seed)
        where T : unmanaged, INumberBase<T>
    {
        Random random = Draws.Seeded(seed);
        (int m, int n, int k) = (random.Next(1, 24), random.Next(1, 30), random.Next(1, 30));
        Matrix<T> Rough(int rows, int columns)
        {
            Matrix<T> values = random.Gaussian<T>(rows, columns);
            double[] sizes = [.. Enumerable.Range(0, rows).Select(_ => random.GetItems([1, 1, 1, 1, 1, 0, 1e-4, 1e3], 1)[0])];
            double density = random.GetItems([1, 0.3, 0.03], 1)[0];
            return Field.Build(rows, columns, (i, j) => random.NextDouble() < density ? Scalar.Times(values[i, j], sizes[i]) : T.Zero);
        }

        Matrix<T> a = Rough(m, n), y = Field.Plus(Field.Product(a, Rough(n, k)), Rough(m, k), random.GetItems([0, 0.01, 1], 1)[0]);
        int[] required = seed % 5 == 0 && Naive.Of(a).Columns([0]).Norm() > 0 ? [0] : [];
        using PreparedMatrix<T> matrix = seed % 2 == 0 ? new PreparedMatrix<T>(a) : PreparedMatrix.Borrow(a);
        using var solver = new RecoverySolver<T>(matrix, k, new RecoveryOptions { Effort = Effort.Fast, RequiredRows = required });
        RecoveryResult<T> found = solver.Solve(y, new SolveRequest { Rank = seed % 7 == 0 ? 2 : null });
        double residual = Naive.Of(a).Times(Naive.Of(found.Z)).Plus(Naive.Of(y), -1).Norm();
        double rounding = 100 * Scalar.RankTolerance<T>() * (Naive.Of(y).Norm() + (Naive.Of(a).Norm() * Naive.Of(found.Z).Norm()));
        double[] figures = [found.Report.ModelErrorShare, found.Report.NoiseLevel ?? 0, .. found.SensorNoise, .. found.RowWorth];
        Assert.True(Math.Abs(residual - found.Report.Residual) <= rounding && figures.All(double.IsFinite), $"Seed {seed} in {typeof(T).Name}: {found.Report}");
        Assert.Superset(required.ToHashSet(), found.Support.ToHashSet());
    }

    private static Matrix<double> Dictionary(string kind, Random random) => kind switch
    {
        "blur" => Field.Build(60, 60, (i, j) => Math.Exp(-0.5 * Math.Pow((i - j) / 1.5, 2))),
        "steps" => Field.Build(60, 60, (i, j) => i >= j ? 1.0 : 0),
        "identity" => Field.Build(60, 60, (i, j) => i == j ? 1.0 : 0),
        _ => Field.Product(random.Gaussian<double>(200, 30), Field.Build(30, 30, (i, j) => j >= i ? Math.Pow(0.9, j - i) : 0)),
    };
}
