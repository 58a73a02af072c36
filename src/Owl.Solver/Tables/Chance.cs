namespace Owl.Solver.Tables;

/// <summary>The level of every test in this folder, and the limits that follow from it.</summary>
internal static class Chance
{
    public const double FalseAlarm = 0.02;

    /// <summary>About the value that a standard normal variable passes with this small chance.</summary>
    public static double NormalLimit(double chance)
    {
        double squared = -2 * Math.Log(chance);
        return Math.Sqrt(squared - Math.Log(2 * Math.PI * squared));
    }

    /// <summary>The same for χ², by Wilson and Hilferty's cube.</summary>
    public static double SquaresLimit(int freedom, double chance)
    {
        double spread = 2.0 / (9 * freedom);
        return freedom * Math.Pow(1 - spread + (NormalLimit(chance) * Math.Sqrt(spread)), 3);
    }
}
