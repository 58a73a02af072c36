string[] PythonTestPackages = ["numpy", "scipy", "pandas", "scikit-learn", "polars", "pyarrow", "narwhals", "anndata", "pytest"];

CakeException NoConda() => new("Python's tools are installed with micromamba, which is missing or failed.");

FilePath PythonFromConda()
{
    DirectoryPath prefix = Native.Combine("python");
    return TryInstall(prefix, ["python", "pip", "ruff", "mypy", .. PythonTestPackages]) ? prefix.CombineWithFilePath("bin/python") : null;
}

// Where there is no micromamba: the machine's own Python, with what it lacks from its usual index.
FilePath PythonFromVenv()
{
    FilePath system = Context.Tools.Resolve("python3"), python = Root.CombineWithFilePath("artifacts/venv/bin/python");
    bool isReady = system != null
        && StartProcess(system, "-c \"import sys; sys.exit(sys.version_info < (3, 11))\"") == 0
        && StartProcess(system, "-m venv --system-site-packages artifacts/venv") == 0
        && StartProcess(python, $"-m pip install --quiet {string.Join(" ", PythonTestPackages)} \"scikit-learn>=1.6\"") == 0;
    return isReady ? python : null;
}

FilePath WriteWheel(FilePath python, DirectoryPath library, DirectoryPath folder)
{
    CleanDirectory(folder);
    Run(python.FullPath, $"build/wheel_backend.py \"{library}\" \"{folder}\"");
    return GetFiles($"{folder}/*.whl").Single();
}

// Installs a wheel of this library outside the checkout, for as long as the work takes.
void WithWheel(FilePath python, DirectoryPath library, Action<FilePath> work) => InScratchFolder(scratch =>
{
    FilePath wheel = WriteWheel(python, library, scratch.Combine("wheels"));
    Run(python.FullPath, $"-m pip install --quiet --no-index --no-deps --root-user-action ignore --target \"{scratch}/site\" \"{wheel}\"");
    Environment.SetEnvironmentVariable("PYTHONPATH", $"{scratch}/site");
    work(python);
    Environment.SetEnvironmentVariable("PYTHONPATH", null);
});

Task("Wheel")
    .Description("Builds the Python package into artifacts/wheels. It needs Python 3.11 or later.")
    .IsDependentOn("CLibrary")
    .Does(() => WriteWheel("python3", CFolder, Root.Combine("artifacts/wheels")));

Task("Python")
    .Description("Runs ruff on all Python, and mypy on all but its tests.")
    .Does(() =>
{
    string python = (PythonFromConda() ?? throw NoConda()).FullPath;
    Run(python, "-m ruff check");
    Run(python, "-m mypy");
});

Task("TestPython")
    .Description("Installs the wheel and tests it on each core, also against the tool and the last release.")
    .IsDependentOn("Build")
    .IsDependentOn("TestC")
    .WithCriteria(() => FileExists($"{CFolder}/libowlfast.so"))
    .Does(() =>
{
    FilePath python = PythonFromConda() ?? PythonFromVenv();
    if (!CanTest(python != null, $"The tests of Python need micromamba, or Python 3.11 with a way to install {string.Join(", ", PythonTestPackages)}."))
    {
        return;
    }

    FetchRelease();
    Environment.SetEnvironmentVariable("OWL_TOOL", $"dotnet '{Root}/artifacts/bin/Owl.Cli/release/owl.dll'");
    if (GetFiles($"{Native}/lib/libmkl_rt*").Any())
    {
        Environment.SetEnvironmentVariable("OWL_NATIVE_DIR", Native.FullPath);
    }

    WithWheel(python, CFolder, _ => OnEachCore(bits => Run(python.FullPath, $"-B -m pytest --quiet --junitxml artifacts/test-results/python-{bits}.xml")));
    Environment.SetEnvironmentVariable("OWL_NATIVE_DIR", null);
});
