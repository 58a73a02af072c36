string Store => HasArgument("store") ? "--store" : "";

string DataFiles(string usual) => string.Join(" ", Argument("data", usual).Split(',').Select(file => $"\"{file}\""));

void InstallPeers(DirectoryPath folder, params string[] packages)
{
    if (!TryInstall(folder, packages))
    {
        throw new CakeException("The peers are installed with micromamba, which is missing or failed.");
    }
}

string PythonWithPeers()
{
    DirectoryPath python = Root.Combine("artifacts/python");
    InstallPeers(python, "python", "numpy", "scipy", "scikit-learn", "threadpoolctl", "libblas=*=*mkl");
    return $"\"{python}/{(IsRunningOnWindows() ? "python.exe" : "bin/python")}\" -B";
}

string RWith(string package)
{
    DirectoryPath r = Root.Combine($"artifacts/{package}");
    InstallPeers(r, "r-base", package);
    return $"\"{r}/bin/Rscript\"";
}

void RaceTheWheel(string report, string script) =>
    WithWheel(PythonFromConda() ?? throw NoConda(), CFolder, python => Perf($"{report} \"{python}\" -B perf/peers/{script} {Store}"));

Task("BuildPerf")
    .IsDependentOn("Native")
    .Does(() => Run("dotnet", "build perf/Owl.Perf --configuration Release --verbosity quiet"));

Task("Bench")
    .Description("Runs the BenchmarkDotNet suite, and stores its results in perf/results by processor.")
    .IsDependentOn("BuildPerf")
    .Does(() => Perf("bench"));

Task("Compare")
    .Description("--base REV [--head REV] [--filter TEXT]: fails if the head, by default the working tree, is slower or allocates more.")
    .IsDependentOn("Native")
    .Does(() => InScratchFolder(scratch =>
{
    string Build(string name, string revision)
    {
        DirectoryPath tree = revision is null ? Root : scratch.Combine(name);
        if (revision != null)
        {
            Run("git", $"clone --quiet --shared --no-checkout . \"{tree}\"");
            StartProcess("git", new ProcessSettings { Arguments = $"rev-parse --verify {revision}", RedirectStandardOutput = true }, out IEnumerable<string> commit);
            Run("git", $"checkout --quiet --detach {commit.SingleOrDefault() ?? revision}", tree);
        }

        Run("dotnet", "build perf/Owl.Perf --configuration Release --verbosity quiet -p:RunAnalyzers=false", tree);
        return $"\"{tree}/artifacts/bin/Owl.Perf/release/Owl.Perf.dll\"";
    }

    Environment.SetEnvironmentVariable("OWL_NATIVE_DIR", Native.FullPath);
    string before = Build("base", Argument("base", "HEAD")), after = Build("head", Argument<string>("head", null));
    Run("dotnet", $"{after} compare {before} {after} {Argument("filter", "")}");
}));

Task("Peers")
    .Description("[--data FILE,... --count K --store]: races the installed tool against scikit-learn, SciPy, NumPy and glmnet, from conda-forge.")
    .IsDependentOn("BuildPerf")
    .IsDependentOn("Pack")
    .Does(() => InScratchFolder(scratch =>
{
    Perf($"peers {PythonWithPeers()} perf/peers/race.py \"{InstallTool(scratch)}\" {RWith("r-glmnet")} {Argument("count", 10)} {DataFiles("samples/wdbc.csv")} {Store}");
}));

Task("HeldOut")
    .Description("--data SPECTRA.npy,TARGETS.npy,FILE.mat,... [--store]: judges the installed tool's selections on held-out rows, beside scikit-learn's.")
    .IsDependentOn("BuildPerf")
    .IsDependentOn("Pack")
    .Does(() => InScratchFolder(scratch => Perf($"held-out {PythonWithPeers()} perf/peers/held_out.py \"{InstallTool(scratch)}\" {DataFiles("")} {Store}")));

