// The last release. CheckRelease, tests/Owl.Tests/Release and tests/python/test_release.py hold the working tree to it.
string Released = System.IO.File.ReadAllText("build/released.txt").Trim();

// A shallow clone lacks the commit.
void FetchRelease()
{
    if (DirectoryExists(".git") && StartProcess("git", $"cat-file -e {Released}^{{commit}}") != 0)
    {
        StartProcess("git", "fetch --quiet --unshallow");
    }
}

DirectoryPath CheckOutRelease(DirectoryPath scratch)
{
    FetchRelease();
    Run("git", $"archive --output \"{scratch}/release.zip\" {Released}");
    Unzip($"{scratch}/release.zip", scratch.Combine("release"));
    return scratch.Combine("release");
}

// Each page's examples, in their order, as one statement. In a lambda, their names may hide those that they are given.
string[] CSharpExamples(DirectoryPath tree) =>
[
    .. from page in GetFiles($"{tree}/docs/*.md").Append(new FilePath($"{tree}/README.md"))
       let examples = System.IO.File.ReadAllText(page.FullPath).Split("```csharp").Skip(1).Select(rest => rest.Split("```")[0])
       where examples.Any()
       select $"new Action(() => {{{string.Concat(examples)}Console.WriteLine(\"{page.GetFilename()} ran\"); }})();",
];

Task("CheckRelease")
    .Description("Compiles and runs the C# that the last release's manual shows, and its samples, on the libraries of the working tree.")
    .Does(() => InScratchFolder(scratch =>
{
    DirectoryPath release = CheckOutRelease(scratch);
    DeleteDirectory(release.Combine("src"), new DeleteDirectorySettings { Recursive = true });
    CopyDirectory("src", release.Combine("src"));
    CopyFiles("Directory.*.props", release);
    CopyDirectory("tests/Manual", release.Combine("tests/Manual"));
    System.IO.File.AppendAllLines($"{release}/tests/Manual/Program.cs", CSharpExamples(release));

    const string Settings = "--configuration Release --verbosity quiet -p:RunAnalyzers=false -p:TreatWarningsAsErrors=false";
    Expect("dotnet", $"run --project tests/Manual {Settings}", release, "The names hold", "library.md ran", "README.md ran");
    Run("dotnet", $"run --project samples/Classifier {Settings}", release);
    Run("dotnet", $"run --project samples/Fourier {Settings}", release);
    Run("dotnet", $"build samples/Service {Settings}", release);
}));

Task("RecordRelease")
    .Description("Records what the last release's tool stores and prints, for the tests in tests/Owl.Tests/Release.")
    .IsDependentOn("Native")
    .Does(() => InScratchFolder(scratch =>
{
    DirectoryPath release = CheckOutRelease(scratch), tests = Root.Combine("tests/Owl.Tests/Release"), copy = scratch.Combine("data");
    Run("dotnet", "build src/Owl.Cli --configuration Release --verbosity quiet -p:RunAnalyzers=false", release);
    Environment.SetEnvironmentVariable("OWL_NATIVE_DIR", Native.FullPath);
    IEnumerable<string> Commands(string file) => System.IO.File.ReadLines($"{tests}/{file}").Where(line => !line.StartsWith('#'));
    string Arguments(string command) => $"\"{release}/artifacts/bin/Owl.Cli/release/owl.dll\" {command.Replace("@", "").TrimStart('~')}";

    // A file that an earlier release stored must stay as it wrote it.
    foreach (string command in Commands("stored.txt").Where(command => !FileExists($"{tests}/Data/{command.Split('@')[^1]}")))
    {
        Run("dotnet", Arguments(command), tests.Combine("Data"));
    }

    CopyDirectory(tests.Combine("Data"), copy);
    List<string> answers = [];
    foreach (string command in Commands("commands.txt"))
    {
        string[] Files() => [.. GetFiles($"{copy}/*").Select(file => file.GetFilename().FullPath)];
        string[] before = Files();
        var settings = new ProcessSettings { Arguments = Arguments(command), WorkingDirectory = copy, RedirectStandardOutput = true };
        int code = StartProcess("dotnet", settings, out IEnumerable<string> lines);
        string output = string.Join("\n", lines);

        // What info finds is this machine's. Only its fields are a promise.
        output = command == "info" || command == "--version" ? "" : output;
        output = System.Text.RegularExpressions.Regex.Replace(output, "\"place\":\"[^\"]*\"", "\"place\":\"\"");
        answers.Add(System.Text.Json.JsonSerializer.Serialize(
            new { command, code, files = Files().Except(before).Order(), output },
            new System.Text.Json.JsonSerializerOptions { Encoder = System.Text.Encodings.Web.JavaScriptEncoder.UnsafeRelaxedJsonEscaping }));
    }

    System.IO.File.WriteAllLines($"{tests}/answers.jsonl", answers);
}));
