namespace Owl.Solver.Criteria;

/// <summary>
/// The upper tail of the F distribution, which with infinite freedom below is χ² over its freedom. It is the saddlepoint
/// approximation of Barndorff-Nielsen, whose relative error stays small however far out the tail is.
/// </summary>
internal static class Tails
{
    // The logarithm of a ratio is kept between this share of its spread, where the approximation is 0/0, and this size.
    private const double Nearest = 1e-2;
    private const double Farthest = 300;

    /// <summary>The ratio that chance passes once in e to the power of the level.</summary>
    /// <param name="freedom">Of the numerator.</param>
    /// <param name="below">Of the denominator. It may be infinite.</param>
    /// <param name="level">In nats.</param>
    public static double Limit(double freedom, double below, double level)
    {
        const int MostSteps = 30;
        double spread = Math.Sqrt((2 / freedom) + (2 / below)), log = Math.Log(1 + (spread * Math.Sqrt(2 * level)) + (2 * level / freedom));
        for (int step = 0; step < MostSteps; step++)
        {
            (double surprise, double slope) = Surprise(log, freedom, below);
            double next = Math.Clamp(log + ((level - surprise) / slope), Math.Max(log / 2, Nearest * spread), Farthest);
            (bool hasSettled, log) = (Math.Abs(next - log) < 1e-3 * spread, next);
            if (hasSettled)
            {
                break;
            }
        }

        return Math.Exp(log);
    }

    /// <summary>Minus the logarithm of the chance of a larger ratio. By chance, it has the exponential distribution.</summary>
    public static double SurpriseOf(double ratio, double freedom, double below)
    {
        double spread = Math.Sqrt((2 / freedom) + (2 / below)), log = Math.Log(ratio);
        double normal = Deviate(Math.CopySign(Math.Clamp(Math.Abs(log), Nearest * spread, Farthest), log), freedom, below).Normal;
        double surprise = NormalTail(Math.Abs(normal)).Surprise;
        return normal > 0 ? surprise : -Math.Log(1 - Math.Exp(-surprise));
    }

    /// <summary>The logarithm of the number of ways to choose so many of these, by Stirling's series.</summary>
    public static double LogChoices(double choices, int chosen)
    {
        static double LogFactorial(double n) => ((n + 0.5) * Math.Log(n + 1)) - n - 1 + (0.5 * Math.Log(Math.Tau)) + (1 / (12 * (n + 1)));
        return chosen >= choices ? 0 : chosen == 1 ? Math.Log(choices) : LogFactorial(choices) - LogFactorial(chosen) - LogFactorial(choices - chosen);
    }

    // Minus the logarithm of the tail beyond a ratio above 1, and about its slope in the ratio's logarithm.
    private static (double Surprise, double Slope) Surprise(double log, double freedom, double below)
    {
        (double normal, double slope) = Deviate(log, freedom, below);
        (double surprise, double hazard) = NormalTail(Math.Max(0, normal));
        return (surprise, hazard * slope);
    }

    // The normal deviate with the same tail, and about its slope.
    private static (double Normal, double Slope) Deviate(double log, double freedom, double below)
    {
        double excess = Math.Exp(log) - 1, share = freedom / (freedom + below);
        double deviance = (share < 1e-9 ? freedom * excess : (freedom + below) * Math.Log(1 + (share * excess))) - (freedom * log);
        double score = excess / (1 + (share * excess)) * Math.Sqrt(freedom * (1 - share) / 2), root = Math.CopySign(Math.Sqrt(deviance), log);
        return (root + (Math.Log(score / root) / root), score / root * Math.Sqrt(freedom * (1 - share) / 2));
    }

    // With the density over the tail, in the form of Börjesson and Sundberg.
    private static (double Surprise, double Hazard) NormalTail(double normal)
    {
        double hazard = (0.661 * normal) + (0.339 * Math.Sqrt((normal * normal) + 5.51));
        return ((normal * normal / 2) + Math.Log(hazard * Math.Sqrt(Math.Tau)), hazard);
    }
}
