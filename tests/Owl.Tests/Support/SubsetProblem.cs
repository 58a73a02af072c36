namespace Owl.Tests.Support;

/// <summary>A seeded selection that is small enough to try every subset, by plain loops. Most are nasty in some way.</summary>
internal sealed record SubsetProblem(Complex[,] Data, Complex[,]? Targets, int Count, SelectionOptions Options, int[] GroupOf, string Title)
{
    private static readonly string[] Kinds = ["plain", "correlated", "repeated", "sums", "near copies", "low rank", "exact", "scales", "binary", "hidden pair"];

    public bool IsComplex => Title.Contains("complex", StringComparison.Ordinal);

    public bool IsSingle => Title.Contains("float", StringComparison.Ordinal);

    public static SubsetProblem Draw(int seed)
    {
        Random random = Draws.Seeded(seed);
        (string kind, string type) = (Kinds[seed % Kinds.Length], random.GetItems<string>(["double", "double", "double", "float", "complex", "sparse"], 1)[0]);
        (int rows, int columns, int signals) = (random.GetItems<int>([6, 12, 25, 60], 1)[0], random.Next(6, 17), random.GetItems<int>([0, 1, 1, 1, 2, 6], 1)[0]);
        Complex[,] Normal(int m, int n) => type == "complex" ? Naive.Of(random.Gaussian<Complex>(m, n)) : Naive.Of(random.Gaussian<double>(m, n));
        (Complex[,] x, double near) = (Normal(rows, columns), Math.Pow(10, -random.Next(2, 6) - (type == "float" ? 0 : random.Next(2) / 2.0)));
        Complex[,] shared = Normal(rows, 3).Times(Normal(3, columns));
        Complex[,] data = Naive.Build(rows, columns, (i, j) => kind switch
        {
            "correlated" => shared[i, j] + (0.2 * x[i, j]),
            "repeated" => j == 2 ? 1 : x[i, j % 5] * (1 + (j / 5)),
            "sums" => j % 3 == 2 ? x[i, j - 1] + x[i, j - 2] : x[i, j],
            "near copies" or "hidden pair" => j % 3 == 1 ? x[i, j - 1] + (near * x[i, j]) : x[i, j],
            "low rank" => shared[i, j],
            "scales" => x[i, j] * Math.Pow(10, (j % 7) - 3),
            "binary" => x[i, j].Real > 0.5 ? 1 : 0,
            _ => x[i, j],
        });

        // The hidden pair's targets lie along the small difference of two columns, which no greedy step sees.
        Complex[,] clean = (kind is "hidden pair" or "scales" ? x : data).Columns([1, 4]).Times(Normal(2, signals));
        Complex[,] targets = clean.Plus(Normal(rows, signals), kind == "exact" ? random.Next(2) * 1e-5 : random.GetItems<double>([0.05, 1, 5], 1)[0]);

        // Floats cannot hold a sum exactly, and what they leave of it is neither clearly a direction nor clearly rounding.
        type = type == "float" && kind is "repeated" or "sums" or "low rank" ? "double" : type;
        (data, targets) = type == "float" ? (Naive.Of(data.To<float>()), Naive.Of(targets.To<float>())) : (data, targets);
        int size = random.GetItems<int>([1, 1, 1, 2, 3], 1)[0];
        int[] groupOf = [.. Enumerable.Range(0, columns).Select(column => column / size)];
        var options = new SelectionOptions
        {
            Ridge = random.GetItems<double>([0, 0, 0, 1e-9, 1e-3, 0.1, 1, 30], 1)[0],
            Loss = Loss.Squares,
            Standardize = random.Next(4) > 0,
            Groups = size > 1 ? ColumnGroups.FromNumbers(groupOf) : null,
            RequiredColumns = random.Next(4) == 0 && kind != "binary" ? [0] : [],
            ExcludedColumns = random.Next(4) == 0 ? [4] : [],
            Method = SolverMethod.Greedy,
            Effort = Effort.Fast,
            Threads = 1 + (seed % 7 == 0 ? 2 : 0),
        };
        return new(data, signals > 0 ? targets : null, random.Next(1, Math.Min(6, groupOf[^1] + 1)), options, groupOf, $"seed {seed}: {kind}, {type}, {rows}×{columns}");
    }

