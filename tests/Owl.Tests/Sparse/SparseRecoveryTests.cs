namespace Owl.Tests.Sparse;

public sealed class SparseRecoveryTests
{
    [Theory]
    [MemberData(nameof(Cases.Recovering), MemberType = typeof(Cases))]
    public void EveryMethodGivesWhatTheDenseMatrixDoes(SolverMethod method)
    {
        (SparseMatrix<Complex> a, Matrix<Complex> y, int[] support) = Draw<Complex>(40, 90, 4, noise: 0);
        var options = new RecoveryOptions { Method = method };
        RecoveryResult<Complex> sparse = JointSparse.Recover(a, y, options: options), dense = JointSparse.Recover(a.ToDense(), y, options: options);
        Assert.Equal(support, sparse.Support);
        Naive.AssertClose(Naive.Of(dense.Z), Naive.Of(sparse.Z), 1e-6);
    }

    [Theory]
    [InlineData(SolverMethod.Auto, 1)]
    [InlineData(SolverMethod.Greedy, 2)]
    public void ALargeOneIsSolvedWithNoDenseCopy(SolverMethod method, int threads)
    {
        (SparseMatrix<double> a, Matrix<double> y, int[] support) = Draw<double>(1500, 40_000, 20, noise: 1e-3);
        using PreparedMatrix<double> matrix = PreparedMatrix.FromSparse(a);
        using var solver = new RecoverySolver<double>(matrix, y.Columns, new RecoveryOptions { Method = method, Threads = threads });
        RecoveryResult<double> found = solver.Solve(y);
        Assert.Equal(SolveStatus.Converged, found.Report.Status);
        Assert.Equal(support, found.Support);
        Assert.False(solver.Designs[0].HasCopy);
    }

    [Fact]
    public void ManyRowsThatEachLookLikeChanceAreStillPursued()
    {
        Random random = Draws.Seeded(9);
        SparseMatrix<double> a = random.Sparse<double>(600, 30_000, 20);
        int[] support = random.Subset(30_000, 180);
        Assert.Equal(support, JointSparse.Recover(a, random.Mix(a, support, 10, noise: 0)).Support);
    }

    [Fact]
    public void TheLassoMeetsItsConditionOnEveryColumn()
    {
        const double Alpha = 2;
        (SparseMatrix<double> a, Matrix<double> y, _) = Draw<double>(1500, 40_000, 20, noise: 1e-3);
        RecoveryResult<double> found = JointSparse.Recover(a, y, new SolveRequest { Alpha = Alpha }, new RecoveryOptions { Method = SolverMethod.L21 });
        var columns = SparseLines<double>.Copy(a, SparseLayout.ByColumns);
        Complex[,] residual = Naive.Of(y).Plus(Naive.Of(columns.Only([.. found.Support]).AsMatrix().ToDense()).Times(Naive.Of(found.Coefficients)), -1);
        double Pull(int column) => Math.Sqrt(Enumerable.Range(0, y.Columns).Sum(k =>
            Math.Pow(columns.IndicesOf(column).ToArray().Zip(columns.ValuesOf(column).ToArray(), (row, value) => value * residual[row, k].Real).Sum(), 2)));

        Assert.All(found.Support, column => Assert.Equal(Alpha, Pull(column), 0.01));
        Assert.InRange(Enumerable.Range(0, a.Columns).Max(Pull), 0, 1.005 * Alpha);
    }

