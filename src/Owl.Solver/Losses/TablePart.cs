namespace Owl.Solver.Losses;

/// <summary>Rows and targets that have a model of their own: the rows of one value of a column, with the targets that are known on the same ones.</summary>
/// <param name="Lines">The features of those rows. Parts of one value share them.</param>
/// <param name="Rows">For each of the lines' rows, its place in the whole table, or −1 if these targets are missing there.</param>
/// <param name="Value">The value's number.</param>
/// <param name="Targets">Their places among all.</param>
internal sealed record TablePart(LineTable Lines, int[] Rows, int Value, int[] Targets)
{
    /// <summary>Unless the outputs are classes: a row for each target. Under squares it holds (value − origin)/unit.</summary>
    public Block<double> Y { get; init; }

    /// <summary>For each target under squares.</summary>
    public (double Origin, double Unit)[] Scales { get; init; } = [];

    /// <summary>Empty unless the targets are classes.</summary>
    public int[] ClassOfRow { get; init; } = [];

    /// <summary>Cuts a table whose missing targets are NaN into its parts. They keep their numbers in the storage of its lines.</summary>
    /// <param name="table">The whole.</param>
    /// <param name="y">Its targets, unless the outputs are classes.</param>
    /// <param name="valueOfRow">Empty if all its rows have one value.</param>
    /// <param name="options">Whether to scale, and whether there is an intercept.</param>
    public static TablePart[] Of(LossTable table, Block<double> y, int[] valueOfRow, SelectionOptions options)
    {
        int[] all = [.. Enumerable.Range(0, table.Lines.Rows)];
        int[][] rowsOfValue = valueOfRow.Length == 0 ? [all] : [.. all.GroupBy(row => valueOfRow[row]).OrderBy(rows => rows.Key).Select(rows => rows.ToArray())];
        LineTable[] lines = rowsOfValue.Length == 1 ? [table.Lines] : table.Lines.Split(rowsOfValue);
        string Pattern(int[] rows, int target) => y.Rows > 0 && y.Row(target).Contains(double.NaN) ? new(Array.ConvertAll(rows, row => double.IsNaN(y[target, row]) ? '0' : '1')) : new('1', rows.Length);
        TablePart[] parts =
        [
            .. from value in Enumerable.Range(0, rowsOfValue.Length)
               let rows = rowsOfValue[value]
               from alike in Enumerable.Range(0, y.Rows > 0 ? y.Rows : table.Classes).GroupBy(target => y.Rows > 0 ? Pattern(rows, target) : "")
               let known = y.Rows > 0 ? rows.Select((row, place) => alike.Key[place] == '1' ? row : -1).ToArray() : rows
               select new TablePart(lines[value], known, valueOfRow.Length == 0 ? 0 : valueOfRow[rows[0]], [.. alike]).With(table, y, rows, options),
        ];
        for (int target = 0; target < y.Rows && table.Loss == Loss.Squares && options.Standardize && rowsOfValue.Length > 1; target++)
        {
            EvenOut([.. parts.Where(part => part.Targets.Contains(target)).Select(part => (part, part.Targets.IndexOf(target)))]);
        }

        return parts;
    }

    /// <summary>From a weight for each row of the whole table, those of the lines' rows, padding included.</summary>
    public double[] WeightsOf(double[] weights)
    {
        double[] own = new double[Lines.Height];
        for (int row = 0; row < Rows.Length; row++)
        {
            own[row] = Rows[row] < 0 ? 0 : weights[Rows[row]];
        }

        return own;
    }

    /// <summary>The weight of each of so many classes, from those of the lines' rows.</summary>
    public double[] ClassWeights(ReadOnlySpan<double> weights, int classes)
    {
        double[] sums = new double[classes];
        for (int row = 0; row < ClassOfRow.Length; row++)
        {
            sums[ClassOfRow[row]] += weights[row];
        }

        return sums;
    }

