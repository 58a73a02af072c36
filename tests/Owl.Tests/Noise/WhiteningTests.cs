namespace Owl.Tests.Noise;

/// <summary>A covariance whitens any kind of A, and may be given by its diagonal.</summary>
public sealed class WhiteningTests
{
    private const int Sensors = 80;

    public static MatrixTheoryData<Storage, string> Cases => new(Enum.GetValues<Storage>(), ["full", "singular", "diagonal", "row", "column"]);

    [Theory]
    [MemberData(nameof(Cases))]
    public void TheAnswerIsThatOfTheProblemWhitenedByHand(Storage storage, string form)
    {
        Random random = Draws.Seeded(1);
        SparseMatrix<Complex> a = random.Sparse<Complex>(Sensors, 200, 15);
        int[] rows = random.Subset(200, 5);

        // The noise is this root times white noise. A singular one silences the last sensor, which whitening then drops.
        bool isMixed = form is "full" or "singular";
        int rank = form == "singular" ? Sensors - 1 : Sensors;
        Complex[,] mixing = Naive.Of(random.Gaussian<Complex>(Sensors, Sensors, 0.05));
        Complex[,] root = Naive.Build(Sensors, Sensors, (i, j) => Math.Max(i, j) >= rank ? 0 : ((i == j ? 1 : 0) + (isMixed ? mixing[i, j] : 0)) * (0.01 + (0.002 * i)));
        Complex[,] covariance = root.Times(root.H()), y = Naive.Of(random.Mix(a, rows, 12, 0)).Plus(root.Times(Naive.Of(random.Gaussian<Complex>(Sensors, 12))), 1);
        Complex[,] whitening = Naive.Build(rank, rank, (i, j) => root[i, j]).Inverse().Times(Naive.Build(rank, Sensors, (i, j) => i == j ? 1 : 0));
        Matrix<Complex> given = (form switch
        {
            "row" => Naive.Build(1, Sensors, (_, j) => covariance[j, j]),
            "column" => Naive.Build(Sensors, 1, (i, _) => covariance[i, i]),
            _ => covariance,
        }).To<Complex>();

        using PreparedMatrix<Complex> matrix = storage switch
        {
            Storage.Dense => new PreparedMatrix<Complex>(a.ToDense(), given),
            Storage.Sparse => PreparedMatrix.FromSparse(a, given),
            _ => PreparedMatrix.Borrow(new MatrixOperator<Complex>(a), given),
        };
        Assert.All([default, new SolveRequest { Alpha = 30 }], request =>
        {
            var options = new RecoveryOptions { Method = request.Alpha is null ? SolverMethod.Auto : SolverMethod.L21, Tolerance = 1e-12 };
            using var solver = new RecoverySolver<Complex>(matrix, 12, options);
            RecoveryResult<Complex> found = solver.Solve(y.To<Complex>(), request);
            RecoveryResult<Complex> byHand = JointSparse.Recover(whitening.Times(Naive.Of(a.ToDense())).To<Complex>(), whitening.Times(y).To<Complex>(), request, options);
            Assert.Empty(rows.Except(found.Support));
            Naive.AssertClose(Naive.Of(byHand.Z), Naive.Of(found.Z), 1e-5);
        });
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void ALargeAIsNotFilledIn(bool isOperator)
    {
        Random random = Draws.Seeded(2);
        SparseMatrix<double> a = random.Sparse<double>(1000, 20_000, 20);
        int[] rows = random.Subset(20_000, 8);
        Matrix<double> variances = Field.Build(1, 1000, (_, sensor) => sensor % 3 == 0 ? 1 : 1e-4), noise = random.Gaussian<double>(1000, 10);
        Matrix<double> y = Field.Plus(random.Mix(a, rows, 10, 0), Field.Build(1000, 10, (i, j) => noise[i, j] * Math.Sqrt(variances[0, i])), 1);
        using PreparedMatrix<double> matrix = isOperator ? PreparedMatrix.Borrow(new MatrixOperator<double>(a), variances) : PreparedMatrix.FromSparse(a, variances);
        using var solver = new RecoverySolver<double>(matrix, 10);
        Assert.Equal(rows, solver.Solve(y).Support);
        Assert.False(solver.Designs[0].HasCopy);
    }

    [Fact]
    public void AVarianceThatIsNotPositiveIsRefusedByItsPlace()
    {
        Matrix<double> a = Draws.Seeded(3).Gaussian<double>(3, 5);
        Assert.Contains("sensor 1", Assert.Throws<ArgumentException>(() => new PreparedMatrix<double>(a, Field.Build(1, 3, (_, j) => j == 1 ? 0.0 : 1))).Message);
    }
}
