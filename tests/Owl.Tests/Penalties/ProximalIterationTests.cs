namespace Owl.Tests.Penalties;

public sealed class RealProximalIterationTests : ProximalIterationTests<double>;

public sealed class ComplexProximalIterationTests : ProximalIterationTests<Complex>;

public abstract class ProximalIterationTests<T>
    where T : unmanaged, INumberBase<T>
{
    private const double Alpha = 0.02;

    private static readonly Planted<T> Small = Planted<T>.Draw(1, m: 10, n: 24, s: 5, k: 7, rank: 3);
    private static readonly double[] Weights = [.. Enumerable.Range(0, 24).Select(row => 0.5 + (row % 3 * 0.5))];

    [Theory]
    [InlineData(WeightForm.Dense, 1)]
    [InlineData(WeightForm.Dense, 0.1)]
    [InlineData(WeightForm.Dense, 1e-3)]
    [InlineData(WeightForm.LowRank, 0.1)]
    [InlineData(WeightForm.LowRank, 1e-3)]
    internal void TheGradientMatchesFiniteDifferences(WeightForm form, double gamma)
    {
        using IterationRig<T> rig = Create(form, gamma);
        rig.Iteration.Run(0, strict: true, maxSteps: 5);
        Complex[,] z = Naive.Of(rig.Z), a = Naive.Of(Small.A).Times(1 / rig.Iterate.MatrixNorm), y = Naive.Of(rig.Iterate.Y);
        int[] rows = rig.Iterate.Active.ToArray();
        rig.Iteration.Linearize();

        // The iteration holds GT⁻¹. On non-zero rows ∇J = (G + ωz/‖z‖_W) W.
        Block<T> g = rig.Context.Workspace.Matrix<T>(rows.Length, 7);
        rig.Iteration.Weight.Apply(rig.Iteration.Gradient.Top(rows.Length), g, adjoint: false);
        Complex[,] w = Definitions.B(z, gamma).Inverse(), held = Naive.Of(g);
        double[] norms = Definitions.NormsIn(z, w);
        Complex[,] found = Naive.Build(rows.Length, 7, (i, j) => held[i, j] + (z[rows[i], j] * Weights[rows[i]] / norms[rows[i]])).Times(w);
        Complex[,] expected = Naive.Build(rows.Length, 7, (i, j) => new Complex(Slope(rows[i], j, 1), Slope(rows[i], j, Complex.ImaginaryOne)));
        Naive.AssertClose(expected, found, 1e-5);

        double Slope(int row, int column, Complex direction)
        {
            const double H = 1e-7;
            Complex[,] move = Naive.Build(24, 7, (i, j) => (i, j) == (row, column) ? direction : 0);
            return (Definitions.Objective(a, y, z.Plus(move, H), Alpha, gamma, Weights) - Definitions.Objective(a, y, z.Plus(move, -H), Alpha, gamma, Weights)) / (2 * H);
        }
    }

    [Theory]
    [InlineData(WeightForm.Dense, 1)]
    [InlineData(WeightForm.Dense, 1e-2)]
    [InlineData(WeightForm.LowRank, 1e-4)]
    internal void TheObjectiveNeverRises(WeightForm form, double gamma)
    {
        using IterationRig<T> rig = Create(form, gamma);
        Complex[,] a = Naive.Of(Small.A).Times(1 / rig.Iterate.MatrixNorm), y = Naive.Of(rig.Iterate.Y);
        rig.Iterate.Gamma = 1;
        rig.Iteration.Run(0, strict: true, maxSteps: 2);
        rig.Iterate.Gamma = gamma;
        double[] values = [.. Enumerable.Range(0, 60).Select(_ =>
        {
            rig.Iteration.Run(0, strict: true, maxSteps: 1);
            return Definitions.Objective(a, y, Naive.Of(rig.Z), Alpha, gamma, Weights);
        })];
        Assert.All(values.Zip(values.Skip(1)), pair => Assert.True(pair.Second <= pair.First * (1 + 1e-11)));
        Assert.True(values[^1] < 0.9 * values[0]);
    }

    [Theory]
    [InlineData(0.5)]
    [InlineData(1e-6)]
    public void BothFormsOfTheWeightTakeTheSameSteps(double gamma)
    {
        using IterationRig<T> dense = Create(WeightForm.Dense, 1), lowRank = Create(WeightForm.LowRank, 1);
        foreach (IterationRig<T> rig in (IterationRig<T>[])[dense, lowRank])
        {
            rig.Iteration.Run(0, strict: true, maxSteps: 10);
            rig.Iterate.Gamma = gamma;
            rig.Iteration.Run(0, strict: true, maxSteps: 15);
        }

        Assert.Equal((false, true), (dense.Iteration.Weight.IsLowRank, lowRank.Iteration.Weight.IsLowRank));
        Naive.AssertClose(Naive.Of(dense.Z), Naive.Of(lowRank.Z), 1e-7);
    }

    [Theory]
    [InlineData(7, false)]
    [InlineData(45, true)]
    [InlineData(400, true)]
    public void TheLowRankFormIsChosenWhenItIsCheaper(int signals, bool lowRank)
    {
        using var rig = new IterationRig<T>(Planted<T>.Draw(1, m: 10, n: 24, s: 5, k: signals, rank: 3), Alpha, 0.1, new RecoveryOptions());
        rig.Iteration.Run(0, strict: true, maxSteps: 5);
        Assert.Equal(lowRank, rig.Iteration.Weight.IsLowRank);
    }

    private static IterationRig<T> Create(WeightForm form, double gamma) => new(Small, Alpha, gamma, new RecoveryOptions { WeightForm = form, RowWeights = Weights });
}
