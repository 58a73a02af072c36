// The last release. CheckRelease and the tests in tests/Owl.Tests/Release hold the working tree to it.
const string Released = "4f882bc";
string[] Libraries = ["Owl.Spans", "Owl.Lapack", "Owl.Solver", "Owl.IO", "Owl.ML"];

DirectoryPath CheckOutRelease(DirectoryPath scratch)
{
    // A shallow clone lacks the commit.
    if (StartProcess("git", $"cat-file -e {Released}^{{commit}}") != 0)
    {
        Run("git", "fetch --quiet --unshallow");
    }

    Run("git", $"archive --output \"{scratch}/release.zip\" {Released}");
    Unzip($"{scratch}/release.zip", scratch.Combine("release"));
    return scratch.Combine("release");
}

Task("CheckRelease")
    .Description("Fails if a program that was written, or compiled, against the last release would break.")
    .IsDependentOn("Build")
    .Does(() => InScratchFolder(scratch =>
{
    DirectoryPath release = CheckOutRelease(scratch);
    CopyDirectory("tests/Caller", release.Combine("tests/Caller"));
    Run("dotnet", "build tests/Caller --configuration Release --verbosity quiet -p:RunAnalyzers=false", release);
    DirectoryPath caller = release.Combine("artifacts/bin/Caller/release");
    foreach (string library in Libraries)
    {
        // These lines also hold default values and nullability, which matter only to source.
        string[] Listed(DirectoryPath tree) => System.IO.File.ReadAllLines($"{tree}/src/{library}/PublicAPI.Shipped.txt");
        string[] removed = [.. System.IO.File.ReadLines($"{Root}/src/{library}/PublicAPI.Unshipped.txt").Where(line => line.StartsWith("*REMOVED*"))];
        string[] lost = [.. Listed(release).Except(Listed(Root)), .. removed];
        if (lost.Length > 0)
        {
            throw new CakeException($"{library} no longer has what {Released} released: {string.Join("; ", lost)}");
        }

        string before = $"{caller}/{library}.dll", now = $"{Root}/artifacts/bin/{library}/release/{library}.dll";
        Run("dotnet", $"apicompat --left \"{before}\" --right \"{now}\" --enable-rule-cannot-change-parameter-name");
        CopyFile(now, before);
    }

    Expect("dotnet", $"\"{caller}/Caller.dll\" \"{Root}/samples/wdbc.csv\"", scratch, "Every call gave its known answer.");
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
    string Arguments(string command) => $"\"{release}/artifacts/bin/Owl.Cli/release/owl.dll\" {command.Replace("@", "")}";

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
