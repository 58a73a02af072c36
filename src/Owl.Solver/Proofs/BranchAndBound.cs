using Owl.Solver.Execution;

namespace Owl.Solver.Proofs;

/// <summary>Rules out every subset that is no better than the best so far. Each thread dives into the branch with the lowest bound.</summary>
internal sealed class BranchAndBound(ProofTable table, int count, Frontier frontier, Clock clock, Backend backend) : ITeamWork
{
    /// <summary>The gap at which a subset counts as proved.</summary>
    public const double ProvedGap = 1e-4;

    // A few milliseconds. Longer dives cost less in all, and shorter ones raise the lowest bound sooner.
    private const double WorkOfADive = 1e7;

    // Past this, a gap that counts as proved is closed no further.
    private const double WorkOnTies = 1e9;

    private const long ScratchBytes = 1 << 20;

    private volatile bool _hasEnded;

    /// <summary>Called after each of the dives of the caller's thread.</summary>
    public Action? Dived { get; init; }

    public void Run(int part, int parts)
    {
        using var algebra = new LinearAlgebra<double>(backend, ScratchBytes + (Sizes.Bytes<double>(table.Width + (2L * table.Dimension)) * 2), 1);
        var dive = new Dive(table, count, frontier, clock, algebra);
        algebra.Watch(new Alarm(clock));
        try
        {
            while (!_hasEnded && !frontier.IsEmpty && !clock.IsUp && (dive.Work < WorkOnTies || frontier.Gap > ProvedGap))
            {
                if (frontier.Take() is { } branch)
                {
                    // As the memory for branches runs out, dives get longer, until they hand nothing back.
                    dive.Run(branch, WorkOfADive / Math.Pow(frontier.Vacancy, 2));
                    frontier.Close(branch);
                }

                (part == 0 ? Dived : null)?.Invoke();
            }
        }
        catch (OperationCanceledException) when (clock.IsUp)
        {
            // The branch was not closed, so its bound still counts.
        }
        finally
        {
            _hasEnded = true;
        }
    }
}
