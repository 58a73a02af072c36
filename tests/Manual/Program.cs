// What the manual's examples take as given. CheckRelease appends those of the last release.
var random = new Random(1);
var a = new Matrix<double>(Enumerable.Range(0, 800).Select(_ => random.NextDouble() - 0.5).ToArray(), 20, 40);
var y = new Matrix<double>(20, 2);
for (int i = 0; i < y.Rows; i++)
{
    (y[i, 0], y[i, 1]) = (a[i, 3] + a[i, 17], a[i, 17] - a[i, 29]);
}

Matrix<double> data = MatrixFile.Read<double>(Names.Wisconsin);
string[] labels = [.. File.ReadLines(Names.Wisconsin).Skip(1).Select(line => line.Split(',')[^1])];
Matrix<double> classes = Features.Indicators<double>(labels);
(int height, int width) = (data.Rows, data.Columns);
int[] starts = [.. Enumerable.Range(0, width + 1).Select(column => column * height)];
int[] indices = [.. Enumerable.Range(0, width * height).Select(entry => entry % height)];
double[] values = [.. Enumerable.Range(0, width * height).Select(entry => data[entry % height, entry / height])];

Names.Recover(a, y);
Names.Select(data, classes);
Console.WriteLine("The names hold.");