    /// <summary>The likelihood, in new scratch. Two classes have one score, which is the second's against the first.</summary>
    /// <param name="loss">That of the table.</param>
    /// <param name="classes">Those that have training rows.</param>
    /// <param name="workspace">The scratch.</param>
    public Family FamilyOf(Loss loss, int[] classes, Workspace workspace)
    {
        if (Y.Rows > 0)
        {
            return loss == Loss.Squares ? new Normal(Y) : loss == Loss.Poisson ? new Poisson(Y, workspace) : new Binomial(Y);
        }

        int[] outputOf = Array.ConvertAll(Targets, place => classes.BinarySearch(place) - (classes.Length == 2 ? 1 : 0));
        Block<double> indicators = workspace.Matrix<double>(classes.Length == 2 ? 1 : classes.Length, Lines.Height);
        indicators.Clear();
        for (int row = 0; row < ClassOfRow.Length; row++)
        {
            if (outputOf[ClassOfRow[row]] is >= 0 and int output)
            {
                indicators[output, row] = 1;
            }
        }

        return classes.Length == 2 ? new Binomial(indicators) : new Multinomial(indicators);
    }

    // Each target is scaled on its own rows, so that a loud part counts for no more than a quiet one.
    private static (double Origin, double Unit) Standardize(Span<double> target, double[] weights, SelectionOptions options)
    {
        TensorPrimitives.Divide(weights, Math.Max(TensorPrimitives.Sum<double>(weights), double.Epsilon), weights);
        double origin = options.Intercept!.Value ? Vectors.Dot<double>(target, weights) : 0;
        double spread = Vectors.Norm<double>([.. target.ToArray().Zip(weights, (value, weight) => (value - origin) * Math.Sqrt(weight))]);

        // A spread of a few units in the last place is rounding.
        double unit = spread <= 16 * Scalar.Epsilon<double>() * Math.Abs(origin) ? 0 : options.Standardize ? spread : 1;
        for (int row = 0; row < target.Length; row++)
        {
            target[row] = weights[row] > 0 && unit > 0 ? (target[row] - origin) / unit : 0;
        }

        return (origin, unit);
    }

    // The spread of a few rows may be tiny by chance, which would make their errors swamp all others. So each is drawn to that of a typical row's part.
    private static void EvenOut((TablePart Part, int Place)[] shares)
    {
        const double RowsOfThePrior = 10;
        static int Known(TablePart part) => part.Rows.Length - part.Rows.AsSpan().Count(-1);
        double[] units = [.. shares.SelectMany(share => Enumerable.Repeat(share.Part.Scales[share.Place].Unit, Known(share.Part))).Where(unit => unit > 0).Order()];
        foreach ((TablePart part, int place) in shares.Where(share => share.Part.Scales[share.Place].Unit > 0))
        {
            ((double origin, double own), double trust) = (part.Scales[place], Known(part) / (Known(part) + RowsOfThePrior));
            double unit = double.Hypot(Math.Sqrt(trust) * own, Math.Sqrt(1 - trust) * units[units.Length / 2]);
            Vectors.Scale(part.Y.Row(place), own / unit);
            part.Scales[place] = (origin, unit);
        }
    }

    private TablePart With(LossTable table, Block<double> y, int[] rows, SelectionOptions options)
    {
        bool isWhole = Lines == table.Lines && Targets.Length == y.Rows && !Rows.Contains(-1);
        Block<double> own = isWhole || y.Rows == 0 ? y : Lines.Storage.Matrix<double>(Targets.Length, Lines.Height);
        for (int place = 0; !isWhole && place < own.Rows; place++)
        {
            for (int row = 0; row < own.Columns; row++)
            {
                own[place, row] = row < Rows.Length && Rows[row] >= 0 ? y[Targets[place], Rows[row]] : 0;
            }
        }

        return this with
        {
            Y = own,
            Scales = table.Loss == Loss.Squares ? [.. Targets.Select((_, place) => Standardize(own.Row(place), WeightsOf(table.Weights), options))] : [],
            ClassOfRow = table.Classes == 0 || !Targets.Contains(table.FirstClass) ? [] : Array.ConvertAll(rows, row => table.ClassOfRow[row]),
        };
    }
}