Task("Structure")
    .Description("--data LEADFIELD.npz,LIBRARY.npy,SCENE.npy,FILE.mat,... [--store]: measures the installed tool with groups, with signs and as CUR.")
    .IsDependentOn("BuildPerf")
    .IsDependentOn("Pack")
    .Does(() => InScratchFolder(scratch => Perf($"structure {PythonWithPeers()} perf/peers/structure.py \"{InstallTool(scratch)}\" {DataFiles("")} {Store}")));

Task("Sparse")
    .Description("--data FILE.mat,... [--store]: measures the installed tool on sparse tables, beside SciPy, and runs the Fourier sample.")
    .IsDependentOn("Native")
    .IsDependentOn("Build")
    .IsDependentOn("Pack")
    .Does(() => InScratchFolder(scratch =>
    Perf($"sparse {PythonWithPeers()} perf/peers/sparse_data.py \"{InstallTool(scratch)}\" artifacts/bin/Fourier/release/Fourier {DataFiles("")} {Store}")));

Task("FromPython")
    .Description("--data FILE.mat,... [--store]: races the wheel against NumPy, SciPy and scikit-learn in one process, beside OpenBLAS.")
    .IsDependentOn("BuildPerf")
    .IsDependentOn("CLibrary")
    .Does(() => RaceTheWheel("python", $"from_python.py {DataFiles("samples/wdbc.csv")}"));

Task("Sweep")
    .Description("[--points N --store]: races the wheel against NumPy at fresh random points, and prints the mean and the worst.")
    .IsDependentOn("BuildPerf")
    .IsDependentOn("CLibrary")
    .Does(() => RaceTheWheel("sweep", $"sweep.py --points {Argument("points", 200)}"));

Task("Cliffs")
    .Description("[--store]: times awkward jobs beside their easy neighbours, and jobs beside the same ten times as large.")
    .IsDependentOn("BuildPerf")
    .IsDependentOn("CLibrary")
    .Does(() => RaceTheWheel("cliffs", "cliffs.py"));

Task("Pairs")
    .Description("[--store]: races recovery from several pairs against wideband MUSIC, and times it as the pairs grow.")
    .IsDependentOn("BuildPerf")
    .IsDependentOn("CLibrary")
    .Does(() => RaceTheWheel("pairs", "pairs.py"));

Task("Proofs")
    .Description("--data FILE,... [--store]: races proofs against leaps, and tries what a minute can prove.")
    .IsDependentOn("BuildPerf")
    .IsDependentOn("CLibrary")
    .Does(() => RaceTheWheel("proofs", $"proofs.py {RWith("r-leaps")} {DataFiles("samples/wdbc.csv")}"));

Task("Lasso")
    .Description("--data FILE.mat,... [--store]: races the group lasso with many active rows against scikit-learn.")
    .IsDependentOn("BuildPerf")
    .IsDependentOn("CLibrary")
    .Does(() => RaceTheWheel("lasso", $"lasso.py {DataFiles("")}"));

Task("Classes")
    .Description("--data FILE,... [--store]: races the logistic and the Poisson loss against glmnet, and squares against MultiTaskLassoCV.")
    .IsDependentOn("BuildPerf")
    .IsDependentOn("CLibrary")
    .Does(() => RaceTheWheel("classes", $"classes.py {RWith("r-glmnet")} {DataFiles("samples/wdbc.csv")}"));

Task("Paper")
    .Description("[--data FILE]: redraws the paper's experiments into docs/figures.")
    .IsDependentOn("BuildPerf")
    .Does(() => Perf("paper docs/figures samples/wdbc.csv" + (HasArgument("data") ? $" \"{Argument<string>("data")}\"" : "")));

Task("Roofline")
    .Description("Prints this core's limits, and each hot kernel's share of them on each backend.")
    .IsDependentOn("BuildPerf")
    .Does(() => Perf($"kernels {Store}"));

Task("Scale")
    .Description("Measures the installed tool: cold start, very tall and very wide files, CSV speed and MPI.")
    .IsDependentOn("BuildPerf")
    .IsDependentOn("Pack")
    .Does(() => InScratchFolder(scratch =>
{
    Run("dotnet", "build perf/Empty --configuration Release --verbosity quiet");
    Perf($"scale \"{InstallTool(scratch)}\" artifacts/bin/Empty/release/Empty samples/wdbc.csv {Store}");
}));