    [Fact]
    public void WhereNoFewRowsFitItSaysSoAndStillMakesNoCopy()
    {
        Random random = Draws.Seeded(2);
        var counted = new Counted(new Waves(512, 65_536));
        RecoveryResult<Complex> found = JointSparse.Recover(counted, random.Gaussian<Complex>(512, 2), new SolveRequest { NoiseLevel = 1e-3 });
        Assert.Equal(SolveStatus.NoSparseFit, found.Report.Status);
        Assert.InRange(counted.ColumnsRead, 1, 65_536 / 8);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void HeavyNoiseDoesNotDrawInManyColumns(bool nonNegative)
    {
        Random random = Draws.Seeded(8);
        SparseMatrix<double> a = random.Sparse<double>(1000, 20_000, 20);
        int[] support = [.. random.Subset(20_000, 20).Where(column => a.Span.Starts[column + 1] - a.Span.Starts[column] > 15)];
        Complex[,] heights = Naive.Build(support.Length, 6, (_, _) => 0.5 + random.NextDouble());
        Complex[,] clean = Naive.Of(SparseLines<double>.Copy(a, SparseLayout.ByColumns).Only(support).AsMatrix().ToDense()).Times(heights);
        Matrix<double> y = clean.Plus(Naive.Of(random.Gaussian<double>(1000, 6, 0.3))).To<double>();

        using PreparedMatrix<double> matrix = PreparedMatrix.FromSparse(a);
        using var solver = new RecoverySolver<double>(matrix, y.Columns, new RecoveryOptions { NonNegative = nonNegative });
        Assert.Equal(support, solver.Solve(y).Support);
        Assert.False(solver.Designs[0].HasCopy);
    }

    [Theory]
    [InlineData(1, 200)]
    [InlineData(8, 50)]
    public void TheLuckiestFalseRowsGainWhatASimulationSays(int signals, int count)
    {
        Random random = Draws.Seeded(7);
        IEnumerable<double> gains = Enumerable.Range(0, 50_000).Select(_ => Vectors.SquaredNorm<double>(random.Gaussian<double>(1, signals).Values.Span));
        Assert.InRange(new Owl.Solver.Criteria.Statistics(50_000, 1000, signals, 1).MeanOfBest(count) / gains.OrderDescending().Take(count).Average(), 0.93, 1.07);
    }

    [Fact]
    public void AWarmSolveAllocatesNothing()
    {
        (SparseMatrix<double> a, Matrix<double> y, int[] support) = Draw<double>(400, 4000, 8, noise: 1e-3);
        using PreparedMatrix<double> matrix = PreparedMatrix.FromSparse(a);
        using var solver = new RecoverySolver<double>(matrix, y.Columns);
        (var z, int[] rows) = (new Matrix<double>(a.Columns, y.Columns), new int[a.Columns]);
        solver.Solve(y, z, rows);
        long before = GC.GetAllocatedBytesForCurrentThread();
        int size = solver.Solve(y, z, rows).SupportSize;
        Assert.Equal(0, GC.GetAllocatedBytesForCurrentThread() - before);
        Assert.Equal(support, rows[..size]);
    }

    [Fact]
    public void APathRunsOnAPreparedMatrix()
    {
        (SparseMatrix<double> a, Matrix<double> y, _) = Draw<double>(60, 200, 5, noise: 0.01);
        using PreparedMatrix<double> matrix = PreparedMatrix.FromSparse(a);
        var lasso = new RecoveryOptions { Method = SolverMethod.L21 };
        IReadOnlyList<RecoveryResult<double>> sparse = JointSparse.Path(matrix, y, [10, 1], lasso), dense = JointSparse.Path(a.ToDense(), y, [10, 1], lasso);
        Assert.All(dense.Zip(sparse), pair => Naive.AssertClose(pair.First.Report.Objective!.Value, pair.Second.Report.Objective!.Value, 1e-6));
    }

    [Theory]
    [InlineData(32, 64, 3)]
    [InlineData(512, 65_536, 12)]
    public void AnOperatorIsRecoveredExactly(int rows, int columns, int size)
    {
        var waves = new Waves(rows, columns);
        Random random = Draws.Seeded(3);
        int[] support = random.Subset(columns, size);
        Complex[,] x = Naive.Of(random.Gaussian<Complex>(size, 4));
        Matrix<Complex> y = Naive.Build(rows, size, (row, j) => waves.Entry(row, support[j])).Times(x).To<Complex>();
        var counted = new Counted(waves);

        RecoveryResult<Complex> found = JointSparse.Recover(counted, y, options: new RecoveryOptions { Threads = 2 });
        Assert.Equal(support, found.Support);
        Assert.True(found.Report.IsCertified);
        Naive.AssertClose(x, Naive.Of(found.Coefficients), 1e-10);
        Assert.Equal([Environment.CurrentManagedThreadId], counted.Threads);
    }

    [Theory]
    [InlineData("scale", "gives 2 times")]
    [InlineData("transpose", "must conjugate")]
    [InlineData("shift", "does not match column")]
    [InlineData("one column", "does not match column 5")]
    [InlineData("lengths", "GetColumnLengths gives 3")]
    [InlineData("nan", "NaN")]
    public void AMismatchIsNamed(string fault, string message)
    {
        var waves = new Waves(32, 64);
        Matrix<Complex> y = Naive.Build(32, 1, (row, _) => waves.Entry(row, 5)).To<Complex>();
        Assert.Contains(message, Assert.Throws<ArgumentException>(() => JointSparse.Recover(new Faulty(waves, fault), y)).Message);
    }

    [Fact]
    public void ASolveThatIsAbandonedAtOnceStillSumsToOne()
    {
        using var source = new CancellationTokenSource();
        using PreparedMatrix<double> matrix = PreparedMatrix.Borrow(new Abandoning(source));
        using var solver = new RecoverySolver<double>(matrix, 2, new RecoveryOptions { NonNegative = true, SumToOne = true });
        source.Cancel();
        RecoveryResult<double> found = solver.Solve(Draws.Seeded(1).Gaussian<double>(5, 2), new SolveRequest { CancellationToken = source.Token });
        Assert.Equal(SolveStatus.Cancelled, found.Report.Status);
        Assert.Equal([1, 1], found.Coefficients.Values.ToArray(), (first, second) => Math.Abs(first - second) < 1e-12);
    }

    private static (SparseMatrix<T> A, Matrix<T> Y, int[] Support) Draw<T>(int rows, int columns, int size, double noise)
        where T : unmanaged, INumberBase<T>
    {
        Random random = Draws.Seeded(rows);
        SparseMatrix<T> a = random.Sparse<T>(rows, columns, 20);
        int[] support = random.Subset(columns, size);
        return (a, random.Mix(a, support, 6, noise), support);
    }

    // Three times the identity, which gives up as a long product does once the token is cancelled.
    private sealed class Abandoning(CancellationTokenSource source) : ILinearOperator<double>
    {
        private bool _gaveUp;

        public int Rows => 5;

        public int Columns => 5;

        public void ApplyAdjoint(ReadOnlySpan<double> measurements, Span<double> result)
        {
            GiveUpOnce();
            Vectors.Scale(measurements, 3, result);
        }

        public void GetColumn(int column, Span<double> values)
        {
            GiveUpOnce();
            values[column] = 3;
        }

        private void GiveUpOnce()
        {
            if (source.IsCancellationRequested && !_gaveUp)
            {
                _gaveUp = true;
                throw new OperationCanceledException();
            }
        }
    }

    // Some rows of a Hadamard matrix, each turned by a phase of its own.
    private sealed class Waves(int rows, int columns) : ILinearOperator<Complex>
    {
        private readonly int[] _kept = Draws.Seeded(1).Subset(columns, rows);
        private readonly Complex[] _phases = [.. Enumerable.Range(0, rows).Select(row => Complex.FromPolarCoordinates(1, row))];

        public int Rows => rows;

        public int Columns => columns;

        public Complex Entry(int row, int column) => _phases[row] * (1 - (2 * (int.PopCount(_kept[row] & column) % 2)));

        public void ApplyAdjoint(ReadOnlySpan<Complex> measurements, Span<Complex> result)
        {
            for (int row = 0; row < rows; row++)
            {
                result[_kept[row]] = Complex.Conjugate(_phases[row]) * measurements[row];
            }

            for (int bit = 1; bit < columns; bit *= 2)
            {
                for (int low = 0; low < columns; low = (low + 1 + bit) & ~bit)
                {
                    (result[low], result[low + bit]) = (result[low] + result[low + bit], result[low] - result[low + bit]);
                }
            }
        }

        public void GetColumn(int column, Span<Complex> values)
        {
            for (int row = 0; row < rows; row++)
            {
                values[row] = Entry(row, column);
            }
        }
    }

    private sealed class Counted(Waves waves) : ILinearOperator<Complex>
    {
        public int Rows => waves.Rows;

        public int Columns => waves.Columns;

        public int ColumnsRead { get; private set; }

        public HashSet<int> Threads { get; } = [];

        public void ApplyAdjoint(ReadOnlySpan<Complex> measurements, Span<Complex> result)
        {
            Threads.Add(Environment.CurrentManagedThreadId);
            waves.ApplyAdjoint(measurements, result);
        }

        public void GetColumn(int column, Span<Complex> values)
        {
            ColumnsRead++;
            waves.GetColumn(column, values);
        }

        public void GetColumnLengths(Span<double> lengths) => lengths.Fill(Math.Sqrt(Rows));
    }

    private sealed class Faulty(Waves waves, string fault) : ILinearOperator<Complex>
    {
        public int Rows => waves.Rows;

        public int Columns => waves.Columns;

        public void ApplyAdjoint(ReadOnlySpan<Complex> measurements, Span<Complex> result)
        {
            Complex[] input = measurements.ToArray();
            waves.ApplyAdjoint(fault == "transpose" ? Array.ConvertAll(input, Complex.Conjugate) : input, result);
            Complex[] right = result.ToArray();
            for (int j = 0; j < right.Length; j++)
            {
                result[j] = fault switch
                {
                    "scale" => 2 * right[j],
                    "transpose" => Complex.Conjugate(right[j]),
                    "shift" => right[(j + 1) % right.Length],
                    "one column" when j == 5 => -right[j],
                    "nan" => double.NaN,
                    _ => right[j],
                };
            }
        }

        public void GetColumn(int column, Span<Complex> values) => waves.GetColumn(column, values);

        public void GetColumnLengths(Span<double> lengths) => lengths.Fill(fault == "lengths" ? 3 : Math.Sqrt(Rows));
    }
}
