using System.Diagnostics;

namespace Owl.Perf;

/// <summary>Times jobs in turns, so that a noisy machine slows all of them alike and their ratio holds.</summary>
internal static class Timing
{
    private const double ShortestTurn = 2e-3;

    /// <summary>The median seconds of one call of each job.</summary>
    public static double[] Medians(double seconds, params Action[] jobs)
    {
        int[] calls = [.. jobs.Select(job =>
        {
            job();
            int count = 1;
            for (; Seconds(job, count) * count < ShortestTurn; count *= 2)
            {
            }

            return count;
        })];
        List<double>[] times = [.. jobs.Select(_ => new List<double>())];
        for (long start = Stopwatch.GetTimestamp(); times[0].Count < 3 || Stopwatch.GetElapsedTime(start).TotalSeconds < seconds;)
        {
            for (int i = 0; i < jobs.Length; i++)
            {
                times[i].Add(Seconds(jobs[i], calls[i]));
            }
        }

        return [.. times.Select(list => Percentile(list, 50))];
    }

    public static double Seconds(Action job, int calls = 1)
    {
        long start = Stopwatch.GetTimestamp();
        for (int call = 0; call < calls; call++)
        {
            job();
        }

        return (Stopwatch.GetTimestamp() - start) / (double)Stopwatch.Frequency / calls;
    }

    public static double Percentile(IEnumerable<double> values, double percent)
    {
        double[] sorted = [.. values.Order()];
        return sorted[Math.Min(sorted.Length - 1, (int)(sorted.Length * percent / 100))];
    }

    public static string Show(double seconds) => seconds < 1e-6 ? $"{seconds * 1e9:F0} ns" : seconds < 1e-3 ? $"{seconds * 1e6:G3} µs" : seconds < 1 ? $"{seconds * 1e3:G3} ms" : $"{seconds:G3} s";
}
