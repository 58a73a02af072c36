namespace Owl.Solver.Tables;

/// <summary>
/// Finds the columns that only number the rows. A grid of doses may hold the very same numbers, so their values alone never
/// decide: it takes a name that says so, or targets that were sorted before the rows were numbered.
/// </summary>
internal static class Identifiers
{
    public static bool IsNamedSo(string name) =>
        name.ToUpperInvariant() is "ID" or "ID_REF" or "INDEX" or "ROW" or "UNNAMED: 0" or [.., '_' or ' ' or '.' or '-', 'I', 'D']
        || name is [.., >= 'a' and <= 'z', 'I', 'd' or 'D'];

    public static int[] Find(RowSample sample, IEnumerable<int> features, int[] targets, Func<int, string> nameOf)
    {
        HashSet<double> seen = [];
        bool IsOne(int column)
        {
            sample.Alarm?.Check();
            seen.Clear();
            bool isNamed = IsNamedSo(nameOf(column));
            if (!sample.Entries(column).All(entry => double.IsInteger(entry.Value) && (seen.Add(entry.Value) || isNamed)))
            {
                return false;
            }

            // One zero may be left unstored.
            bool isDistinct = seen.Count >= Math.Max(2, sample.Rows - 1);
            if (!isDistinct && !isNamed)
            {
                return false;
            }

            double[] numbers = sample.Column(column);
            return (isNamed && isDistinct)
                || (targets.Length == 0 ? isDistinct && AreDealtOut(numbers, sample.AllRows) && numbers.Min() is 0 or 1
                    : (isNamed ? seen.Count > 2 : AreDealtOut(numbers, sample.AllRows)) && targets.Any(target => Sorts(numbers, sample.Column(target))));
        }

        return [.. features.Where(column => sample.MayBeWhole?.Invoke(column) != false && IsOne(column))];
    }

    // Whether so many measurements in so small a range would surely have had a tie. A sample of a tall table is too thin to show that.
    private static bool AreDealtOut(double[] numbers, long allRows)
    {
        double range = numbers.Max() - numbers.Min() + 1, expectedTies = numbers.Length * (numbers.Length - 1.0) / (2 * range);
        return Math.Exp(-expectedTies) < Chance.FalseAlarm || (allRows > numbers.Length && range <= 2 * allRows);
    }

    private static bool Sorts(double[] numbers, double[] target)
    {
        (double Number, double Value)[] rows = [.. numbers.Zip(target).Where(row => !double.IsNaN(row.Second)).DistinctBy(row => row.First).Order()];
        (double Run, double Rise)[] steps = [.. rows.Zip(rows.Skip(1), (row, next) => (next.Number - row.Number, next.Value - row.Value))];
        bool isMonotone = Array.TrueForAll(steps, step => step.Rise >= 0) || Array.TrueForAll(steps, step => step.Rise <= 0);
        return ComesInBlocks([.. rows.Select(row => row.Value)]) || (isMonotone && RisesAsSortedDraws(steps));
    }

    // In long blocks, rows that are n apart differ n times as often as neighbours do. Responses to a dose differ about as often at either distance.
    private static bool ComesInBlocks(double[] values)
    {
        const int Lag = 8;
        int Changes(int lag) => values.Zip(values.Skip(lag)).Count(pair => pair.First != pair.Second);
        return 2 * Changes(Lag) > (1 + Lag) * Changes(1);
    }

    // The gaps between sorted draws are independent and exponential, so |a − b|/(a + b) of two is uniform. A curve's are more alike.
    private static bool RisesAsSortedDraws((double Run, double Rise)[] steps)
    {
        double unit = steps.Select(step => step.Run).DefaultIfEmpty().Min();
        double Contrast((double Run, double Rise) step, (double Run, double Rise) next)
        {
            // A step that passes over rows has averaged their gaps.
            (double a, double b) = (step.Rise / step.Run, next.Rise / next.Run);
            return Math.Abs((a - b) / (a + b)) / Math.Sqrt(((unit / step.Run) + (unit / next.Run)) / 2);
        }

        double[] contrasts = [.. steps.Zip(steps.Skip(1), Contrast).Where(double.IsFinite)];
        return contrasts.Length > 0 && contrasts.Average() > 0.5 - (Chance.NormalLimit(Chance.FalseAlarm) / Math.Sqrt(12 * contrasts.Length));
    }
}
