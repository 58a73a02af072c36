namespace Owl.Solver.Selection;

/// <summary>Tells from the training errors alone whether a least-squares selection has plainly fitted noise.</summary>
internal static class Overfitting
{
    // A fit is plainly too good once chance has taken this share off its squared error.
    private const double PlainShare = 0.25;

    /// <summary>How many of the last columns gain no more than chance would, if together they gain much; otherwise 0.</summary>
    /// <param name="squaredErrors">With no column, the first, the first two, and so on.</param>
    /// <param name="candidates">The columns that could be chosen.</param>
    /// <param name="samples">The rows.</param>
    /// <param name="targets">How many independent targets there are, in effect.</param>
    public static int ChanceColumns(double[] squaredErrors, int candidates, long samples, double targets)
    {
        // The largest of many χ² values, for each of its degrees of freedom.
        double surprise = Math.Log(candidates) / targets;
        double luckiest = 1 + (2 * Math.Sqrt(surprise)) + (2 * surprise);

        int count = squaredErrors.Length - 1, idle = 0;
        double chance = 0;
        for (int kept = count - 1; kept >= 0; kept--)
        {
            chance += luckiest / Math.Max(1, samples - 1 - kept);
            double left = squaredErrors[count] / squaredErrors[kept];
            if (!(left >= Math.Exp(-chance)))
            {
                break;
            }

            idle = left < 1 - PlainShare ? count - kept : idle;
        }

        return idle;
    }
}
