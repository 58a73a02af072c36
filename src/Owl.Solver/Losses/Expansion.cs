namespace Owl.Solver.Losses;

/// <summary>The loss to second order about one model's scores. Blocks have a row for each output, and a column for each sample.</summary>
internal sealed class Expansion
{
    private readonly TrainingSet _set;
    private bool _hasCurvature;

    /// <summary>It lasts as long as the present scope of the scratch.</summary>
    public Expansion(TrainingSet set)
    {
        Block<double> New(int rows) => set.Algebra.Workspace.Matrix<double>(rows, set.Table.Height);
        int outputs = set.Family.Outputs;
        (_set, Scores, Means, Residual, Losses) = (set, New(outputs), New(outputs), New(outputs), New(1));
        (Variances, Isotropic) = outputs == 1 && New(1) is var only ? (only, only) : (New(outputs), New(1));
        Slopes = set.Family.IsCoupled ? New(outputs) : Variances;
    }

    public Block<double> Scores { get; }

    public Block<double> Means { get; }

    /// <summary>weight · (target − mean), which is minus the gradient.</summary>
    public Block<double> Residual { get; }

    /// <summary>One row, with no weights, so that it serves held-out rows too.</summary>
    public Block<double> Losses { get; }

    public double Loss { get; private set; }

    /// <summary>After <see cref="FindCurvature"/>: the diagonal of each sample's Hessian.</summary>
    public Block<double> Variances { get; }

    /// <summary>That Hessian is diag(slopes), less slopes·meansᵀ if the outputs are coupled.</summary>
    public Block<double> Slopes { get; }

    /// <summary>One row: the mean of its eigenvalues, but for the one that coupling makes zero.</summary>
    public Block<double> Isotropic { get; }

    /// <summary>The means if they are coupled, or else no rows.</summary>
    public Block<double> Shares => Means.Top(_set.Family.IsCoupled ? Means.Rows : 0);

    private Span<double> Weights => _set.Weights.Row(0);

    /// <summary>Moves to these coefficients.</summary>
    public void MoveTo(Terms terms, Block<double> coefficients)
    {
        terms.Apply(coefficients, Scores);
        Evaluate();
    }

    public void MoveTo(Scorer model)
    {
        using Workspace.Scope scope = _set.Algebra.Workspace.Open();
        MoveTo(new Terms(_set, model.Columns, gathers: false), model.ToBlock(_set.Algebra.Workspace));
    }

    /// <summary>Moves to the scores that give every row the training mean.</summary>
    public void MoveToMeans()
    {
        for (int output = 0; output < Scores.Rows; output++)
        {
            Scores.Row(output).Fill(_set.Family.Link(_set.TargetMeans[output]));
        }

        Evaluate();
    }

    public void MoveHalfwayTo(Block<double> scores)
    {
        Scores.SetSum(Scores, 1, scores);
        Scores.Scale(0.5);
        Evaluate();
    }

    public void FindCurvature()
    {
        for (int output = 0; !_hasCurvature && output < Means.Rows; output++)
        {
            Span<double> variances = Variances.Row(output), slopes = Slopes.Row(output);
            TensorPrimitives.Multiply(_set.Family.IsLinear ? _set.Table.Ones.Values : Means.Row(output), Weights, slopes);
            for (int i = 0; _set.Family.IsBounded && i < variances.Length; i += Vector<double>.Count)
            {
                (Vector.Create<double>(slopes[i..]) * (Vector<double>.One - Vector.Create<double>(Means.Row(output)[i..]))).CopyTo(variances[i..]);
            }
        }

        if (!_hasCurvature && Means.Rows > 1)
        {
            Isotropic.Clear();
            for (int output = 0; output < Means.Rows; output++)
            {
                Vectors.Add(Isotropic.Row(0), 1.0 / (Means.Rows - (_set.Family.IsCoupled ? 1 : 0)), Variances.Row(output));
            }
        }

        _hasCurvature = true;
    }

    /// <summary>For each output, the mean curvature over its own, both with this ridge. A rare class or a small count has far less than the mean.</summary>
    public double[] OutputFactors(double ridge)
    {
        FindCurvature();
        double[] own = [.. Enumerable.Range(0, Variances.Rows).Select(output => TensorPrimitives.Sum<double>(Variances.Row(output)))];
        double mean = own.Average() + ridge;
        return Array.ConvertAll(own, curvature => mean > 0 ? mean / Math.Max(curvature + ridge, 1e-8 * mean) : 1);
    }

    /// <summary>Replaces a change of the scores by the Hessian times it.</summary>
    public void ApplyHessian(Block<double> change)
    {
        // A band of samples stays in the cache while all its outputs are read twice.
        const int Band = 256;
        (Block<double> shares, Block<double> slopes, int lanes) = (Shares, Slopes, Vector<double>.Count);
        Span<Vector<double>> means = stackalloc Vector<double>[Band / lanes];
        for (int first = 0; first < change.Columns; first += Band)
        {
            int count = Math.Min(Band, change.Columns - first) / lanes;
            means.Clear();
            for (int output = 0; output < shares.Rows; output++)
            {
                for (int i = 0; i < count; i++)
                {
                    means[i] = Vector.MultiplyAddEstimate(shares.At(output, first + (i * lanes)), change.At(output, first + (i * lanes)), means[i]);
                }
            }

            for (int output = 0; output < change.Rows; output++)
            {
                for (int i = 0; i < count; i++)
                {
                    ref Vector<double> value = ref change.At(output, first + (i * lanes));
                    value = (value - means[i]) * slopes.At(output, first + (i * lanes));
                }
            }
        }
    }

    /// <summary>The sum of each row of the residual.</summary>
    public double[] ResidualSums() => [.. Enumerable.Range(0, Residual.Rows).Select(output => TensorPrimitives.Sum<double>(Residual.Row(output)))];

    private void Evaluate()
    {
        _set.Algebra.Workspace.Alarm?.Check();
        _set.Family.Evaluate(Scores, Means, Losses.Row(0));
        (Loss, _hasCurvature) = (Vectors.Dot<double>(Losses.Row(0), Weights), false);
        for (int output = 0; output < Means.Rows; output++)
        {
            TensorPrimitives.Subtract(_set.Family.Targets.Row(output), Means.Row(output), Residual.Row(output));
            TensorPrimitives.Multiply(Residual.Row(output), Weights, Residual.Row(output));
        }
    }
}
