using System.Text.RegularExpressions;

namespace Owl.Tests.Architecture;

/// <summary>Each folder of the solver uses only those before it. docs/architecture.md has the same list.</summary>
public sealed partial class LayeringTests
{
    private const string Root = "";

    private static readonly string[] Layers =
        ["Contracts", "Execution", "Operators", "Model", "Criteria", "Fits", "Penalties", "Losses", "Search", "Noise", "Recovery", "Summaries", "Proofs", "Selection", "Tables", "Prediction", Root];

    private static readonly string Solver = Path.Combine(AppContext.BaseDirectory, "..", "..", "..", "..", "src", "Owl.Solver");

    private static readonly Source[] Sources =
    [
        .. from file in Directory.GetFiles(Solver, "*.cs", SearchOption.AllDirectories)
           let name = Path.GetRelativePath(Solver, file)
           select new Source(name, Path.GetDirectoryName(name)!, File.ReadAllText(file)),
    ];

    [Fact]
    public void NoFolderUsesALaterOne()
    {
        Assert.Equal(Layers.Order(), Sources.Select(source => source.Folder).Distinct().Order());
        Assert.Empty(Sources.SelectMany(Trespasses));
    }

    [Theory]
    [InlineData("Model", "using Owl.Solver.Recovery;", "Recovery")]
    [InlineData("Criteria", "var move = new Fits.Move();", "Fits")]
    [InlineData("Selection", "JointSparse.Recover(a, y);", "JointSparse")]
    [InlineData("Selection", "new RecoverySolver<T>(matrix, 1);", "RecoverySolver")]
    [InlineData("Recovery", "DataSummary<T> summary;", "DataSummary")]
    public void AForbiddenUseIsSeen(string folder, string code, string name) =>
        Assert.Contains(name, Assert.Single(Trespasses(new Source("New.cs", folder, code))));

    [Fact]
    public void InternalTypesHaveTheirFoldersNamespace() => Assert.All(
        Sources.Where(source => !IsInRootNamespace(source)),
        source => Assert.Contains($"namespace Owl.Solver.{source.Folder};", source.Text));

    [Fact]
    public void OnlyTheModelAndTheTablesKnowHowAIsStored() => Assert.All(
        Sources.Where(source => source.Folder is "Criteria" or "Fits" or "Penalties" or "Recovery"),
        source => Assert.DoesNotMatch("(Stored|Borrowed)Columns", source.Text));

    private static bool IsInRootNamespace(Source source) =>
        source.Folder is "Contracts" or Root || Declarations().Matches(source.Text).Any(type => type.Value.StartsWith("public", StringComparison.Ordinal));

    // The compiler makes a file name a folder's namespace in order to use it. Types of the root namespace need no such word.
    private static IEnumerable<string> Trespasses(Source source)
    {
        string code = CommentsAndStrings().Replace(source.Text, "");
        string[] later = Layers[(Array.IndexOf(Layers, source.Folder) + 1)..];
        IEnumerable<string> folders = later.Where(folder => folder != Root && Regex.IsMatch(code, $@"Solver\.{folder}\b|(?<![.\w]){folder}\.[A-Z]"));
        IEnumerable<string> types =
            from other in Sources
            where later.Contains(other.Folder) && IsInRootNamespace(other)
            from type in Declarations().Matches(other.Text)
            where Regex.IsMatch(code, $@"(?<![.\w]){type.Groups[1].Value}(<|\.[A-Z])")
            select type.Groups[1].Value;
        return folders.Union(types).Select(name => $"{source.Name} uses {name}");
    }

    [GeneratedRegex(@"^(?:public|internal)[a-z ]* ([A-Z]\w+)", RegexOptions.Multiline)]
    private static partial Regex Declarations();

    [GeneratedRegex(@"//.*|""[^""\n]*""")]
    private static partial Regex CommentsAndStrings();

    private sealed record Source(string Name, string Folder, string Text);
}
