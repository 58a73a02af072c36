using Owl.Solver.Execution;

namespace Owl.Solver.Proofs;

/// <summary>One thread's part of a proof. It goes depth first into a branch for a while, and hands what is left of it back to the frontier.</summary>
internal sealed class Dive(ProofTable table, int count, Frontier frontier, Clock clock, LinearAlgebra<double> algebra)
{
    private const int WorkBetweenLooks = 1 << 14;
    private const int WorkOfALeaf = 500;

    private readonly List<Node> _nodes = [];
    private readonly Meter _meter = new();
    private double _mostWork;
    private double _nextLook;

    /// <inheritdoc cref="Meter"/>
    public double Work => _meter.Work;

    /// <summary>Returns after about so much work, or soon after the clock is up.</summary>
    public void Run(Branch branch, double work)
    {
        _mostWork = Work + work;
        NodeAt(0).Open(branch);
        Explore(0, branch.Bound, isFirst: true);
    }

    private Node NodeAt(int depth)
    {
        if (depth == _nodes.Count)
        {
            _nodes.Add(new Node(table, algebra, _meter));
        }

        return _nodes[depth];
    }

    // Each turn takes one unit: the subsets that have it are explored below, and the rest are left to the next turn.
    // A dive's first turn is always taken, so that it hands back less than it was given.
    private void Explore(int depth, double bound, bool isFirst = false)
    {
        (Node node, Node next) = (_nodes[depth], NodeAt(depth + 1));
        Remainder remainder = node.Remainder;
        int room = count - remainder.Chosen.Length;
        for (; room > 1 && remainder.Free.Length > room; isFirst = false)
        {
            bound = Math.Max(bound, node.Tighten(room, frontier.Cutoff));
            if (bound >= frontier.Cutoff)
            {
                return;
            }

            if (remainder.Free.Length <= room)
            {
                break;
            }

            if (!isFirst && MustStop())
            {
                frontier.Add(node.ToBranch(bound));
                return;
            }

            int slot = node.Pick();
            remainder.Remove(slot);
            next.Open(node, [slot], room - 1);
            Explore(depth + 1, bound);
            node.Drop(slot);
            if (node.IsMostlyGone)
            {
                next.Open(node, [], room);
                Explore(depth + 1, bound);
                return;
            }
        }

        Finish(node, next.Remainder, room);
    }

    // There is no choice left, or only that of one unit.
    private void Finish(Node node, Remainder leaf, int room)
    {
        Remainder remainder = node.Remainder;
        if (room == 0 || remainder.Free.Length <= room)
        {
            Try(remainder, leaf, room == 0 ? [] : remainder.Free);
            return;
        }

        ReadOnlySpan<double> gains = table.Units.AreSingles ? node.Gains() : [];
        double needed = remainder.Left - frontier.Cutoff;
        foreach (int slot in remainder.Free)
        {
            if (gains.IsEmpty || gains[slot] > needed)
            {
                Try(remainder, leaf, [slot]);
            }
        }
    }

    // Inner products rule a subset out, and only the columns themselves can make it the best.
    private void Try(Remainder remainder, Remainder leaf, ReadOnlySpan<int> slots)
    {
        algebra.Workspace.Alarm?.Check();
        leaf.Open(remainder, slots, []);
        _meter.Work += WorkOfALeaf;
        if (leaf.Left < frontier.Cutoff && frontier.Cutoff > 0)
        {
            frontier.Offer(leaf.Chosen, table.Objective(leaf.Chosen, algebra.Workspace));
            _meter.Work += 4.0 * table.Dimension * count * (count + table.TargetCount);
        }
    }

    private bool MustStop()
    {
        if (Work >= _nextLook)
        {
            (_nextLook, _mostWork) = (Work + WorkBetweenLooks, clock.IsUp ? 0 : _mostWork);
        }

        return Work >= _mostWork;
    }
}
