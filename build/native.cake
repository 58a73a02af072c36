var CFolder = Root.Combine("artifacts/c");
var CSource = Root.Combine("src/Owl.Native/c");
const string CFlags = "-O2 -Wall -Wextra -Wpedantic -Werror";

// The header, the front, a core for each vector width, and the licences.
void BuildCLibrary(DirectoryPath folder)
{
    if (!IsRunningOnLinux())
    {
        throw new CakeException("The C library and the wheel are built on Linux only.");
    }

    CleanDirectory(folder);
    DirectoryPath cores = Root.Combine("artifacts/packing/core");
    CopyFile($"{PublishNative("Native", cores.Combine("baseline"), "")}/Owl.Native.so", $"{folder}/libowlfast-core.so");
    if (NativeRuntime == "linux-x64")
    {
        CopyFile($"{PublishNative("Native", cores.Combine("avx512"), WideSets)}/Owl.Native.so", $"{folder}/libowlfast-core-avx512.so");
    }

    // It must stay loaded, since .NET's threads and the fork handlers do.
    Run("cc", $"{CFlags} -std=c11 -shared -fPIC -pthread -Wl,-soname,libowlfast.so -Wl,-z,nodelete \"{CSource}/front.c\" -ldl -o \"{folder}/libowlfast.so\"");
    CopyFileToDirectory($"{CSource}/owlfast.h", folder);
    CopyFileToDirectory($"{cores}/baseline/VERSION", folder);
    CopyFileToDirectory("LICENSE", folder);
    CopyFileToDirectory(WriteNotices("Native"), folder);
}

// Runs a test once on each core that this processor suits, given the width of its vectors.
void OnEachCore(Action<int> test)
{
    string before = EnvironmentVariable("DOTNET_EnableAVX512");
    int[] widths = NativeRuntime != "linux-x64" ? [128] : SuitsWideBuilds ? [256, 512] : [256];
    foreach (int bits in widths)
    {
        Environment.SetEnvironmentVariable("DOTNET_EnableAVX512", bits == 512 ? "1" : "0");
        test(bits);
    }

    Environment.SetEnvironmentVariable("DOTNET_EnableAVX512", before);
}

// In CI nothing may be skipped.
bool CanTest(bool isPresent, string needs)
{
    if (!isPresent && HasEnvironmentVariable("OWL_REQUIRE_NATIVE"))
    {
        throw new CakeException(needs);
    }

    if (!isPresent)
    {
        Warning("{0}", $"{needs} They are skipped.");
    }

    return isPresent;
}

Task("CLibrary")
    .Description("Builds the C library and its header into artifacts/c.")
    .Does(() => BuildCLibrary(CFolder));

Task("TestC")
    .Description("Builds the C library, and runs the C example and the C tests on each core that this processor suits.")
    .WithCriteria(() => CanTest(IsRunningOnLinux() && Context.Tools.Resolve("cc") != null, "The tests of C and Python need Linux and a C compiler."))
    .Does(() => InScratchFolder(scratch =>
{
    string Compile(string source)
    {
        string program = $"{scratch}/{System.IO.Path.GetFileNameWithoutExtension(source)}";
        Run("cc", $"{CFlags} -std=c11 -pthread {source} -I\"{CFolder}\" -L\"{CFolder}\" -Wl,-rpath,\"{CFolder}\" -lowlfast -lm -o \"{program}\"");
        return program;
    }

    BuildCLibrary(CFolder);
    (string describe, string example, string contract) = (Compile("tests/c/describe.c"), Compile("samples/C/example.c"), Compile("tests/c/contract.c"));
    OnEachCore(bits =>
    {
        Expect(describe, "", scratch, $"{bits}-bit vectors");
        Expect(example, "", scratch, "certified rows 3 17 29", "finds 3 rows", "3 columns are chosen");
        Expect(contract, "", scratch, "0 promises");
    });
}));
