namespace Owl.Solver.Losses;

/// <summary>
/// Minimises the loss plus ½·ridge·‖B‖² on given columns, by Newton's method. Each step is found by conjugate gradients, with one
/// factor of the weighted Gram matrix for all the outputs. For a single output that is the Hessian itself.
/// </summary>
internal sealed class RidgeFit(Part part)
{
    /// <summary>Tolerances to score a model, to weigh an exchange, and for an answer. A step that gains such a share leaves about its square.</summary>
    public const double Rough = 1.5e-2;
    public const double Close = 1e-5;
    public const double Exact = 1e-13;

    private const int MostSteps = 200;

    // As a share of the curvature.
    private const double Negligible = 1e-10;

    // A factor is worth as many products with X as this, since it saves about so many. It saves more under a weak ridge.
    private const int ProductsSaved = 16;

    private TrainingSet Set => part.Set;

    private Expansion Expansion => part.Expansion;

    private Workspace Workspace => Set.Algebra.Workspace;

    /// <summary>The Expansion is left at the answer.</summary>
    /// <param name="start">It has the columns.</param>
    /// <param name="ridge">It may be 0.</param>
    /// <param name="tolerance">The share of the objective that the last step may gain.</param>
    public Scorer Solve(Scorer start, double ridge, double tolerance)
    {
        using Workspace.Scope scope = Workspace.Open();
        double[] ridges = [0, .. Set.Ridges(start.Columns, ridge)];
        var terms = new Terms(Set, start.Columns, gathers: true);
        Block<double> present = start.ToBlock(Workspace), goal = Workspace.CopyOf(present);
        double Penalty(Block<double> coefficients)
        {
            double sum = 0;
            for (int term = 1; term < ridges.Length; term++)
            {
                sum += 0.5 * ridges[term] * BlockPenalty.Squared(coefficients.Row(term));
            }

            return sum;
        }

        Expansion.MoveTo(terms, present);
        var alone = new Parts([part with { Share = 1, First = 0 }], Set);
        double gain = double.PositiveInfinity;
        for (int step = 0; step < MostSteps && gain > tolerance * (Expansion.Loss + Penalty(present) + (Negligible * Set.Curvature)); step++)
        {
            gain = FindStep(terms, present, ridges, tolerance < Rough ? 1e-4 : 3e-2, goal);
            goal.SetSum(goal, 1, present);
            gain = alone.TryAdvance([terms], present, goal, Penalty) ? gain : 0;
        }

        return new Scorer(start.Columns, present.Flat.ToArray()) { Loss = Expansion.Loss, Objective = Expansion.Loss + Penalty(present) };
    }

    // Writes the Newton step, and returns what it promises to gain. It ends when the squared residual has fallen to this share.
    private double FindStep(Terms terms, Block<double> present, double[] ridges, double share, Block<double> step)
    {
        using Workspace.Scope scope = Workspace.Open();
        (int count, int outputs) = (terms.Count, present.Columns);
        Block<double> left = Workspace.Matrix<double>(count, outputs), image = Workspace.Matrix<double>(count, outputs);
        Block<double> change = Workspace.Matrix<double>(outputs, Set.Table.Height);
        void AddRidge(Block<double> sum, double sign, Block<double> of)
        {
            for (int term = 1; term < count; term++)
            {
                for (int output = 0; output < outputs; output++)
                {
                    sum[term, output] += sign * ridges[term] * of[term, output];
                }
            }
        }

        terms.Correlate(Expansion.Residual, left);
        AddRidge(left, -1, present);
        Expansion.FindCurvature();
        (Action<Block<double>> precondition, bool isExact) = Preconditioner(terms, ridges);
        Block<double> direction = Workspace.CopyOf(left);
        precondition(direction);
        (double squared, double gain) = (left.Inner(direction), 0);
        if (isExact)
        {
            step.CopyFrom(direction);
            return squared / 2;
        }

        step.Clear();
        double enough = share * squared;
        for (int round = 0; round < 20 + (2 * count * outputs) && squared > enough; round++)
        {
            Workspace.Alarm?.Check();
            terms.Apply(direction, change);
            Expansion.ApplyHessian(change);
            terms.Correlate(change, image);
            AddRidge(image, 1, direction);
            double length = squared / direction.Inner(image);
            if (!(length > 0 && double.IsFinite(length)))
            {
                break;
            }

            step.SetSum(step, length, direction);
            left.SetSum(left, -length, image);
            gain += length * squared / 2;
            image.CopyFrom(left);
            precondition(image);
            (double before, squared) = (squared, left.Inner(image));
            direction.SetSum(image, squared / before, direction);
        }

        return gain;
    }

    // It works on centred terms, which takes the intercept out of the problem. Its storage is new scratch.
    private (Action<Block<double>> Solve, bool IsExact) Preconditioner(Terms terms, double[] ridges)
    {
        Span<double> weights = Expansion.Isotropic.Row(0);
        double[] centres = terms.Centres(weights);
        double RidgeOf(int term) => term > 0 ? ridges[term] : Negligible * Negligible * Set.Curvature;
        double[] factorsOfOutputs = Expansion.OutputFactors(ridges[^1]);

        double saved = (double)ProductsSaved * terms.Work * Math.Sqrt(Set.Family.Outputs) * (ridges[^1] < 0.01 * Set.Curvature ? 8 : 1);
        bool factors = terms.GramWork + (Math.Pow(terms.Count, 3) / 12) < saved;
        Block<double> factor = factors ? terms.Gram(weights, centres) : default;
        for (int term = 0; term < factor.Rows; term++)
        {
            factor[term, term] += RidgeOf(term) + (16 * Scalar.Epsilon<double>() * factor[term, term]);
        }

        factors = factors && Set.Algebra.Cholesky(factor);
        double[] inverses = new double[factors ? 0 : terms.Count];
        for (int term = 0; term < inverses.Length; term++)
        {
            inverses[term] = 1 / ((terms.Lines[term].Moments(weights, centres[term]).Squares * terms.Scales[term] * terms.Scales[term]) + RidgeOf(term));
        }

        TensorPrimitives.Multiply(centres, terms.Scales, centres);
        void Solve(Block<double> values)
        {
            for (int term = 1; term < values.Rows; term++)
            {
                for (int output = 0; output < values.Columns; output++)
                {
                    values[term, output] -= centres[term] * values[0, output];
                }
            }

            if (factors)
            {
                Set.Algebra.SolveCholesky(factor, values);
            }
            else
            {
                RowKernels.Scale(values.Span, inverses);
            }

            for (int term = 1; term < values.Rows; term++)
            {
                for (int output = 0; output < values.Columns; output++)
                {
                    values[0, output] -= centres[term] * values[term, output];
                }
            }

            for (int term = 0; values.Columns > 1 && term < values.Rows; term++)
            {
                TensorPrimitives.Multiply(values.Row(term), factorsOfOutputs, values.Row(term));
                Set.Family.Centre(values.Row(term));
            }
        }

        return (Solve, factors && Set.Family.Outputs == 1);
    }
}