    public SelectionResult Select(SelectionOptions options) =>
        IsComplex ? Features.Select(Data.To<Complex>(), Count, null, Targets?.To<Complex>(), options)
        : IsSingle ? Features.Select(Data.To<float>(), Count, null, Targets?.To<float>(), options)
        : Title.Contains("sparse", StringComparison.Ordinal) ? Features.Select(Data.To<double>().ToSparse(), Count, null, Targets?.To<double>(), options)
        : Features.Select(Data.To<double>(), Count, null, Targets?.To<double>(), options);

    /// <summary>The lowest objective and the lowest squared error of all the subsets that are allowed, as shares of the targets' squared norm.</summary>
    public (double Objective, double Error) Best()
    {
        int[] required = Options.RequiredColumns.Count > 0 ? [0] : [];
        int[] offered = [.. GroupOf.Distinct().Except(required).Except(Options.ExcludedColumns.Count > 0 ? [GroupOf[4]] : [])];
        (double Objective, double Error)[] all =
        [
            .. from mask in Enumerable.Range(0, 1 << offered.Length)
               where int.PopCount(mask) == Math.Min(offered.Length, Count - required.Length)
               let groups = offered.Where((_, place) => ((mask >> place) & 1) == 1).Concat(required).ToArray()
               select Fit(Enumerable.Range(0, GroupOf.Length).Where(column => groups.Contains(GroupOf[column]))),
        ];
        return (all.Min(fit => fit.Objective), all.Min(fit => fit.Error));
    }

    /// <summary>By Gram–Schmidt, twice over, on the columns stacked over the root of the ridge.</summary>
    public (double Objective, double Error) Fit(IEnumerable<int> columns)
    {
        (int rows, List<Complex[]> basis) = (Data.GetLength(0), []);
        static double Squared(Complex[] vector) => vector.Sum(Scalar.AbsSquared);
        Complex[] Left(Complex[] vector)
        {
            foreach (Complex[] direction in basis.Concat(basis))
            {
                Complex along = vector.Select((value, i) => value * Complex.Conjugate(direction[i])).Aggregate(Complex.Add);
                vector = [.. vector.Select((value, i) => value - (along * direction[i]))];
            }

            return vector;
        }

        foreach (int column in columns)
        {
            Complex[] whole = Stacked(Data, column);
            whole[rows + column] = Math.Sqrt(Options.Ridge!.Value * rows);
            Complex[] left = Left(whole);
            double length = Math.Sqrt(Squared(left));
            basis.AddRange(length > 1e-7 * Math.Sqrt(Squared(whole)) ? [Array.ConvertAll(left, value => value / length)] : []);
        }

        Complex[][] targets = [.. Enumerable.Range(0, (Targets ?? Data).GetLength(1)).Select(target => Stacked(Targets ?? Data, target))], residuals = Array.ConvertAll(targets, Left);
        double total = Math.Max(targets.Sum(Squared), double.Epsilon);
        return (residuals.Sum(Squared) / total, residuals.Sum(residual => Squared(residual[..rows])) / total);
    }

    private Complex[] Stacked(Complex[,] table, int column)
    {
        Complex[] values = [.. Enumerable.Range(0, table.GetLength(0)).Select(row => table[row, column])];
        Complex mean = values.Aggregate(Complex.Add) / values.Length;
        double deviation = Math.Sqrt(values.Average(value => Scalar.AbsSquared(value - mean)));
        return [.. values.Select(value => !Options.Standardize ? value : deviation > 0 ? (value - mean) / deviation : 0), .. new Complex[GroupOf.Length]];
    }
}
