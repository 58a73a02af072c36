using System.Runtime.CompilerServices;

namespace Owl.Solver.Losses;

/// <summary>
/// A likelihood with its canonical link, so that the gradient of the loss in a score is mean − target. A row's loss is half its deviance.
/// Blocks have a row for each output, and a column for each sample.
/// </summary>
internal abstract class Family(Block<double> targets)
{
    // A target that is always at its bound has no finite score.
    protected const double LeastMean = 1e-12;

    public Block<double> Targets => targets;

    public int Outputs => targets.Rows;

    /// <summary>Whether the means of a sample add up to 1. Adding one number to all its scores then changes nothing.</summary>
    public virtual bool IsCoupled => false;

    /// <summary>Whether a mean is a probability.</summary>
    public virtual bool IsBounded => true;

    /// <summary>Whether a mean is its score. The loss is then squares.</summary>
    public virtual bool IsLinear => false;

    /// <summary>Takes off what the coefficients of coupled outputs share. It changes no mean, and only adds to a penalty.</summary>
    public void Centre(Span<double> coefficients)
    {
        if (IsCoupled)
        {
            TensorPrimitives.Subtract(coefficients, TensorPrimitives.Sum<double>(coefficients) / coefficients.Length, coefficients);
        }
    }

    /// <summary>The score that gives this mean.</summary>
    public virtual double Link(double mean) => Math.Log(mean > 0 ? mean : LeastMean);

    /// <summary>Writes the means that these scores give, and each sample's loss.</summary>
    public abstract void Evaluate(Block<double> scores, Block<double> means, Span<double> losses);

    /// <summary>The conjugate of the log-partition function at these means, which is minus their entropy. It is summed with the weights.</summary>
    public double Conjugate(Block<double> means, ReadOnlySpan<double> weights)
    {
        Vector<double> sum = default;
        for (int output = 0; output < Outputs; output++)
        {
            for (int i = 0; i < weights.Length; i += Vector<double>.Count)
            {
                sum += Conjugate(means.At(output, i)) * Vector.Create(weights[i..]);
            }
        }

        return Vector.Sum(sum);
    }

    /// <summary>x·log x, which is 0 at 0.</summary>
    protected static Vector<double> TimesLog(Vector<double> x) => x * Vector.Log(Vector.MaxNative(x, new(1e-300)));

    /// <summary>exp, within the range in which it is quick and its sums cannot overflow.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    protected static Vector<double> Exp(Vector<double> x) => Vector.Exp(Vector.ClampNative(x, new(-300), new(300)));

    protected abstract Vector<double> Conjugate(Vector<double> mean);
}

/// <summary>Each target is an amount, and its score is its mean.</summary>
internal sealed class Normal(Block<double> targets) : Family(targets)
{
    public override bool IsBounded => false;

    public override bool IsLinear => true;

    public override double Link(double mean) => mean;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Evaluate(Block<double> scores, Block<double> means, Span<double> losses)
    {
        for (int i = 0; i < losses.Length; i += Vector<double>.Count)
        {
            Vector<double> loss = default;
            for (int output = 0; output < Outputs; output++)
            {
                Vector<double> error = Targets.At(output, i) - (means.At(output, i) = scores.At(output, i));
                loss += error * error;
            }

            (loss * 0.5).CopyTo(losses[i..]);
        }
    }

    protected override Vector<double> Conjugate(Vector<double> mean) => mean * mean * 0.5;
}

/// <summary>Each target is 0 or 1, and its score is the logarithm of the odds.</summary>
internal sealed class Binomial(Block<double> targets) : Family(targets)
{
    public override double Link(double mean) => base.Link(Math.Max(mean, LeastMean)) - base.Link(Math.Max(1 - mean, LeastMean));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Evaluate(Block<double> scores, Block<double> means, Span<double> losses)
    {
        for (int i = 0; i < losses.Length; i += Vector<double>.Count)
        {
            Vector<double> loss = default;
            for (int output = 0; output < Outputs; output++)
            {
                Vector<double> score = scores.At(output, i), odds = Exp(-Vector.Abs(score)), whole = Vector<double>.One + odds;
                means.At(output, i) = Vector.ConditionalSelect(Vector.IsNegative(score), odds, Vector<double>.One) / whole;
                loss += Vector.Log(whole) + (Vector.MaxNative(score, default) - (Targets.At(output, i) * score));
            }

            loss.CopyTo(losses[i..]);
        }
    }

    protected override Vector<double> Conjugate(Vector<double> mean) => TimesLog(mean) + TimesLog(Vector<double>.One - mean);
}

/// <summary>The targets are the indicators of classes, and the means are the softmax of the scores.</summary>
internal sealed class Multinomial(Block<double> targets) : Family(targets)
{
    public override bool IsCoupled => true;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Evaluate(Block<double> scores, Block<double> means, Span<double> losses)
    {
        for (int i = 0; i < losses.Length; i += Vector<double>.Count)
        {
            Vector<double> top = scores.At(0, i), own = default, whole = default;
            for (int output = 0; output < Outputs; output++)
            {
                top = Vector.MaxNative(top, scores.At(output, i));
                own += Targets.At(output, i) * scores.At(output, i);
            }

            for (int output = 0; output < Outputs; output++)
            {
                whole += means.At(output, i) = Exp(scores.At(output, i) - top);
            }

            Vector<double> share = Vector<double>.One / whole;
            for (int output = 0; output < Outputs; output++)
            {
                means.At(output, i) *= share;
            }

            (Vector.Log(whole) + (top - own)).CopyTo(losses[i..]);
        }
    }

    protected override Vector<double> Conjugate(Vector<double> mean) => TimesLog(mean);
}

/// <summary>Each target is a count, and its score is the logarithm of its mean.</summary>
internal sealed class Poisson : Family
{
    private readonly Block<double> _logarithms;

    public Poisson(Block<double> targets, Workspace workspace)
        : base(targets)
    {
        _logarithms = workspace.CopyOf(targets);
        for (int output = 0; output < Outputs; output++)
        {
            TensorPrimitives.Max(targets.Row(output), 1e-300, _logarithms.Row(output));
            TensorPrimitives.Log<double>(_logarithms.Row(output), _logarithms.Row(output));
        }
    }

    public override bool IsBounded => false;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Evaluate(Block<double> scores, Block<double> means, Span<double> losses)
    {
        for (int i = 0; i < losses.Length; i += Vector<double>.Count)
        {
            Vector<double> loss = default;
            for (int output = 0; output < Outputs; output++)
            {
                Vector<double> score = scores.At(output, i), count = Targets.At(output, i), mean = means.At(output, i) = Exp(score);

                // A score beyond the range of Exp must not gain by it.
                loss += mean - count - (count * (Vector.MinNative(score, new(300)) - _logarithms.At(output, i)));
            }

            Vector.MaxNative(loss, default).CopyTo(losses[i..]);
        }
    }

    protected override Vector<double> Conjugate(Vector<double> mean) => TimesLog(mean) - mean;
}
