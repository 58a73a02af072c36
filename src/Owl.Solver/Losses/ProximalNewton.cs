namespace Owl.Solver.Losses;

/// <summary>Minimises the loss plus a <see cref="BlockPenalty"/> on given columns, as a sequence of weighted least-squares problems.</summary>
internal sealed class ProximalNewton(TrainingSet set, Expansion expansion)
{
    private const int MostSteps = 200;

    // Each of those problems is solved until its violation is this share of the one that it began with, or of the tolerance.
    private const double Forcing = 0.1;
    private const double FinalShare = 0.4;

    // How many sweeps the last of them took.
    private int _sweeps = 1;

    public int Steps { get; private set; }

    private Workspace Workspace => set.Algebra.Workspace;

    /// <summary>The expansion is left at the answer.</summary>
    /// <param name="start">It has the columns, block after block.</param>
    /// <param name="penalty">Its blocks.</param>
    /// <param name="tolerance">The largest violation of stationarity that a block may keep.</param>
    /// <param name="norms">Receives the norm of each block's gradient.</param>
    /// <param name="violation">The largest that is left.</param>
    public Scorer Solve(Scorer start, BlockPenalty penalty, double tolerance, Span<double> norms, out double violation)
    {
        using Workspace.Scope scope = Workspace.Open();
        var terms = new Terms(set, start.Columns, gathers: true);
        Block<double> present = start.ToBlock(Workspace), slopes = Workspace.CopyOf(present), goal = Workspace.CopyOf(present);
        expansion.MoveTo(terms, present);

        List<int> moving = [];
        for (int step = 0; ; step++, Steps++)
        {
            terms.Correlate(expansion.Residual, slopes);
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
            if (!expansion.TryAdvance(terms, present, goal, penalty.Value))
            {
                break;
            }
        }

        return new Scorer(start.Columns, present.Flat.ToArray()) { Loss = expansion.Loss, Objective = expansion.Loss + penalty.Value(present) };
    }

    // Only the blocks that are not zero, or that violate their condition, take part.
    private void SolveQuadratic(int[] columns, BlockPenalty whole, List<int> blocks, Block<double> allSlopes, double tolerance, Block<double> all)
    {
        using Workspace.Scope scope = Workspace.Open();
        var penalty = new BlockPenalty(new int[blocks.Count + 1], new double[blocks.Count], whole.Ridge);
        Span<int> places = Workspace.Span<int>(all.Rows), chosen = Workspace.Span<int>(all.Rows);
        int count = 0;
        for (int i = 0; i < blocks.Count; i++)
        {
            for (int term = whole.Starts[blocks[i]]; term < whole.Starts[blocks[i] + 1]; term++)
            {
                (places[count], chosen[count++]) = (term, term > 0 ? columns[term - 1] : -1);
            }

            (penalty.Starts[i + 1], penalty.Thresholds[i]) = (count, whole.Thresholds[blocks[i]]);
        }

        var terms = new Terms(set, chosen[1..count], gathers: false);
        Block<double> values = Workspace.RowsOf(all, places[..count]), slopes = Workspace.RowsOf(allSlopes, places[..count]);
        expansion.FindCurvature();
        double[] centres = terms.Centres(expansion.Isotropic.Row(0));
        for (int term = 1; term < count; term++)
        {
            for (int output = 0; output < all.Columns; output++)
            {
                slopes[term, output] -= centres[term] * terms.Scales[term] * slopes[0, output];
            }
        }

        // A sweep over the rows is two products, and so is the setting up.
        bool takesGram = all.Columns == 1 && terms.GramWork + ((double)_sweeps * count * count) < 2.0 * (_sweeps + 1) * terms.Work;
        _sweeps = takesGram
            ? new BlockDescent<OnGram>(new(terms.Gram(expansion.Isotropic.Row(0), centres), Workspace.CopyOf(slopes), Workspace), penalty, set).Run(values, slopes, tolerance)
            : new BlockDescent<OnRows>(new(terms, centres, expansion, Workspace), penalty, set).Run(values, slopes, tolerance);

        for (int term = count - 1; term >= 0; term--)
        {
            for (int output = 0; output < all.Columns; output++)
            {
                values[0, output] -= centres[term] * terms.Scales[term] * (values[term, output] - all[places[term], output]);
                all[places[term], output] = values[term, output];
            }
        }
    }
}
