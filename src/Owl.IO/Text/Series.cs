namespace Owl.IO.Text;

/// <summary>Patterns that names and ids have, and measurements seldom do.</summary>
internal static class Series
{
    private const double StepTolerance = 1e-6;

    /// <summary>How many values there are, if they only rise or only fall, and else 0. Rounding may make neighbours equal, and those count once.</summary>
    public static int InOrder(IEnumerable<double> values) =>
        Steps(values).All(step => step >= 0) || Steps(values).All(step => step <= 0) ? 1 + Steps(values).Count(step => step != 0) : 0;

    /// <summary>The distance from each to the next, if that is always the same and not zero.</summary>
    public static double? Step(IEnumerable<double> values)
    {
        double first = Steps(values).FirstOrDefault();
        return first != 0 && Steps(values).All(step => Math.Abs(step - first) <= StepTolerance * Math.Abs(first)) ? first : null;
    }

    public static IEnumerable<double> Steps(IEnumerable<double> values) => values.Zip(values.Skip(1), (before, after) => after - before);
}
