// Finds three sources between the grid's points, two of them coherent, without being told how many. It plots them over a beamformer's spectrum.
using Owl.Cli.Reports;
using Owl.Samples;
using Owl.Solver;

double[] sources = [-32.3, -19.8, 41.25];
Matrix<Complex> steering = LinearArray.Steering(), snapshots = LinearArray.Record(sources, new Random(1));
var grid = new Matrix<double>(Array.ConvertAll(LinearArray.Angles, angle => (double)angle), LinearArray.Angles.Length, 1);
RecoveryResult<Complex> found = JointSparse.Recover(steering, snapshots, default, new RecoveryOptions { Positions = grid });
Console.WriteLine($"True directions:  {string.Join(' ', sources)}");
Console.WriteLine($"Found directions: {string.Join(' ', found.Support.Select(row => LinearArray.Angles[row]))}");
Console.WriteLine($"Off the grid:     {string.Join(' ', found.Positions.Values.ToArray().Select(angle => $"{angle:0.0}"))}");

static double Power(Func<int, Complex> wave) => Enumerable.Range(0, LinearArray.Snapshots).Average(t => Math.Pow(wave(t).Magnitude, 2));
Complex Beam(int j, int t) => Enumerable.Range(0, LinearArray.Antennas).Aggregate(Complex.Zero, (sum, n) => sum + (Complex.Conjugate(steering[n, j]) * snapshots[n, t])) / LinearArray.Antennas;
var chart = new Chart("Power by direction", "degrees", "power",
[
    new Series("beamformer", LinearArray.Angles.Select((angle, j) => ((double)angle, Power(t => Beam(j, t))))),
    new Series("OwlFast", found.Support.Select(row => ((double)LinearArray.Angles[row], Power(t => found.Z[row, t]))), Stroke.Stems),
]);
string path = args is [string given] ? given : "spectrum.png";
File.WriteAllBytes(path, chart.Render(png: true));
Console.WriteLine($"The spectrum is in {path}.");
