namespace Owl.Solver.Losses;

/// <summary>A linear model of the scores, on the lines of a <see cref="TrainingSet"/> at their scales.</summary>
/// <param name="Columns">Those that it reads.</param>
/// <param name="Values">A row for the intercepts and then one for each column, with a number for each output.</param>
internal sealed record Scorer(int[] Columns, double[] Values)
{
    /// <summary>Half its mean deviance on the training rows, once it has been fitted.</summary>
    public double Loss { get; init; }

    /// <summary>That with the penalties.</summary>
    public double Objective { get; init; }

    public int Outputs => Values.Length / (Columns.Length + 1);

    public Span<double> Intercepts => Values.AsSpan(0, Outputs);

    /// <summary>That of a column, or at −1 the intercepts.</summary>
    public Span<double> Row(int place) => Values.AsSpan((place + 1) * Outputs, Outputs);

    /// <summary>The values in new scratch.</summary>
    public Block<double> ToBlock(Workspace workspace)
    {
        Block<double> block = workspace.Matrix<double>(Columns.Length + 1, Outputs);
        Values.CopyTo(block.Flat);
        return block;
    }

    /// <summary>The same coefficients on other columns. Those that it lacks get zeros.</summary>
    public Scorer On(int[] columns)
    {
        if (Columns.AsSpan().SequenceEqual(columns))
        {
            return this;
        }

        var moved = this with { Columns = columns, Values = new double[(columns.Length + 1) * Outputs] };
        Intercepts.CopyTo(moved.Values);
        for (int place = 0; place < columns.Length; place++)
        {
            int own = place < Columns.Length && Columns[place] == columns[place] ? place : Columns.AsSpan().IndexOf(columns[place]);
            if (own >= 0)
            {
                Row(own).CopyTo(moved.Row(place));
            }
        }

        return moved;
    }
}
