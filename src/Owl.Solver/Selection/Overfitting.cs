namespace Owl.Solver.Selection;

/// <summary>How much of the noise a least-squares selection fits.</summary>
internal static class Overfitting
{
    // A fit is plainly too good once chance has taken this share off its squared error.
    private const double PlainShare = 0.25;

    private const double FalseAlarm = 0.01;

    // A share of the squared error on new rows, which is 1% of the error itself.
    private const double NegligibleShare = 0.02;

    /// <summary>
    /// Whether a ridge could lower the error on new rows noticeably. Least squares on the best k of N columns adds at most about
    /// k(1 + 2 ln(N/k))/n of the noise's variance to it, and a ridge can take off no more than that.
    /// </summary>
    /// <param name="count">The units to choose.</param>
    /// <param name="candidates">Those on offer.</param>
    /// <param name="columnsPerUnit">The most columns that one has.</param>
    /// <param name="samples">The effective number of rows.</param>
    public static bool CanMatter(int count, int candidates, int columnsPerUnit, double samples) =>
        count * (columnsPerUnit + (2 * Math.Log(Math.Max(1, (double)candidates / count)))) > NegligibleShare * samples;

    /// <summary>
    /// The most that a least-squares fit's squared error can grow by on new rows. Of C sets of columns, the luckiest leaves
    /// about C^(−2/f) of the noise in its f degrees of freedom, and fitting shrinks the error by f/n as it raises that of new rows.
    /// </summary>
    /// <param name="count">The chosen columns.</param>
    /// <param name="candidates">Those on offer.</param>
    /// <param name="samples">The effective number of rows.</param>
    public static double MostOptimism(int count, int candidates, double samples)
    {
        double freedom = samples - 1 - count, logSets = Enumerable.Range(0, count).Sum(i => Math.Log((candidates - i) / (i + 1.0)));
        return freedom < 1 ? double.PositiveInfinity : Math.Exp(2 * (logSets - Math.Log(FalseAlarm)) / freedom) * Math.Pow(samples / freedom, 2);
    }

    /// <summary>The notice for a fit that nothing has tuned, if it has so many columns that it needs one.</summary>
    public static string? OfTooManyColumns(int count, long samples) =>
        count > 1 && 2 * count >= samples ? $"{count} columns on only {samples} samples can fit almost anything, so the error is optimistic." : null;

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
