using Owl.Solver.Model;

namespace Owl.Solver.Criteria;

/// <summary>Cheap reasons to question the plain model before a long search under it. A false alarm costs only time.</summary>
internal static class Misspecification<T>
    where T : unmanaged, INumberBase<T>
{
    // Gaussian signals pass the test of their sensors in all but about one of e to this power.
    private const double Level = 1;

    public static bool IsLikely(in Frame<T> frame, in Criterion criterion, LinearAlgebra<T> algebra) =>
        HasLoneSensor(frame, criterion.SignalRank, algebra) || Certificate.IsCrowded(criterion.Statistics, frame.Instance.Design.EffectiveDimension(algebra));

    // A bad sensor or an outlier takes a direction of the signal for itself. Many rows can mimic that, and leave an even residual.
    private static bool HasLoneSensor(in Frame<T> frame, int rank, LinearAlgebra<T> algebra)
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        Block<T> directions = algebra.Workspace.AdjointOf(frame.Spectrum.Reduced(rank));
        for (int i = 0; i < rank; i++)
        {
            Vectors.Scale(directions.Row(i), 1 / frame.Spectrum.Values[i]);
        }

        directions = frame.Instance.Design.Range is { } range ? algebra.Product(directions, range) : directions;
        Span<T> shares = algebra.Workspace.Span<T>(directions.Columns);
        ColumnKernels.SumSquares(directions, shares);
        (double largest, double rest) = (Vectors.Largest<T>(shares), shares.Length - rank);
        double limit = new VarianceTest(frame.Y.Parts * rank, rest / rank).Limit(shares.Length, Level);
        return largest * rest > limit * rank * (1 - largest);
    }
}
