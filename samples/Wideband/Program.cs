// Finds two talkers around a circle of microphones, without being told how many. Each band has its own A, and all share the talkers' rows.
using Owl.Samples;
using Owl.Solver;

double[] talkers = [40.7, 160.1];
Matrix<Complex>[] steering = CircularArray.Steering(), bands = CircularArray.Record(talkers, noise: 0.5, new Random(1));
var grid = new Matrix<double>(CircularArray.Angles, CircularArray.Angles.Length, 1);
RecoveryResult<Complex> found = JointSparse.RecoverJointly(steering, bands, default, new RecoveryOptions { Positions = grid });
Console.WriteLine($"True directions:  {string.Join(' ', talkers)}");
Console.WriteLine($"Found directions: {string.Join(' ', found.Positions.Values.ToArray().Select(angle => $"{angle:0.0}"))}");

// The bands' frames lie side by side in each row of the answer.
Console.WriteLine("\n   Hz  noise  power of each talker");
foreach ((int band, double hertz) in CircularArray.Hertz.Index())
{
    double Power(int talker) => Enumerable.Range(band * CircularArray.Frames, CircularArray.Frames).Average(frame => Math.Pow(found.Coefficients[talker, frame].Magnitude, 2));
    Console.WriteLine($"{hertz,5}  {found.PairNoise[band],5:0.00}  {string.Join(' ', Enumerable.Range(0, found.Support.Count).Select(talker => $"{Power(talker):0.00}"))}");
}
