// build.cake compiles this against the last release, and then runs it on the libraries of the working tree.
using Microsoft.ML;
using Microsoft.ML.Data;
using Owl.IO;
using Owl.Lapack;
using Owl.ML;
using Owl.Solver;
using Owl.Spans;

var random = new Random(1);
var a = new Matrix<double>(Enumerable.Range(0, 800).Select(_ => random.NextDouble() - 0.5).ToArray(), 20, 40);
var y = new Matrix<double>(20, 2);
for (int i = 0; i < y.Rows; i++)
{
    (y[i, 0], y[i, 1]) = (a[i, 3] + a[i, 17], a[i, 17] - a[i, 29]);
}

int[] rows = [3, 17, 29];
Expect("Recover", rows, JointSparse.Recover(a, y).Support);
Expect("Path", rows, JointSparse.Path(a, y, [0.1, 0.01], new RecoveryOptions { Method = SolverMethod.Owl, Backend = Backend.Managed })[^1].Support);

using var matrix = new PreparedMatrix<double>(a);
using var pool = new RecoverySolverPool<double>(matrix, 2);
RecoverySolver<double> solver = pool.Rent();
int[] support = new int[matrix.Columns];
SolveReport report = solver.Solve(y, new Matrix<double>(40, 2), support, new SolveRequest { Count = 3, Budget = TimeSpan.FromMinutes(1) });
pool.Return(solver);
Expect("Solve", rows, support[..report.SupportSize]);
Expect("SolveAll", rows, pool.SolveAll([y])[0].Support);

// Exhaustive search gives these Wisconsin columns.
int[] best = [5, 10, 22];
Matrix<double> data = MatrixFile.Read<double>(args[0]);
using var summary = new DataSummary<double>(data.Columns);
summary.Add(data);
Expect("Select", best, Features.Select(summary, 3).Columns);
Expect("CrossValidate", [4], [Features.CrossValidate(data, 4, 3).FoldErrors.Count]);
SavedSelection.From(Features.Select(data, 3)).Save("selection.json");
Expect("SavedSelection", [3], [SavedSelection.Load("selection.json").Keep(data, [.. Enumerable.Range(0, data.Columns).Select(j => $"{j}")]).Columns]);

var context = new MLContext();
IDataView view = context.Data.LoadFromTextFile(args[0], [new("Features", DataKind.Single, 0, 29)], separatorChar: ',', hasHeader: true);
Expect("OwlFeatureSelector", [3], [new OwlFeatureSelector(context, "Features", 3).Fit(view).Transform(view).GetColumn<float[]>("Features").First().Length]);
Console.WriteLine("Every call gave its known answer.");

static void Expect(string call, int[] expected, IEnumerable<int> found)
{
    if (!expected.SequenceEqual(found.Order()))
    {
        throw new InvalidOperationException($"{call} gave {string.Join(' ', found)}.");
    }
}
