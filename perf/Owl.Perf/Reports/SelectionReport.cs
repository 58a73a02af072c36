namespace Owl.Perf.Reports;

/// <summary>The error at each effort, and whether the owl start was the one that won.</summary>
internal static class SelectionReport
{
    public static void Print(string[] jobs)
    {
        Setup.PrintHeading("data", "count", "bound", "qr", "fast", "normal", "its start", "owl converged", "thorough");
        foreach (string[] job in jobs.Select(text => text.Split('=')))
        {
            string[] files = job[0].Split('+');
            (Matrix<double> data, Matrix<double>? targets) = (MatrixFile.Read<double>(files[0]), files.Length > 1 ? MatrixFile.Read<double>(files[1]) : null);
            foreach (int count in job[1].Split(',').Select(int.Parse))
            {
                SelectionResult Select(Effort effort, SolverMethod method = SolverMethod.Auto) => Features.Select(data, count, null, targets, new SelectionOptions { Effort = effort, Method = method, Ridge = 0 });
                SelectionResult normal = Select(Effort.Normal);
                Setup.PrintRow(
                    Path.GetFileNameWithoutExtension(files[0]), $"{count}", $"{normal.LowerBounds[^1]:F4}", $"{Select(Effort.Fast, SolverMethod.Qr).RelativeError:F4}", $"{Select(Effort.Fast).RelativeError:F4}",
                    $"{normal.RelativeError:F4}", $"{normal.Method}".ToLowerInvariant(), normal.OwlStartConverged ? "yes" : "no", $"{Select(Effort.Thorough).RelativeError:F4}");
            }
        }
    }
}
