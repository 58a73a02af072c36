namespace Owl.Lapack;

/// <summary>One place where a native library was looked for.</summary>
/// <param name="Library"><c>mkl</c> or <c>openblas</c>.</param>
/// <param name="Place">A folder, a file, or a name that was given to the system's loader.</param>
/// <param name="Outcome"><c>loaded</c>, or why this place did not serve.</param>
public sealed record BackendProbe(string Library, string Place, string Outcome);
