using System.Runtime.InteropServices;
using Owl.Solver.Criteria;
using Owl.Solver.Fits;

namespace Owl.Solver.Selection;

/// <summary>
/// The fit of a selection among categories of many levels. It keeps no basis: one pass scores every group, and the few that lead are
/// fitted on trial.
/// </summary>
/// <param name="problem">A table that has a <see cref="SelectionProblem{T}.Regression"/>.</param>
/// <param name="ridge">The ridge.</param>
/// <param name="groups">Those of the table's groups that are on offer, under any numbers.</param>
internal sealed class CategoryFit<T>(SelectionProblem<T> problem, Ridge<T> ridge, GroupMap groups) : TrialFit(groups.Largest), ISelectionFit
    where T : unmanaged, INumberBase<T>
{
    private const int MostTrials = 4;

    // A group is not tried unless this many times its estimated gain would lead.
    private const double MostSurprise = 8;

    private const double NearestToTheSpan = 1e-14;

    private readonly SparseRegression<T> _regression = problem.Regression!;
    private readonly List<int> _chosen = [];
    private Regressed<T> _fit = problem.Regression!.Empty;
    private int _capacity = int.MaxValue;
    private int _removed;

    public override ReadOnlySpan<int> Chosen => CollectionsMarshal.AsSpan(_chosen);

    public override Fit Fit => new(_chosen.Count, Locked, _chosen.Sum(Dimensions), _fit.Objective);

    IFit ISelectionFit.Fit => this;

    protected override GroupMap Groups => groups;

    protected override double Negligible => (1e-6 * _fit.Objective) + (Scalar.Epsilon<T>() * problem.TotalSquared);

    public Workspace.Scope Open(int[] units, int capacity, bool exchanges)
    {
        (_capacity, Steps) = (Math.Max(capacity, problem.Roles.Required.Length), 0);
        Restart(units);
        return problem.Algebra.Workspace.Open();
    }

    public void Restart(int[] units) => Set(units, problem.Roles.Required.Length);

    public override void Refresh()
    {
    }

    public override GroupOffer Best(int barred)
    {
        int[] offered = [.. Enumerable.Range(0, groups.Count).Where(group => group != barred && CanTake(group))];
        double[] scores = _regression.Scores(_fit, ridge);

        // A column of numbers that lies close to the span scores far less than it gains. Among levels that evens out.
        bool hasNumbers = _chosen.Count > 0 && Array.Exists(offered, group => groups[group].Length == 1);
        double[] distances = hasNumbers ? _regression.Distances(Units([.. _chosen]), ridge) : [];
        double Score(int group) => groups[group].ToArray().Sum(column => scores[column]);
        double Hope(int group) => groups[group] is [int only] && hasNumbers ? scores[only] / Math.Clamp(distances[only], NearestToTheSpan, 1) : Score(group);
        int[] Ranked(Func<int, double> figure) => [.. offered.OrderByDescending(group => figure(group) - Prices[Dimensions(group)])];
        int[] ranked = Ranked(Score), leaders = [.. ranked.Take(MostTrials).Union(Ranked(Hope).Take(MostTrials))];

        (GroupOffer best, double lead) = (GroupOffer.None, double.NegativeInfinity);
        foreach (int group in leaders.Union(ranked).TakeWhile((_, place) => place < leaders.Length || !best.Exists))
        {
            double price = Prices[Dimensions(group)];
            double gain = (MostSurprise * Hope(group)) - price > lead ? _fit.Objective - FitOf([.. _chosen, group]).Objective : 0;
            (best, lead) = gain - price > lead && gain > Negligible ? (new GroupOffer(group, gain, Dimensions(group)), gain - price) : (best, lead);
        }

        return best;
    }

    public override Removal RemovalOf(int index) =>
        new(index, FitOf([.. _chosen.Where((_, place) => place != index)]).Objective - _fit.Objective, Dimensions(_chosen[index]));

    protected override void Replace(ReadOnlySpan<int> chosen, int locked, int limit)
    {
        int[] wanted = chosen.ToArray();
        _chosen.Clear();
        foreach (int group in wanted.Where(CanTake))
        {
            _chosen.Add(group);
        }

        _fit = FitOf([.. _chosen]);
    }

    protected override bool TryAppend(int group)
    {
        if (!CanTake(group))
        {
            return false;
        }

        _fit = FitOf([.. _chosen, group]);
        _chosen.Add(group);
        return true;
    }

    public override int TakeOut(int index)
    {
        _removed = _chosen[index];
        _chosen.RemoveAt(index);
        _fit = FitOf([.. _chosen]);
        return Dimensions(_removed);
    }

    public override void PutBack() => TryAppend(_removed);

    private bool CanTake(int group) => groups[group].Length > 0 && _chosen.Count < _capacity && !_chosen.Contains(group);

    // The centred levels of a category add up to zero.
    private int Dimensions(int group) => Math.Max(1, groups[group].Length - (ridge.IsZero && problem.IsCentred ? 1 : 0));

    private Regressed<T> FitOf(int[] chosen) => _regression.Roughly(Units(chosen), ridge, _fit);

    private int[] Units(int[] chosen) => Array.ConvertAll(chosen, group => problem.Groups.Of(groups[group][0]));
}
