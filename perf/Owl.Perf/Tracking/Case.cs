using System.Reflection;
using BenchmarkDotNet.Attributes;
using BenchmarkDotNet.Running;

namespace Owl.Perf.Tracking;

/// <summary>One benchmark of the suite with its parameters, set up so that it can be called outside BenchmarkDotNet's runner.</summary>
internal sealed class Case : IDisposable
{
    private readonly object _instance;
    private readonly MethodInfo? _cleanup;

    public Case(BenchmarkCase benchmark)
    {
        Descriptor descriptor = benchmark.Descriptor;
        (_instance, _cleanup) = (Activator.CreateInstance(descriptor.Type)!, descriptor.GlobalCleanupMethod);
        foreach (BenchmarkDotNet.Parameters.ParameterInstance parameter in benchmark.Parameters.Items)
        {
            descriptor.Type.GetProperty(parameter.Name)!.SetValue(_instance, parameter.Value);
        }

        descriptor.GlobalSetupMethod?.Invoke(_instance, null);
        Call = descriptor.WorkloadMethod.CreateDelegate<Action>(_instance);
    }

    public static IEnumerable<BenchmarkCase> All =>
        from type in typeof(Case).Assembly.GetExportedTypes()
        from generic in type.GetCustomAttributes<GenericTypeArgumentsAttribute>()
        from benchmark in BenchmarkConverter.TypeToBenchmarks(type.MakeGenericType(generic.GenericTypeArguments)).BenchmarksCases
        select benchmark;

    public Action Call { get; }

    public static string NameOf(BenchmarkCase benchmark) =>
        string.Join('/', [benchmark.Descriptor.WorkloadMethod.Name, benchmark.Descriptor.Type.GenericTypeArguments[0].Name, .. benchmark.Parameters.Items.Select(parameter => parameter.Value)]);

    public void Dispose() => _cleanup?.Invoke(_instance, null);
}
