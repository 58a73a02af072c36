using Owl.IO;

namespace Owl.Tests.Recovery;

public sealed class SingleComplexTests
{
    [Theory]
    [InlineData(SolverMethod.Auto, 4)]
    [InlineData(SolverMethod.Auto, 60)]
    [InlineData(SolverMethod.Auto, 150)]
    [InlineData(SolverMethod.Greedy, 4)]
    [InlineData(SolverMethod.Owl, 8)]
    [InlineData(SolverMethod.L21, 4)]
    public void ItFindsWhatDoubleDoes(SolverMethod method, int signals)
    {
        Random random = Draws.Seeded(signals);
        int[] rows = Field.Rows(random, 400, 6);
        Matrix<Complex> a = random.Gaussian<Complex>(90, 400);
        Complex[,] clean = Naive.Of(a).Columns(rows).Times(Naive.Of(random.Gaussian<Complex>(6, signals))), noise = Naive.Of(random.Gaussian<Complex>(90, signals, 0.02));
        var request = method == SolverMethod.L21 ? new SolveRequest { Alpha = 20 } : new SolveRequest { NoiseLevel = noise.Norm() };
        var options = new RecoveryOptions { Method = method };

        RecoveryResult<Complex> wide = JointSparse.Recover(a, clean.Plus(noise).To<Complex>(), request, options);
        RecoveryResult<Complex32> narrow = JointSparse.Recover(Naive.Of(a).To<Complex32>(), clean.Plus(noise).To<Complex32>(), request, options);
        Assert.Equal(rows, wide.Support);
        Assert.Equal(rows, narrow.Support);
        Naive.AssertClose(Naive.Of(wide.Coefficients), Naive.Of(narrow.Coefficients), method == SolverMethod.L21 ? 1e-2 : 1e-3);
    }

    [Theory]
    [InlineData("z.npy")]
    [InlineData("z.csv")]
    [InlineData("z.mat")]
    public void AFileGivesItBack(string name)
    {
        using var folder = new TemporaryFolder();
        Matrix<Complex32> z = Draws.Seeded(1).Gaussian<Complex32>(5, 3);
        MatrixFile.Write<Complex32>(folder[name], z);
        Assert.Equal(z.Values.ToArray(), MatrixFile.Read<Complex32>(folder[name]).Values.ToArray());
        Assert.Equal(z.Values.ToArray(), MatrixFile.ReadSparse<Complex32>(folder[name]).ToDense().Values.ToArray());
        Naive.AssertClose(Naive.Of(z), Naive.Of(MatrixFile.Read<Complex>(folder[name])), 1e-7);
    }

    [Fact]
    public void ASelectionSaysWhatToUseInstead() =>
        Assert.Contains("Complex", Assert.ThrowsAny<Exception>(() => Features.Select(Draws.Seeded(1).Gaussian<Complex32>(9, 4), 2)).Message, StringComparison.Ordinal);
}
