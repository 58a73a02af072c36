using System.Diagnostics;
using System.Text;
using nietras.SeparatedValues;

namespace Owl.Perf.Reports;

/// <summary>The installed tool as a whole: its cold start, very tall and very wide files, CSV speed, and MPI. It writes up to 4 GB of temporary files.</summary>
internal static class ScaleReport
{
    public static void Print(string owl, string emptyProgram, string smallFile)
    {
        double[] starts = Timing.Medians(3, () => Setup.Output(emptyProgram), () => Setup.Output(owl, "select", smallFile, "--count", "10"));
        Setup.PrintHeading("cold start", "an empty program", "ratio");
        Setup.PrintRow(Timing.Show(starts[1]), Timing.Show(starts[0]), $"{starts[1] / starts[0]:F1}");

        DirectoryInfo folder = Directory.CreateTempSubdirectory("owl-scale-");
        string npy = Path.Combine(folder.FullName, "data.npy"), csv = Path.Combine(folder.FullName, "data.csv");
        Setup.PrintHeading("10 columns from a .npy of", "its size", "time", "peak resident memory");
        foreach ((int rows, int columns) in (ValueTuple<int, int>[])[(200_000, 200), (2_000_000, 200), (200, 50_000), (200, 500_000)])
        {
            WriteNpy(npy, rows, columns);
            (double seconds, long peak) = Watch(owl, "select", npy, "--count", "10");
            Setup.PrintRow($"{rows}×{columns}", $"{8e-6 * rows * columns:F0} MB", Timing.Show(seconds), $"{peak / 1e6:F0} MB");
        }

        WriteCsv(csv);
        double[] reads = Timing.Medians(0, () => ReadWithSep(csv), () => ReadAsTable(csv));
        Setup.PrintHeading("reading a 500 MB CSV", "Sep alone", "ratio");
        Setup.PrintRow(Timing.Show(reads[1]), Timing.Show(reads[0]), $"{reads[1] / reads[0]:F2}");
        double[] ranks = [.. Enumerable.Range(1, 2).Select(count => Watch("mpiexec", "-n", $"{count}", owl, "select", csv, csv, csv, csv, "--count", "10", "--mpi").Seconds)];
        Setup.PrintHeading("four such files, one rank", "two ranks", "ratio");
        Setup.PrintRow(Timing.Show(ranks[0]), Timing.Show(ranks[1]), $"{ranks[0] / ranks[1]:F2}");
        folder.Delete(recursive: true);
    }

    private static (double Seconds, long PeakBytes) Watch(params string[] command)
    {
        (long start, long peak) = (Stopwatch.GetTimestamp(), 0);
        using var process = Process.Start(new ProcessStartInfo(command[0], command[1..]) { RedirectStandardOutput = true })!;
        while (!process.WaitForExit(50))
        {
            process.Refresh();
            peak = Math.Max(peak, process.HasExited ? 0 : process.PeakWorkingSet64);
        }

        return process.ExitCode == 0 ? (Stopwatch.GetElapsedTime(start).TotalSeconds, peak) : throw new InvalidOperationException($"{string.Join(' ', command)} failed.");
    }

    // Noise with a common factor in every tenth column, so that there is something to select.
    private static void WriteNpy(string path, int rows, int columns)
    {
        using FileStream file = File.Create(path);
        IO.Arrays.NpyFormat.WriteHeader<double>(file, rows, columns);
        (var random, double[] row) = (new Solver.Execution.Shuffler(1), new double[columns]);
        for (int i = 0; i < rows; i++)
        {
            double[] factors = [.. Enumerable.Range(0, 10).Select(_ => random.NextNormal())];
            for (int j = 0; j < columns; j++)
            {
                row[j] = factors[j % 10] + random.NextUniform();
            }

            file.Write(System.Runtime.InteropServices.MemoryMarshal.AsBytes<double>(row));
        }
    }

    private static void WriteCsv(string path)
    {
        const int Columns = 50;
        var random = new Random(1);
        byte[] rows = Encoding.ASCII.GetBytes(string.Concat(Enumerable.Range(0, 10_000).Select(_ => string.Join(',', Enumerable.Range(0, Columns).Select(_ => $"{random.Normal():F6}")) + "\n")));
        using FileStream file = File.Create(path);
        file.Write(Encoding.ASCII.GetBytes(string.Join(',', Enumerable.Range(0, Columns).Select(j => $"c{j}")) + "\n"));
        while (file.Length < 500e6)
        {
            file.Write(rows);
        }
    }

    private static void ReadWithSep(string path)
    {
        using SepReader reader = Sep.New(',').Reader().FromFile(path);
        double[] values = new double[reader.Header.ColNames.Count];
        foreach (SepReader.Row row in reader)
        {
            row[..].Parse<double>(values);
        }
    }

    private static void ReadAsTable(string path)
    {
        using var inputs = new Inputs(new ReadOptions());
        using Table table = inputs.Open(path);
        (int[] columns, double[] values) = (table.NumberColumns, new double[Table.ChunkRows(table.Width) * table.Width]);
        while (table.Read<double>(columns, values) > 0)
        {
        }
    }
}
