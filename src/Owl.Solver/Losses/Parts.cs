namespace Owl.Solver.Losses;

/// <summary>The training rows of one <see cref="TablePart"/>, and where its own model stands.</summary>
/// <param name="Table">Its rows and targets.</param>
/// <param name="Set">Those with a weight.</param>
/// <param name="Classes">The classes that those have, by their places among all.</param>
/// <param name="Share">Their weight over that of all the training rows.</param>
/// <param name="First">The place of its first output among those of all the parts.</param>
internal sealed record Part(TablePart Table, TrainingSet Set, int[] Classes, double Share, int First)
{
    public Expansion Expansion { get; } = new(Set);

    public int Outputs => Set.Family.Outputs;

    public Block<double> Of(Block<double> coefficients) => coefficients.ColumnRange(First, Outputs);

    public Span<double> Of(Span<double> row) => row.Slice(First, Outputs);

    public Scorer Of(Scorer model)
    {
        if (model.Outputs == Outputs)
        {
            return model;
        }

        var own = new Scorer(model.Columns, new double[(model.Columns.Length + 1) * Outputs]);
        for (int place = -1; place < model.Columns.Length; place++)
        {
            Of(model.Row(place)).CopyTo(own.Row(place));
        }

        return own;
    }
}

/// <summary>
/// Models that share their columns and nothing else. The loss is the sum of theirs, each times its share, and a <see cref="Scorer"/> has
/// their outputs side by side. Most tables are one part.
/// </summary>
/// <param name="all">At least one.</param>
/// <param name="whole">All the training rows, whose scales the parts share.</param>
internal sealed class Parts(Part[] all, TrainingSet whole)
{
    private const int MostHalvings = 60;

    public Part[] All => all;

    public TrainingSet Whole => whole;

    public LinearAlgebra<double> Algebra => whole.Algebra;

    public int Outputs { get; } = all.Sum(part => part.Outputs);

    /// <summary>How many of those a row has, on average.</summary>
    public double OutputsOfARow { get; } = all.Sum(part => part.Share * part.Outputs);

    /// <summary>That of the loss in a typical coefficient, with no columns. A relative ridge is a share of it.</summary>
    public double Curvature { get; } = Telling(all).Sum(part => part.Share * part.Outputs * part.Set.Curvature) / Telling(all).Sum(part => part.Outputs);

    /// <summary>The typical <see cref="TrainingSet.Event"/>.</summary>
    public double Event { get; } = Telling(all).Sum(part => part.Share * part.Set.Event) / Telling(all).Sum(part => part.Share);

    /// <summary>Where the expansions stand.</summary>
    public double Loss => Sum(part => part.Expansion.Loss);

    /// <summary>The model with no columns.</summary>
    public Scorer Empty => Joined(part => part.Set.Empty);

    /// <summary>Over the parts, each times its share.</summary>
    public double Sum(Func<Part, double> value)
    {
        double sum = 0;
        foreach (Part part in all)
        {
            sum += part.Share * value(part);
        }

        return sum;
    }

    public void MoveTo(Scorer model) => Array.ForEach(all, part => part.Expansion.MoveTo(part.Of(model)));

    /// <summary>The same, with the terms of each part at hand.</summary>
    public void MoveTo(Terms[] terms, Block<double> coefficients)
    {
        for (int part = 0; part < all.Length; part++)
        {
            all[part].Expansion.MoveTo(terms[part], all[part].Of(coefficients));
        }
    }

    /// <inheritdoc cref="RidgeFit.Solve"/>
    public Scorer Refit(Scorer start, double ridge, double tolerance) => Joined(part => new RidgeFit(part).Solve(part.Of(start), ridge / part.Share, tolerance));

    /// <inheritdoc cref="Family.Centre"/>
    public void Centre(Span<double> row)
    {
        foreach (Part part in all)
        {
            part.Set.Family.Centre(part.Of(row));
        }
    }

    /// <summary>Moves toward a goal as far as lowers the objective, by halving. The present coefficients follow. False if no step does.</summary>
    public bool TryAdvance(Terms[] terms, Block<double> present, Block<double> goal, Func<Block<double>, double> penalty)
    {
        Workspace workspace = Algebra.Workspace;
        using Workspace.Scope scope = workspace.Open();
        Block<double>[] before = Array.ConvertAll(all, part => workspace.CopyOf(part.Expansion.Scores));

        // Near the minimum a good step changes the objective by less than its rounding.
        double ceiling = (Loss + penalty(present)) * (1 + (64 * Scalar.Epsilon<double>()));
        MoveTo(terms, goal);
        for (int halvings = 0; !(Loss + penalty(goal) <= ceiling); halvings++)
        {
            if (halvings == MostHalvings)
            {
                MoveTo(terms, present);
                return false;
            }

            goal.SetSum(goal, 1, present);
            goal.Scale(0.5);
            for (int part = 0; part < all.Length; part++)
            {
                all[part].Expansion.MoveHalfwayTo(before[part]);
            }
        }

        present.CopyFrom(goal);
        return true;
    }

    // A part whose targets do not vary says nothing of their units.
    private static Part[] Telling(Part[] parts) => Array.FindAll(parts, part => part.Set.Varies) is [_, ..] varying ? varying : parts;

    private Scorer Joined(Func<Part, Scorer> modelOf)
    {
        if (all is [{ Share: 1 } only])
        {
            return modelOf(only);
        }

        Scorer[] models = [.. all.Select(modelOf)];
        var joined = new Scorer(models[0].Columns, new double[(models[0].Columns.Length + 1) * Outputs]);
        foreach ((Part part, Scorer own) in all.Zip(models))
        {
            for (int place = -1; place < own.Columns.Length; place++)
            {
                own.Row(place).CopyTo(part.Of(joined.Row(place)));
            }

            joined = joined with { Loss = joined.Loss + (part.Share * own.Loss), Objective = joined.Objective + (part.Share * own.Objective) };
        }

        return joined;
    }
}
