// Usage: dotnet tool restore && dotnet cake [--target NAME]. `dotnet cake --description` lists the targets.
#load "build/common.cake"
#load "build/native.cake"
#load "build/packages.cake"
#load "build/perf.cake"
#load "build/release.cake"

Task("Native")
    .Description("Installs MKL and OpenBLAS from conda-forge into .native, where micromamba exists.")
    .Does(() =>
{
    if (!TryInstall(Native, "mkl", "libopenblas"))
    {
        Warning("MKL was not installed: micromamba is missing or failed. OwlFast falls back to an MKL or OpenBLAS");
        Warning("already on this machine, else to its managed kernels. Tests of an absent library are skipped.");
    }
});

Task("TestLibraries")
    .Description("Installs what only tests need into .native: the release of MKL that the MKL.NET packages hold, and Open MPI.")
    .IsDependentOn("Native")
    .WithCriteria(IsRunningOnLinux)
    .Does(() =>
{
    if (!TryInstall(Native.Combine("mkl-2022"), "mkl=2022.0.1") | !TryInstall(Native.Combine("openmpi"), "openmpi"))
    {
        Warning("An older MKL or Open MPI was not installed. Their tests are skipped.");
    }
});

Task("Build")
    .Description("Compiles everything, with the analyzers on and warnings as errors.")
    .Does(() => Run("dotnet", $"build {Solution} --configuration Release"));

Task("Format")
    .Description("Fails if `dotnet format` would change a file.")
    .Does(() =>
{
    // Every build runs these two sets of analyzers, with warnings as errors. Here they would only run again.
    string[] repeated = ["EnableNETAnalyzers", "EnableTrimAnalyzer"];
    Array.ForEach(repeated, setting => Environment.SetEnvironmentVariable(setting, "false"));
    Run("dotnet", $"format {Solution} --verify-no-changes");
    Run("dotnet", "format whitespace tests/Consumer --folder --verify-no-changes");
    Array.ForEach(repeated, setting => Environment.SetEnvironmentVariable(setting, null));
});

Task("Python")
    .Description("Runs ruff and mypy, from conda-forge, on the Python sources.")
    .Does(() =>
{
    DirectoryPath tools = Root.Combine("artifacts/python-checks");
    if (!TryInstall(tools, "ruff", "mypy", "numpy"))
    {
        throw new CakeException("ruff and mypy are installed with micromamba, which is missing or failed.");
    }

    Run($"{tools}/bin/ruff", "check --no-cache --line-length 140 --extend-select E,I,B,UP perf/peers");
    Run($"{tools}/bin/mypy", "--strict --ignore-missing-imports --cache-dir artifacts/mypy perf/peers");
});

Task("Test")
    .Description("Runs the tests on every backend that is present, and each benchmark once.")
    .IsDependentOn("TestLibraries")
    .IsDependentOn("Build")
    .Does(() =>
{
    Run("dotnet", $"test {Solution} --configuration Release --no-build --logger trx --results-directory artifacts/test-results");
    Perf("once");
    Perf("docs --check");
});

RunTarget(Argument("target", "Test"));
