namespace Owl.Solver.Selection;

/// <summary>The values of α at which ℓ2,1 is minimised, whatever the loss.</summary>
internal static class Alphas
{
    /// <summary>From one α to the next, on the way to one that is wanted or in a search for the best. A finer grid predicts no better.</summary>
    public const double Ratio = 0.75;

    // By then the penalty hardly moves the model.
    private const int MostSteps = 48;

    /// <summary>The falling values that lead to the one that a recipe or the options ask for. It comes last.</summary>
    /// <param name="recipe">It may have a share of the largest.</param>
    /// <param name="options">Or they have α, or a path.</param>
    /// <param name="largest">The least α at which no column is chosen.</param>
    public static double[] For(Recipe recipe, SelectionOptions options, double largest)
    {
        largest = largest > 0 ? largest : 1;
        if (options.PathSteps is { } steps)
        {
            return [.. Enumerable.Range(0, steps).Select(step => largest * Math.Pow(options.PathEnd, step / (steps - 1.0)))];
        }

        double last = options.Alpha ?? (recipe.AlphaShare!.Value * largest);
        return [.. Enumerable.Range(1, MostSteps).Select(step => largest * Math.Pow(Ratio, step)).TakeWhile(alpha => alpha > last / Math.Sqrt(Ratio)), last];
    }
}
