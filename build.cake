// Usage: dotnet tool restore && dotnet cake [--target NAME]. `dotnet cake --description` lists the targets.
#load "build/common.cake"
#load "build/packages.cake"
#load "build/perf.cake"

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

Task("Build")
    .Description("Compiles everything, with the analyzers on and warnings as errors.")
    .Does(() => Run("dotnet", $"build {Solution} --configuration Release"));

Task("Format")
    .Description("Fails if `dotnet format` would change a file.")
    .Does(() =>
{
    Run("dotnet", $"format {Solution} --verify-no-changes");
    Run("dotnet", "format whitespace tests/Consumer --folder --verify-no-changes");
});

Task("Test")
    .Description("Runs the tests on every backend that is present, and each benchmark once.")
    .IsDependentOn("Native")
    .IsDependentOn("Build")
    .Does(() =>
{
    Run("dotnet", $"test {Solution} --configuration Release --no-build --logger trx --results-directory artifacts/test-results");
    Perf("once");
});

RunTarget(Argument("target", "Test"));
