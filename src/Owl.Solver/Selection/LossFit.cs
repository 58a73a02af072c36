using Owl.Solver.Criteria;
using Owl.Solver.Execution;
using Owl.Solver.Fits;
using Owl.Solver.Losses;
using Owl.Solver.Operators;

namespace Owl.Solver.Selection;

/// <summary>
/// The fit of a selection under a likelihood. One pass finds the groups with the steepest gradients, the loss's second-order model
/// ranks those, and Newton's method refits. What stands for the squared residual is twice the objective.
/// </summary>
internal sealed class LossFit : TrialFit
{
    // So many groups are ranked, and more for each that is to be added.
    private const int FewestOffered = 64;
    private const int OfferedPerAddition = 4;

    // That model is rough, so for an exchange its first few are fitted.
    private const int MostTrials = 3;

    private readonly Parts _parts;
    private readonly Candidates _units;
    private readonly double _ridge;
    private readonly Clock _clock;

    private int[] _chosen = [];
    private (int[] Chosen, Scorer Model) _former;
    private (int Group, Scorer Model)? _tried;

    /// <summary>It starts from the required groups, or from where an earlier one stood.</summary>
    public LossFit(Parts parts, Candidates units, double ridge, Clock clock, (int[] Units, Scorer Model)? start = null)
        : base(units.Groups.Largest)
    {
        (_parts, _units, _ridge, _clock, Model) = (parts, units, ridge, clock, start?.Model ?? parts.Empty);
        _former = ([], Model);
        Set(start?.Units ?? units.Required, units.Required.Length);
    }

    public Scorer Model { get; private set; }

    /// <summary>That of each refit. See <see cref="RidgeFit"/>.</summary>
    public double Tolerance { get; set; } = RidgeFit.Rough;

    public override ReadOnlySpan<int> Chosen => _chosen;

    public override Fit Fit => new(_chosen.Length, Locked, Model.Columns.Length, 2 * Model.Objective);

    protected override GroupMap Groups => _units.Groups;

    protected override double Negligible => 1e-6 * Fit.SquaredResidual;

    protected override bool MayExchange => !_clock.IsUp;

    /// <summary>The next count at which a greedy search refits. Until then the second-order model is close enough.</summary>
    public static int NextRefit(int count) => count + 1 + (count / 3);

    /// <summary>Adds the best groups in turn, up to so many in all. False if it finds too few.</summary>
    public bool TryGrow(int count)
    {
        while (_chosen.Length < count && (_chosen.Length == 0 || !_clock.IsUp) && Propose(Math.Min(count, NextRefit(_chosen.Length)) - _chosen.Length, barred: -1, areRivals: false) is [_, ..] added)
        {
            Steps += added.Length;
            Set([.. _chosen, .. added], Locked);
        }

        return _chosen.Length >= count;
    }

    public override void Refresh() => Model = Refit(_chosen);

    public override GroupOffer Best(int barred)
    {
        (GroupOffer best, double lead) = (GroupOffer.None, double.NegativeInfinity);
        foreach (int group in Propose(MostTrials, barred, areRivals: true))
        {
            Scorer model = Refit([.. _chosen, group]);
            var offer = new GroupOffer(group, 2 * (Model.Objective - model.Objective), Groups[group].Length);
            if (offer.Gain - Prices[offer.Directions] > lead)
            {
                (best, lead, _tried) = (offer, offer.Gain - Prices[offer.Directions], (group, model));
            }
        }

        return best;
    }

    public override Removal RemovalOf(int index) =>
        new(index, 2 * (Refit([.. _chosen[..index], .. _chosen[(index + 1)..]]).Objective - Model.Objective), Groups[_chosen[index]].Length);

    protected override void Replace(ReadOnlySpan<int> groups, int locked, int limit) => Become(groups.ToArray());

    protected override bool TryAppend(int group)
    {
        bool isOffered = !_chosen.Contains(group) && _units.Free.BinarySearch(group) >= 0;
        if (isOffered)
        {
            Become([.. _chosen, group], _tried?.Group == group ? _tried.Value.Model : null);
        }

        return isOffered;
    }

