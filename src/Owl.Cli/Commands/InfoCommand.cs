using System.Runtime.InteropServices;
using Owl.Lapack;

namespace Owl.Cli.Commands;

/// <summary>owl info: the version, the processor, and each place where a native library was looked for.</summary>
internal sealed class InfoCommand : Command
{
    public InfoCommand(Terminal terminal)
        : base("info", "Show the version, the processor and the native libraries found.")
    {
        var json = new Option<bool>("--json") { Description = "Print one JSON object." };
        Add(json);
        SetAction(parsed => Print(terminal.Out, parsed.GetValue(json)));
    }

    private static void Print(TextWriter output, bool asJson)
    {
        IReadOnlyList<BackendProbe> probes = Backend.Probe();
        (string version, int bits) = (ThisBuild.Version, ThisBuild.VectorBits);
        Backend[] backends =
        [
            .. probes.Where(probe => probe.Outcome == "loaded").Select(probe => probe.Library == "mkl" ? Backend.Mkl() : Backend.OpenBlas()),
            Backend.Managed,
        ];
        if (asJson)
        {
            output.WriteLine(JsonObjectWriter.ToText(json =>
            {
                json.Add("version", version).Add("runtime", RuntimeInformation.FrameworkDescription).Add("cores", Environment.ProcessorCount).Add("vectorBits", bits);
                json.AddObjects("backends", backends, backend => json.Add("name", backend.Name).Add("version", backend.Version));
                json.AddObjects("search", probes, probe => json.Add("library", probe.Library).Add("place", probe.Place).Add("outcome", probe.Outcome));
            }));
            return;
        }

        output.WriteLine($"OwlFast {version} on {RuntimeInformation.FrameworkDescription}, {RuntimeInformation.RuntimeIdentifier}");
        output.WriteLine($"{Environment.ProcessorCount} cores, {bits}-bit vectors\n\nBackends:");
        foreach (Backend backend in backends)
        {
            output.WriteLine($"  {backend.Name,-9}{backend.Version}".TrimEnd());
        }

        output.WriteLine("\nPlaces tried:");
        foreach (BackendProbe probe in probes)
        {
            output.WriteLine($"  {probe.Library,-9}{probe.Place}: {probe.Outcome}");
        }
    }
}
