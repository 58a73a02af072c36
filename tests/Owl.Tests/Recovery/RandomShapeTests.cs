namespace Owl.Tests.Recovery;

public sealed class SingleRandomShapeTests : RandomShapeTests<float>;

public sealed class DoubleRandomShapeTests : RandomShapeTests<double>;

public sealed class ComplexRandomShapeTests : RandomShapeTests<Complex>;

/// <summary>Tiny, degenerate problems with random options. Whatever the answer is, it must be finite, obey the rules, and match its report.</summary>
public abstract class RandomShapeTests<T>
    where T : unmanaged, INumberBase<T>
{
    private static readonly double Tolerance = Scalar.IsSingle<T>() ? 1e-3 : 1e-8;

    [Fact]
    public void RecoveryIsHonest() => Assert.All(Enumerable.Range(0, Cases.FuzzTrials(600)), seed =>
    {
        var random = new Random(seed * 7919);
        (int m, int n, int k) = (1 + random.Next(9), 1 + random.Next(14), 1 + random.Next(11));
        Complex[,] a = Degenerate(random, m, n), y = random.Next(3) == 0 ? Degenerate(random, m, k) : a.Times(Degenerate(random, k, n).H()).Plus(Degenerate(random, m, k), random.Next(2) * 0.01);
        (SolverMethod method, int excluded) = (Cases.RecoveryMethods[seed % Cases.RecoveryMethods.Length], random.Next(3 * n));
        var options = new RecoveryOptions
        {
            Method = method,
            MaxIterations = 1500,
            ExcludedRows = excluded < n ? [excluded] : [],
            RequiredRows = excluded != 0 && random.Next(4) == 0 && a.H().RowNorm(0) > 0 ? [0] : [],
            Gamma = random.Next(5) == 0 ? 0 : null,
            ReduceSignals = random.Next(4) > 0,
            Continuation = random.Next(6) > 0,
        };
        SolveRequest request = random.Next(method <= SolverMethod.L21 ? 5 : 4) switch
        {
            0 => default,
            1 => new() { NoiseLevel = 0 },
            2 => new() { NoiseLevel = random.NextDouble() * 0.3 * y.Norm() },
            3 => new() { Count = 1 + random.Next(n) },
            _ => new() { Alpha = Math.Pow(10, random.Next(-3, 2)) },
        };

        RecoveryResult<T> found = JointSparse.Recover(a.To<T>(), y.To<T>(), request, options);
        Complex[,] z = Naive.Of(found.Z);
        Assert.InRange(Math.Abs(a.Times(z).Plus(y, -1).Norm() - found.Report.Residual), 0, Tolerance * (y.Norm() + (0.01 * a.Norm() * z.Norm())));
        Assert.InRange(found.Support.Count, options.RequiredRows.Count, request.Count ?? n);
        Assert.DoesNotContain(excluded, found.Support);
        Assert.True(found.Report is { Objective: null or >= 0, Status: >= SolveStatus.Converged });
    });

    [Fact]
    public void SelectionIsHonest() => Assert.All(Enumerable.Range(0, Cases.FuzzTrials(400)), seed =>
    {
        var random = new Random(seed * 7919);
        (int m, int n) = (1 + random.Next(12), 1 + random.Next(12));
        Complex[,] data = Degenerate(random, m, n);
        Complex[,]? targets = random.Next(2) == 0 ? Degenerate(random, m, 1 + random.Next(3)) : null;
        int? count = random.Next(3) > 0 ? 1 + random.Next(n) : null;
        var options = new SelectionOptions { Method = Enum.GetValues<SolverMethod>()[seed % Enum.GetValues<SolverMethod>().Length], Standardize = random.Next(2) == 0, CurveLimit = random.Next(4), Threads = 1 };

        SelectionResult<T> found = Features.Select(data.To<T>(), count, count is null ? random.NextDouble() : null, targets?.To<T>(), options);
        Assert.InRange(found.Columns.Distinct().Count(), found.Columns.Count, count ?? n);
        Assert.InRange(found.RelativeError, 0, 1 + Tolerance);
        Complex[,] y = targets ?? data, predicted = data.Columns(found.Columns).Times(Naive.Of(found.Coefficients));
        Assert.True(options.Standardize ? double.IsFinite(predicted.Norm()) : Math.Abs(predicted.Plus(y, -1).Norm() - found.Residual) <= 10 * Tolerance * y.Norm());
    });

    [Fact]
    public void RecoveryTakesLowRankSmoothRoundedAndDuplicatedData() => Assert.All(Enumerable.Range(0, Cases.FuzzTrials(144)), seed =>
    {
        var random = new Random(seed * 7919);
        (int m, int n, int k) = (8 + random.Next(30), 8 + random.Next(40), 1 + random.Next(60));
        var kind = (TableKind)(seed % 4);
        Complex[,] a = random.Next(3) == 0 ? Tables.Draw<T>(kind, random, m, n) : Naive.Of(random.Gaussian<T>(m, n));
        Complex[,] y = Tables.Draw<T>(kind, random, m, k);
        var options = new RecoveryOptions
        {
            Method = Cases.RecoveryMethods[seed % Cases.RecoveryMethods.Length],
            Effort = Effort.Fast,
            MaxIterations = 200,
            Backend = Backend.Managed,
        };

        RecoveryResult<T> found = JointSparse.Recover(a.To<T>(), y.To<T>(), new SolveRequest { Count = random.Next(2) == 0 ? 3 : null }, options);
        Complex[,] z = Naive.Of(found.Z);
        Assert.Equal(a.Times(z).Plus(y, -1).Norm(), found.Report.Residual, Tolerance * (y.Norm() + (0.01 * a.Norm() * z.Norm())));
    });

    [Fact]
    public void SelectionTakesLowRankSmoothRoundedAndDuplicatedData() => Assert.All(Enumerable.Range(0, Cases.FuzzTrials(60)), seed =>
    {
        var random = new Random(seed * 7919);
        Complex[,] data = Tables.Draw<T>((TableKind)(seed % 4), random, 8 + random.Next(80), 8 + random.Next(80));
        var options = new SelectionOptions { Standardize = false, Backend = Backend.Managed, Threads = 1 };

        SelectionResult<T> found = Features.Select(data.To<T>(), 1 + random.Next(6), options: options);
        Complex[,] rebuilt = data.Columns(found.Columns).Times(Naive.Of(found.Coefficients));
        Assert.Equal(rebuilt.Plus(data, -1).Norm(), found.Residual, 10 * Tolerance * data.Norm());
        Assert.InRange(found.LowerBounds[^1], 0, found.RelativeError + Tolerance);
    });

    // Small whole numbers, often of low rank, with some columns zero or copies.
    private static Complex[,] Degenerate(Random random, int rows, int columns)
    {
        Complex[,] Whole(int m, int n) => Naive.Build(m, n, (_, _) => new Complex(random.Next(-3, 4), Scalar.IsComplex<T>() ? random.Next(-1, 2) : 0));
        int rank = 1 + random.Next(rows);
        Complex[,] full = random.Next(3) == 0 ? Whole(rows, rank).Times(Whole(rank, columns)) : Whole(rows, columns);
        int[] source = [.. Enumerable.Range(0, columns).Select(j => random.Next(5) switch { 0 => -1, 1 => random.Next(columns), _ => j })];
        return Naive.Build(rows, columns, (i, j) => source[j] < 0 ? 0 : full[i, source[j]]);
    }
}
