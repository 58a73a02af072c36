// Usage: dotnet tool restore && dotnet cake [--target NAME]. `dotnet cake --description` lists the targets.
var target = Argument("target", "Test");
var native = MakeAbsolute(Directory(".native"));
const string Solution = "OwlFast.sln";

void Run(string program, string arguments)
{
    int code = StartProcess(program, arguments);
    if (code != 0)
    {
        throw new CakeException($"`{program} {arguments}` ended with code {code}.");
    }
}

bool IsInstalled(DirectoryPath prefix, string package) => GetFiles($"{prefix}/conda-meta/{package}-*.json").Any();

FilePath Micromamba() => Context.Tools.Resolve(IsRunningOnWindows() ? "micromamba.exe" : "micromamba");

int InstallFromCondaForge(DirectoryPath prefix, string packages) =>
    StartProcess(Micromamba(), $"create --yes --quiet --prefix \"{prefix}\" --override-channels --channel conda-forge {packages}");

Task("Native")
    .Description("Installs MKL and OpenBLAS from conda-forge into .native, where micromamba exists.")
    .Does(() =>
{
    if (IsInstalled(native, "mkl") && IsInstalled(native, "libopenblas"))
    {
        return;
    }

    if (Micromamba() is null || InstallFromCondaForge(native, "mkl libopenblas") != 0)
    {
        Warning("MKL was not installed: micromamba is missing or failed. OwlFast falls back to an MKL or OpenBLAS");
        Warning("already on this machine, else to its managed kernels. Tests of an absent library are skipped.");
    }
});

Task("Build")
    .Description("Compiles everything, with the analyzers on and warnings as errors.")
    .Does(() => Run("dotnet", $"build {Solution} --configuration Release"));

Task("Format")
    .Description("Fails if `dotnet format` would change a file.")
    .Does(() => Run("dotnet", $"format {Solution} --verify-no-changes"));

Task("Test")
    .Description("Runs the tests on every backend that is present.")
    .IsDependentOn("Native")
    .IsDependentOn("Build")
    .Does(() => Run("dotnet", $"test {Solution} --configuration Release --no-build --logger trx --results-directory artifacts/test-results"));

RunTarget(target);
