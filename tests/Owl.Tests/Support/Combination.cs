namespace Owl.Tests.Support;

public enum Prior
{
    Rows,
    Groups,
    Signs,
    Both,
}

public enum Storage
{
    Dense,
    Sparse,
    Operator,
}

public enum Told
{
    Nothing,
    Sigma,
    Count,
}

public enum Flaw
{
    Clean,
    BadSensors,
    Outliers,
    Centred,
}

/// <summary>One cell in the product of the solver's features, and easy problems for it. The benchmarks compile this file too.</summary>
internal sealed record Combination(Prior Prior, Storage Storage, Told Told, Flaw Flaw, bool IsComplex)
{
    private const double Sigma = 0.02;

    public static IEnumerable<Combination> All =>
        from prior in Enum.GetValues<Prior>()
        from storage in Enum.GetValues<Storage>()
        from told in Enum.GetValues<Told>()
        from flaw in Enum.GetValues<Flaw>()
        from isComplex in (bool[])[false, true]
        where !isComplex || prior is Prior.Rows or Prior.Groups
        select new Combination(prior, storage, told, flaw, isComplex);

    public int Sensors { get; init; } = 70;

    public int Columns { get; init; } = 270;

    /// <summary>Of a sparse A's entries, the share that is not zero.</summary>
    public double Density { get; init; } = 0.25;

    /// <summary>How far each entry of the A that makes Y is from the one that is given, as a share of itself.</summary>
    public double ErrorInA { get; init; }

    public double FalseAlarm { get; init; } = new RecoveryOptions().FalseAlarm;

    private bool HasGroups => Prior is Prior.Groups or Prior.Both;

    private bool HasSigns => Prior is Prior.Signs or Prior.Both;

    /// <summary>A problem with 6 true rows, or 3 true groups of 2 to 4, and 12 to 30 signals. Returns what solves it, and says whether that was right.</summary>
    public Func<(bool IsRight, SolveReport Report)> Draw(int seed) => IsComplex ? Draw<Complex>(Draws.Seeded(seed)) : Draw<double>(Draws.Seeded(seed));

    private Func<(bool, SolveReport)> Draw<T>(Random random)
        where T : unmanaged, INumberBase<T>
    {
        int[] numbers = [.. Enumerable.Range(0, Columns).SelectMany(group => Enumerable.Repeat(group, HasGroups ? random.Next(2, 5) : 1)).Take(Columns)];
        int[] groups = random.Subset(numbers[^1], HasGroups ? 3 : 6), rows = [.. Enumerable.Range(0, Columns).Where(row => groups.Contains(numbers[row]))];
        Matrix<T> a = DrawA<T>(random), x = random.Gaussian<T>(rows.Length, random.Next(12, 31));
        x = HasSigns ? Field.Build(x.Rows, x.Columns, (i, j) => Scalar.From<T>(Scalar.Abs(x[i, j]))) : x;
        Matrix<T> actual = Field.Build(Sensors, rows.Length, (i, j) => Scalar.Times(a[i, rows[j]], 1 + (ErrorInA * random.Normal())));
        Matrix<T> y = Spoiled(Field.Plus(Field.Product(actual, x), random.Gaussian<T>(Sensors, x.Columns), Sigma), random);

        var options = new RecoveryOptions { Groups = HasGroups ? ColumnGroups.FromNumbers(numbers) : null, NonNegative = HasSigns, FalseAlarm = FalseAlarm };
        var request = new SolveRequest { NoiseLevel = Told == Told.Sigma ? Sigma * Math.Sqrt(y.Values.Length) : null, Count = Told == Told.Count ? groups.Length : null };
        SparseMatrix<T>? sparse = Storage == Storage.Dense ? null : a.ToSparse();
        return () =>
        {
            RecoveryResult<T> found = Storage switch
            {
                Storage.Dense => JointSparse.Recover(a, y, request, options),
                Storage.Sparse => JointSparse.Recover(sparse!, y, request, options),
                _ => JointSparse.Recover(new MatrixOperator<T>(sparse!), y, request, options),
            };
            bool keepsSigns = !HasSigns || found.Coefficients.Values.ToArray().All(value => Scalar.Real(value) >= 0);
            return (keepsSigns && found.Support.SequenceEqual(rows), found.Report);
        };
    }

    private Matrix<T> DrawA<T>(Random random)
        where T : unmanaged, INumberBase<T>
    {
        double density = Storage == Storage.Dense ? 1 : Density, deviation = 1 / Math.Sqrt(density * Sensors * Scalar.Parts<T>());
        return Field.Build(Sensors, Columns, (_, _) => random.NextDouble() < density ? Scalar.From<T>(deviation * random.Normal(), deviation * random.Normal()) : T.Zero);
    }

    private Matrix<T> Spoiled<T>(Matrix<T> y, Random random)
        where T : unmanaged, INumberBase<T>
    {
        Matrix<T> wild = random.Gaussian<T>(y.Rows, y.Columns);
        int[] failed = random.Subset(y.Rows, 2);
        T Mean(int sensor) => Scalar.Times(y.Row(sensor).ToArray().Aggregate((sum, value) => sum + value), 1.0 / y.Columns);
        return Field.Build(y.Rows, y.Columns, (i, j) => Flaw switch
        {
            Flaw.BadSensors when failed.Contains(i) => wild[i, j],
            Flaw.Outliers when random.NextDouble() < 0.01 => y[i, j] + Scalar.Times(wild[i, j], 3),

            // A centred Z has negative entries, so under signs it is a zero and a repeated signal that take Y's rank.
            Flaw.Centred when HasSigns => j == 0 ? T.Zero : y[i, Math.Max(j, 2)],
            Flaw.Centred => y[i, j] - Mean(i),
            _ => y[i, j],
        });
    }
}
