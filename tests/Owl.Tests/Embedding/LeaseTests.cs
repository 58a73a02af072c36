namespace Owl.Tests.Embedding;

public sealed class LeaseTests : IDisposable
{
    private static readonly Planted<double> Problem = Planted<double>.Draw(1, m: 24, n: 50, s: 6, k: 8, rank: 5);

    private readonly PreparedMatrix<double> _matrix = new(Problem.A);
    private readonly RecoverySolverPool<double> _pool;

    public LeaseTests() => _pool = new(_matrix, 8);

    public void Dispose()
    {
        _pool.Dispose();
        _matrix.Dispose();
    }

    [Fact]
    public void AnEndedLeaseCanNeitherUseNorTakeTheNextOnesSolver()
    {
        SolverLease<double> first = _pool.Lease(), copy = first;
        first.Dispose();
        using SolverLease<double> next = _pool.Lease();
        first.Dispose();
        copy.Dispose();
        default(SolverLease<double>).Dispose();
        Assert.Throws<ObjectDisposedException>(() => copy.Solve(Problem.Y));
        Assert.Throws<ObjectDisposedException>(() => default(SolverLease<double>).Solve(Problem.Y));
        Assert.Equal(Problem.Support, next.Solve(Problem.Y).Support);
    }

    [Fact]
    public void AFormerRenterCannotReachALeasedSolver()
    {
        RecoverySolver<double> rented = _pool.Rent();
        _pool.Return(rented);
        using SolverLease<double> lease = _pool.Lease();
        Assert.Throws<InvalidOperationException>(() => _pool.Return(rented));
        rented.Dispose();
        Assert.Equal(Problem.Support, lease.Solve(Problem.Y).Support);
    }

    [Fact]
    public void ALeaseOutlivesItsPool()
    {
        using SolverLease<double> lease = _pool.Lease();
        _pool.Dispose();
        Assert.Equal(Problem.Support, lease.Solve(Problem.Y).Support);
        Assert.Throws<ObjectDisposedException>(() => _pool.Lease());
    }

    [Fact]
    public void LeasingAndSolvingAllocateNothing()
    {
        var z = new Matrix<double>(50, 8);
        long Allocated()
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            using (SolverLease<double> lease = _pool.Lease())
            {
                lease.Solve(Problem.Y, z, default);
            }

            return GC.GetAllocatedBytesForCurrentThread() - before;
        }

        Allocated();
        Assert.Equal(0, Allocated());
    }

    [Fact]
    public void ANegativeBudgetHasRunOut()
    {
        using SolverLease<double> lease = _pool.Lease();
        Assert.Equal(SolveStatus.OutOfTime, lease.Solve(Problem.Y, new SolveRequest { Budget = TimeSpan.FromSeconds(-3) }).Report.Status);
    }

    [Fact]
    public void APoolRefusesRowWeightsThatItsMethodCannotUse()
    {
        var options = new RecoveryOptions { Method = SolverMethod.Greedy, RowWeights = [.. Enumerable.Repeat(1.0, 50)] };
        Assert.Contains("row weights", Assert.Throws<ArgumentException>(() => new RecoverySolverPool<double>(_matrix, 8, options)).Message);
    }
}
