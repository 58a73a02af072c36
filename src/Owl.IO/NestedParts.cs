namespace Owl.IO;

/// <summary>Chooses among matrices that lie inside groups or structs, and are named by their paths.</summary>
internal static class NestedParts
{
    /// <summary>As <see cref="Parts.Choose"/>. To name a group is to choose among what it holds, and a path that ends in X counts as X.</summary>
    public static string Choose(string source, string kind, string[] paths, string? wanted, char separator)
    {
        string[] candidates = wanted is null ? paths : Array.FindAll(paths, path => path.StartsWith(wanted + separator, StringComparison.Ordinal));
        if (wanted is not null && (candidates.Length == 0 || paths.Contains(wanted)))
        {
            return Parts.Choose(source, kind, paths, wanted);
        }

        string[] namedX = Array.FindAll(candidates, path => path.Split(separator)[^1] == "X");
        if (namedX.Length == 1)
        {
            return namedX[0];
        }

        // The advice must not repeat the group, which the source ends with.
        return wanted is null || candidates.Length == 1 ? Parts.Choose(source, kind, candidates, null) : Parts.Choose(source, kind, candidates, wanted);
    }
}
