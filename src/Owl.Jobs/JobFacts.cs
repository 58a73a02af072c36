using Owl.Lapack;

namespace Owl.Jobs;

/// <summary>What the JSON says of a job beside its answer.</summary>
/// <param name="Method">The one that was asked for.</param>
/// <param name="Backend">Likewise.</param>
/// <param name="Seconds">From numbers in memory to the answer.</param>
internal readonly record struct JobFacts(SolverMethod Method, Backend Backend, double Seconds);
