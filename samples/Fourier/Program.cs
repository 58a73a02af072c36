// Recovers 8 signals that share 200 spikes from an eighth of their Fourier coefficients. As a matrix, A would take 8.6 GB.
using System.Diagnostics;
using Owl.Samples;

const int Length = 65_536, Measurements = 8192, Signals = 8, Spikes = 200;
var random = new Random(args is [string seed] ? int.Parse(seed, null) : 1);
int[] Draw(int count) => [.. Enumerable.Range(0, Length).OrderBy(_ => random.Next()).Take(count).Order()];

var a = new SubsampledFourier(Length, Draw(Measurements));
int[] spikes = Draw(Spikes);
(Matrix<Complex> heights, Matrix<Complex> y) = (new(Spikes, Signals), new(Measurements, Signals));
var signal = new Complex[Length];
for (int k = 0; k < Signals; k++)
{
    Array.Clear(signal);
    for (int i = 0; i < Spikes; i++)
    {
        signal[spikes[i]] = heights[i, k] = new Complex(random.NextDouble() - 0.5, random.NextDouble() - 0.5);
    }

    foreach ((int row, Complex value) in a.Measure(signal).Index())
    {
        y[row, k] = value;
    }
}

var watch = Stopwatch.StartNew();
RecoveryResult<Complex> found = JointSparse.Recover(a, y);
double seconds = watch.Elapsed.TotalSeconds;

bool isRight = found.Support.SequenceEqual(spikes);
double error = found.Coefficients.Values.ToArray().Zip(heights.Values.ToArray(), (got, truth) => (got - truth).Magnitude).Max();
Console.WriteLine($"Rows: {found.Support.Count}, {(isRight ? "exactly" : "not")} the true ones, {(found.Report.IsCertified ? "certified" : "not certified")}");
Console.WriteLine($"Largest error: {error:0.0e0}");
Console.WriteLine($"Time: {seconds:F2} s");
Console.WriteLine($"Peak memory: {Process.GetCurrentProcess().PeakWorkingSet64 / 1e6:F0} MB");
