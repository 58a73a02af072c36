namespace Owl.Solver.Proofs;

/// <summary>No r columns explain more of several targets than their r strongest directions do.</summary>
internal sealed class RankBound(Remainder remainder)
{
    // For each rank from 0, the sum of so many eigenvalues.
    private double[] _sums = [];

    public bool Exists { get; private set; }

    public void Clear() => Exists = false;

    public void Compute(LinearAlgebra<double> algebra)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        int targets = remainder.Table.TargetCount;
        Block<double> gram = algebra.Workspace.Matrix<double>(targets, targets);
        Span<double> sums = Buffers.Ensure(ref _sums, targets + 1);
        remainder.TargetGram().CopyTo(gram.Flat);
        algebra.Eigenvalues(gram, sums[1..]);
        (sums[0], Exists) = (0, true);
        for (int rank = 1; rank <= targets; rank++)
        {
            sums[rank] = sums[rank - 1] + Math.Max(0, sums[rank]) + remainder.Table.Rounding;
        }
    }

    /// <summary>The most that so many units can gain.</summary>
    public double Gain(int units) => Exists ? _sums[(int)Math.Min((long)units * remainder.Table.Units.Largest, remainder.Table.TargetCount)] : double.PositiveInfinity;
}
