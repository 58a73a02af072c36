namespace Owl.Solver.Losses;

/// <summary>Minimises the loss plus a <see cref="BlockPenalty"/> on given columns, as a sequence of weighted least-squares problems.</summary>
internal sealed class ProximalNewton(Parts parts)
{
    private const int MostSteps = 200;

    // Each of those problems is solved until its violation is this share of the one that it began with, or of the tolerance.
    private const double Forcing = 0.1;
    private const double FinalShare = 0.4;

    // How many sweeps the last of them took.
    private int _sweeps = 1;

    public int Steps { get; private set; }

    private Workspace Workspace => parts.Algebra.Workspace;

    /// <summary>The expansions are left at the answer.</summary>
    /// <param name="start">It has the columns, block after block.</param>
    /// <param name="penalty">Its blocks.</param>
    /// <param name="tolerance">The largest violation of stationarity that a block may keep.</param>
    /// <param name="norms">Receives the norm of each block's gradient.</param>
    /// <param name="violation">The largest that is left.</param>
    public Scorer Solve(Scorer start, BlockPenalty penalty, double tolerance, Span<double> norms, out double violation)
    {
        using Workspace.Scope scope = Workspace.Open();
        Terms[] terms = Array.ConvertAll(parts.All, part => new Terms(part.Set, start.Columns, gathers: true));
        Block<double> present = start.ToBlock(Workspace), slopes = Workspace.CopyOf(present), goal = Workspace.CopyOf(present);
        parts.MoveTo(terms, present);

        List<int> moving = [];
        for (int step = 0; ; step++, Steps++)
        {
            foreach ((Part part, Terms own) in parts.All.Zip(terms))
            {
                own.Correlate(part.Expansion.Residual, part.Of(slopes));
                part.Of(slopes).Scale(part.Share);
            }

            moving.Clear();
            violation = 0;
            for (int block = 0; block < penalty.Count; block++)
            {
                double own = penalty.Violation(block, penalty.Of(present, block), penalty.Of(slopes, block));
                (violation, norms[block]) = (Math.Max(violation, own), Math.Sqrt(BlockPenalty.Squared(penalty.Of(slopes, block))));
                if (block == 0 || own > 0 || penalty.Of(present, block).ContainsAnyExcept(0))
                {
                    moving.Add(block);
                }
            }

            if (violation <= tolerance || step == MostSteps)
            {
                break;
            }

            goal.CopyFrom(present);
            SolveQuadratic(start.Columns, penalty, moving, slopes, Math.Max(Forcing * violation, tolerance * FinalShare), goal);
            if (!parts.TryAdvance(terms, present, goal, penalty.Value))
            {
                break;
            }
        }

        return new Scorer(start.Columns, present.Flat.ToArray()) { Loss = parts.Loss, Objective = parts.Loss + penalty.Value(present) };
    }

    // Only the blocks that are not zero, or that violate their condition, take part.
    private void SolveQuadratic(int[] columns, BlockPenalty whole, List<int> blocks, Block<double> allSlopes, double tolerance, Block<double> coefficients)
    {
        using Workspace.Scope scope = Workspace.Open();
        var penalty = new BlockPenalty(new int[blocks.Count + 1], new double[blocks.Count], whole.Ridge);
        Span<int> places = Workspace.Span<int>(coefficients.Rows), chosen = Workspace.Span<int>(coefficients.Rows);
        int count = 0;
        for (int i = 0; i < blocks.Count; i++)
        {
            for (int term = whole.Starts[blocks[i]]; term < whole.Starts[blocks[i] + 1]; term++)
            {
                (places[count], chosen[count++]) = (term, term > 0 ? columns[term - 1] : -1);
            }

            (penalty.Starts[i + 1], penalty.Thresholds[i]) = (count, whole.Thresholds[blocks[i]]);
        }

        (int[] own, Part[] all) = ([.. chosen[1..count]], parts.All);
        Terms[] terms = Array.ConvertAll(all, part => new Terms(part.Set, own, gathers: false));
        Block<double> values = Workspace.RowsOf(coefficients, places[..count]), slopes = Workspace.RowsOf(allSlopes, places[..count]);
        double[][] centres = new double[all.Length][];
        foreach ((int index, Part part) in all.Index())
        {
            part.Expansion.FindCurvature();
            centres[index] = terms[index].Centres(part.Expansion.Isotropic.Row(0));
            for (int term = 1; term < count; term++)
            {
                for (int output = part.First; output < part.First + part.Outputs; output++)
                {
                    slopes[term, output] -= centres[index][term] * terms[index].Scales[term] * slopes[0, output];
                }
            }
        }

        Descend(terms, centres, penalty, values, slopes, tolerance);
        foreach ((int index, Part part) in all.Index())
        {
            for (int term = count - 1; term >= 0; term--)
            {
                for (int output = part.First; output < part.First + part.Outputs; output++)
                {
                    values[0, output] -= centres[index][term] * terms[index].Scales[term] * (values[term, output] - coefficients[places[term], output]);
                    coefficients[places[term], output] = values[term, output];
                }
            }
        }
    }

    private void Descend(Terms[] terms, double[][] centres, BlockPenalty penalty, Block<double> values, Block<double> slopes, double tolerance)
    {
        if (parts.All is not [{ Share: 1, Expansion: var expansion }])
        {
            _sweeps = new BlockDescent<OnParts>(new(parts, terms, centres), penalty, parts).Run(values, slopes, tolerance);
            return;
        }

        // A sweep over the rows is two products, and so is the setting up.
        bool takesGram = values.Columns == 1 && terms[0].GramWork + ((double)_sweeps * values.Rows * values.Rows) < 2.0 * (_sweeps + 1) * terms[0].Work;
        _sweeps = takesGram
            ? new BlockDescent<OnGram>(new(terms[0].Gram(expansion.Isotropic.Row(0), centres[0]), Workspace.CopyOf(slopes), Workspace), penalty, parts).Run(values, slopes, tolerance)
            : new BlockDescent<OnRows>(new(terms[0], centres[0], expansion, Workspace.Matrix<double>(values.Columns, expansion.Residual.Columns), Workspace.CopyOf(values)), penalty, parts)
                .Run(values, slopes, tolerance);
    }
}
