// build.cake copies this into a new project outside the checkout, against the packed library.
using System.Runtime.Intrinsics;
using Owl.Lapack;
using Owl.Solver;

var random = new Random(1);
double[,] a = new double[20, 40], y = new double[20, 4];
int[] rows = [3, 17, 29];
double[][] x = [.. rows.Select(_ => Enumerable.Range(0, 4).Select(_ => random.NextDouble() - 0.5).ToArray())];
for (int i = 0; i < 20; i++)
{
    for (int j = 0; j < 40; j++)
    {
        a[i, j] = random.NextDouble() - 0.5;
    }

    for (int k = 0; k < 4; k++)
    {
        y[i, k] = rows.Select((row, place) => a[i, row] * x[place][k]).Sum();
    }
}

BackendProbe? loaded = Backend.Probe().FirstOrDefault(probe => probe is { Library: "mkl", Outcome: "loaded" });
RecoveryResult<double> found = JointSparse.Recover(a, y, options: new RecoveryOptions { Backend = loaded is null ? Backend.Auto : Backend.Mkl() });
Console.WriteLine($"rows {string.Join(' ', found.Support)}; wide vectors {Vector256.IsHardwareAccelerated}; mkl {loaded?.Place ?? "absent"}");
Console.WriteLine($"hard solves take {Owl.Tests.Host.Jobs.SolveHardAfterEasy()}");
