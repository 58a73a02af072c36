namespace Owl.Tests.Support;

/// <summary>A table whose targets follow its first few columns through a link, with the loss written out in plain loops.</summary>
internal sealed record Likelihoods(Loss Loss, Matrix<double> Data, Matrix<double> Targets, double[] Weights, bool AreClasses)
{
    /// <summary>The kinds are "two", "four", "labels", "counts", "three counts" and "squares". Neighbouring columns are correlated.</summary>
    public static Likelihoods Draw(string kind, int seed, int rows, int columns, int planted = 3, double density = 1, bool weighs = false)
    {
        Random random = Draws.Seeded(seed);
        (Loss loss, int outputs) = kind switch
        {
            "two" or "labels" => (Loss.Logistic, 2),
            "four" => (Loss.Logistic, 4),
            "counts" => (Loss.Poisson, 1),
            "three counts" => (Loss.Poisson, 3),
            _ => (Loss.Squares, 2),
        };
        (Matrix<double> data, Matrix<double> targets, bool areClasses) = (new(rows, columns), new(rows, outputs), kind is "two" or "four");
        double Effect(int column, int output) => (loss == Loss.Poisson ? 0.35 : 1) * ((column + output) % outputs == 0 ? 1 : -0.6) / Math.Sqrt(density);
        for (int row = 0; row < rows; row++)
        {
            double[] values = new double[columns];
            for (int column = 0; column < columns; column++)
            {
                values[column] = (column > 0 ? 0.3 * values[column - 1] : 0) + random.Normal();
            }

            values = Array.ConvertAll(values, value => random.NextDouble() < density ? value : 0);
            double[] scores = [.. Enumerable.Range(0, outputs).Select(output => 0.3 + Enumerable.Range(0, planted).Sum(column => values[column] * Effect(column, output)))];
            for (int column = 0; column < columns; column++)
            {
                data[row, column] = (values[column] * (1 + (column % 3))) + (density == 1 ? column : 0);
            }

            double Uniform() => 1 - random.NextDouble();
            int winner = Enumerable.Range(0, outputs).MaxBy(output => scores[output] - Math.Log(-Math.Log(Uniform())));
            for (int output = 0; output < outputs; output++)
            {
                targets[row, output] = areClasses ? (output == winner ? 1 : 0)
                    : loss == Loss.Logistic ? (Uniform() * (1 + Math.Exp(-scores[output])) < 1 ? 1 : 0)
                    : loss == Loss.Poisson ? Count(Math.Exp(Math.Min(scores[output], 5)), Uniform)
                    : scores[output] + random.Normal();
            }
        }

        return new(loss, data, targets, [.. Enumerable.Range(0, rows).Select(_ => weighs ? random.Next(4) : 1.0)], areClasses);
    }

    public SelectionOptions Options => new() { Loss = Loss, SampleWeights = Weights, Threads = 1 };

    public double Deviation(int column) => Spread(Data, column);

    /// <summary>Half the mean deviance, and for the intercept and then each column, minus its gradient in the standardised coefficients.</summary>
    public (double Value, double[][] Slopes) At(IReadOnlyList<int> columns, Matrix<double> coefficients, IReadOnlyList<double> intercepts)
    {
        (double value, double[][] slopes) = (0, [.. Enumerable.Range(0, Data.Columns + 1).Select(_ => new double[Targets.Columns])]);
        double[] deviations = [.. Enumerable.Range(0, Data.Columns).Select(Deviation)], units = [.. Enumerable.Range(0, Targets.Columns).Select(Unit)];
        foreach ((int row, double weight) in Weights.Select(weight => weight / Weights.Sum()).Index())
        {
            double[] scores = [.. intercepts.Select((intercept, output) => intercept + columns.Select((column, i) => Data[row, column] * coefficients[i, output]).Sum())];
            foreach ((int output, double score) in scores.Index())
            {
                double y = Targets[row, output];
                double mean = Loss == Loss.Squares ? score : Loss == Loss.Poisson ? Math.Exp(score) : 1 / (AreClasses ? scores.Sum(other => Math.Exp(other - score)) : 1 + Math.Exp(-score));
                double residual = (y - mean) / units[output];
                value += weight * (Loss == Loss.Squares ? residual * residual / 2
                    : Loss == Loss.Poisson ? mean - y + (y > 0 ? y * Math.Log(y / mean) : 0)
                    : y > 0 ? -Math.Log(mean) : AreClasses ? 0 : -Math.Log(1 - mean));
                slopes[0][output] += weight * residual;
                for (int column = 0; column < Data.Columns; column++)
                {
                    slopes[column + 1][output] += weight * residual * Data[row, column] / deviations[column];
                }
            }
        }

        // Two classes have one free score, which is the second's less the first's.
        return (value, AreClasses && Targets.Columns == 2 ? [.. slopes.Select(pair => pair[1..])] : slopes);
    }

    /// <summary>A column's coefficients as the penalty sees them, in the same form.</summary>
    public double[] Standardized(int column, IReadOnlyList<int> columns, Matrix<double> coefficients)
    {
        int place = columns.ToList().IndexOf(column);
        double[] row = [.. Enumerable.Range(0, Targets.Columns).Select(output => place < 0 ? 0 : coefficients[place, output] * Deviation(column) / Unit(output))];
        return AreClasses && Targets.Columns == 2 ? [row[1] - row[0]] : row;
    }

    private static double Count(double mean, Func<double> uniform) => Enumerable.Range(0, int.MaxValue).First(_ => (mean += Math.Log(uniform())) < 0);

    private double Unit(int output) => Loss == Loss.Squares ? Spread(Targets, output) : 1;

    private double Spread(Matrix<double> table, int column)
    {
        double mean = Weights.Select((weight, row) => weight * table[row, column]).Sum() / Weights.Sum();
        return Math.Sqrt(Weights.Select((weight, row) => weight * Math.Pow(table[row, column] - mean, 2)).Sum() / Weights.Sum());
    }
}