    public override int TakeOut(int index)
    {
        int[] rest = [.. _chosen[..index], .. _chosen[(index + 1)..]];
        _former = ([.. rest, _chosen[index]], Model);
        Become(rest);
        return Groups[_former.Chosen[^1]].Length;
    }

    public override void PutBack() => Become(_former.Chosen, _former.Model);

    private void Become(int[] chosen, Scorer? model = null) => (Model, _chosen, _tried) = (model ?? Refit(chosen), chosen, null);

    private Scorer Refit(int[] chosen) => _parts.Refit(Model.On(Groups.ColumnsOf(chosen)), _ridge, Tolerance);

    // So many groups in the order that they would be added or, if they are rivals for one place, of their gains.
    private int[] Propose(int wanted, int barred, bool areRivals)
    {
        using Workspace.Scope scope = _parts.Algebra.Workspace.Open();
        _parts.MoveTo(Model);
        int[] offered = Steepest(FewestOffered + (OfferedPerAddition * wanted), barred), columns = Groups.ColumnsOf([.. _chosen, .. offered]), firsts = new int[offered.Length];
        bool IsProjected(int unit) => Groups[unit].Length <= GainModel.LargestProjected;
        int[] projected = [.. Enumerable.Range(0, Model.Columns.Length).Where(place => IsProjected(Groups.Of(columns[place])))];
        int room = wanted * Math.Min(Groups.Largest, GainModel.LargestProjected);
        GainModel[] gains = Array.ConvertAll(_parts.All, part => new GainModel(part.Set, part.Expansion, columns, _ridge / part.Share, projected, room));
        for (int place = 0, first = Model.Columns.Length; place < offered.Length; first += Groups[offered[place++]].Length)
        {
            firsts[place] = first;
        }

        List<int> added = [];
        while (added.Count < wanted)
        {
            (int best, double most) = (-1, double.NegativeInfinity);
            for (int place = 0; place < offered.Length; place++)
            {
                (best, most) = Excess(gains, firsts[place], Groups[offered[place]].Length) is var excess && excess > most && !added.Contains(offered[place]) ? (place, excess) : (best, most);
            }

            added.AddRange(best < 0 ? [] : [offered[best]]);
            if (best < 0 || added.Count == wanted || !(areRivals || IsProjected(offered[best])))
            {
                break;
            }

            Array.ForEach(gains, own => own.Add(firsts[best], areRivals ? 0 : Groups[offered[best]].Length));
        }

        return [.. added];
    }

    // It is minus infinity if the columns are new to no part.
    private double Excess(GainModel[] gains, int first, int count)
    {
        double sum = double.NegativeInfinity;
        for (int part = 0; part < gains.Length; part++)
        {
            double own = _parts.All[part].Share * gains[part].Excess(first, count);
            sum = double.IsNegativeInfinity(sum) ? own : double.IsNegativeInfinity(own) ? sum : sum + own;
        }

        return sum;
    }

    private int[] Steepest(int most, int barred)
    {
        if (_units.Free.Length <= most + _chosen.Length)
        {
            return [.. _units.Free.Except([.. _chosen, barred])];
        }

        (double[] slopes, int[] steepest, double[] sizes, double curvature) = (_units.Slopes(_ridge), new int[most], _units.Sizes, _parts.Curvature);
        Array.ForEach(barred < 0 ? _chosen : [.. _chosen, barred], unit => slopes[unit] = 0);
        var leaders = new Leaders(new double[most], steepest, floor: 0);
        foreach (int unit in _units.Free)
        {
            double length = (Groups.AreSingles ? 1 : Groups[unit].Length) * (_ridge + (curvature * sizes[unit] * sizes[unit]));
            if (slopes[unit] > leaders.Bar * length)
            {
                leaders.Add(slopes[unit] / length, unit);
            }
        }

        return steepest[..leaders.Count];
    }
}
