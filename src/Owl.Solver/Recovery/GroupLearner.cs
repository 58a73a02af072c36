using Owl.Solver.Execution;
using Owl.Solver.Operators;

namespace Owl.Solver.Recovery;

/// <summary>Rank-aware sparse Bayesian learning, with one variance for all the columns of a group.</summary>
internal sealed class GroupLearner<T>(Context<T> context, GroupMap groups)
    where T : unmanaged, INumberBase<T>
{
    private const double Settled = 1e-3;
    private const double Faded = 1e-8;

    // A restart keeps this much of the last variances, and scatters their logarithms by this much.
    private const double Memory = 4;
    private const double Jitter = 2;

    // An unknown noise is taken as this share of the signal. Too little costs a few false groups, which pruning removes.
    private const double GuessedNoiseShare = 1e-3;

    private readonly double[] _variances = new double[groups.Count];

    private static double LeastNoiseShare => Scalar.IsSingle<T>() ? 1e-4 : 1e-10;

    public static long ScratchElements(long columns, long dimension, long signals) =>
        (3 * columns * dimension) + (dimension * (dimension + (2 * signals))) + (signals * (signals + columns)) + (12 * columns);

    /// <summary>Starts from equal variances.</summary>
    public void Reset(Block<T> y, int columns) => Array.Fill(_variances, y.SquaredNorm() / y.Columns / columns);

    /// <summary>Starts from the last variances, scattered at random.</summary>
    public void Reheat(Block<T> y, int columns, ref Shuffler random)
    {
        double even = y.SquaredNorm() / y.Columns / columns;
        foreach (ref double variance in _variances.AsSpan())
        {
            variance = (even + (Memory * variance)) * Math.Exp(Jitter * random.NextNormal());
        }
    }

    /// <summary>Takes up to so many steps. False once the variances have settled.</summary>
    public bool Learn(IColumns<T> a, Block<T> y, double? noiseVariance, int steps)
    {
        double power = y.SquaredNorm() / y.Columns / y.Rows;
        double noise = Math.Max(noiseVariance ?? (GuessedNoiseShare * power), LeastNoiseShare * power);
        for (int step = 0; step < steps; step++)
        {
            context.CountIteration();
            if (!context.MayGoOn || Update(a, y, noise) < Settled)
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>All the groups, the largest variance first, in new scratch.</summary>
    public Span<int> Ranking()
    {
        Span<int> order = context.Workspace.Span<int>(groups.Count);
        Ordering.Descending(_variances, order, context.Workspace);
        return order;
    }

    private Span<int> LivingGroups()
    {
        Span<int> living = context.Workspace.Span<int>(groups.Count);
        double faded = Faded * TensorPrimitives.Max<double>(_variances);
        int count = 0;
        for (int group = 0; group < groups.Count; group++)
        {
            _variances[group] = _variances[group] > faded && groups[group].Length > 0 ? _variances[group] : 0;
            living[count] = group;
            count += _variances[group] > 0 ? 1 : 0;
        }

        return living[..count];
    }

    // Multiplies each variance by how well the group's whitened columns line up with the whitened signal's subspace. Returns their relative change.
    private double Update(IColumns<T> a, Block<T> y, double noise)
    {
        (LinearAlgebra<T> algebra, Workspace workspace) = (context.Algebra, context.Workspace);
        using Workspace.Scope scope = workspace.Open();
        Span<int> living = LivingGroups(), columns = groups.ColumnsOf(living, workspace);
        Block<T> atoms = a.Atoms(columns, workspace);
        for (int i = 0; i < columns.Length; i++)
        {
            Vectors.Scale(atoms.Row(i), Math.Sqrt(_variances[groups.Of(columns[i])]));
        }

        Block<T> covariance = algebra.Gram(atoms, Adjoint.Left);
        covariance.AddToDiagonal(noise);
        if (columns.IsEmpty || !algebra.Cholesky(covariance))
        {
            return 0;
        }

        Block<T> whitened = workspace.AdjointOf(atoms), signal = workspace.CopyOf(y);
        algebra.Solve(covariance, whitened, adjoint: true);
        algebra.Solve(covariance, signal, adjoint: true);
        Span<T> lengths = workspace.Span<T>(columns.Length), aligned = workspace.Span<T>(columns.Length);
        ColumnKernels.SumSquares(whitened, lengths);
        ColumnKernels.SumSquares(algebra.Product(Subspace.Even(workspace.AdjointOf(signal), algebra), whitened), aligned);

        (double change, double total, int at) = (0, 0, 0);
        foreach (int group in living)
        {
            int size = groups[group].Length;
            double length = Scalar.Real(TensorPrimitives.Sum<T>(lengths.Slice(at, size)));
            double next = length > 0 ? _variances[group] * Scalar.Real(TensorPrimitives.Sum<T>(aligned.Slice(at, size))) / (y.Columns * length) : 0;
            (change, total, _variances[group], at) = (change + Math.Abs(next - _variances[group]), total + next, next, at + size);
        }

        context.Trace?.Optimality.Add((context.Iterations, change / total));
        return change / total;
    }
}
