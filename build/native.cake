var CFolder = Root.Combine("artifacts/c");
var TestedCFolder = Root.Combine("artifacts/c-tested");
var CSource = Root.Combine("src/Owl.Native/c");
const string CFlags = "-O2 -Wall -Wextra -Wpedantic -Werror";

// The header, the front, and a core for each vector width.
void BuildCLibrary(DirectoryPath folder, bool isWide)
{
    if (!IsRunningOnLinux())
    {
        throw new CakeException("The C library and the wheel are built on Linux only.");
    }

    CleanDirectory(folder);
    DirectoryPath cores = Root.Combine("artifacts/packing/core");
    CopyFile($"{PublishNative("Native", cores.Combine("baseline"), "")}/Owl.Native.so", $"{folder}/libowlfast-core.so");
    if (isWide && NativeRuntime == "linux-x64")
    {
        CopyFile($"{PublishNative("Native", cores.Combine("avx512"), WideSets)}/Owl.Native.so", $"{folder}/libowlfast-core-avx512.so");
    }

    // It must stay loaded, since .NET's threads and the fork handlers do.
    Run("cc", $"{CFlags} -std=c11 -shared -fPIC -pthread -Wl,-soname,libowlfast.so -Wl,-z,nodelete \"{CSource}/front.c\" -ldl -o \"{folder}/libowlfast.so\"");
    CopyFileToDirectory($"{CSource}/owlfast.h", folder);
    CopyFileToDirectory($"{cores}/baseline/VERSION", folder);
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
    .Description("[--narrow]: builds the C library and its header into artifacts/c, with its AVX-512 core or without.")
    .Does(() => BuildCLibrary(CFolder, isWide: !HasArgument("narrow")));

Task("TestC")
    .Description("Builds the C library without its AVX-512 core, and compiles and runs the C example and the C tests.")
    .WithCriteria(() => CanTest(IsRunningOnLinux() && Context.Tools.Resolve("cc") != null, "The tests of C and Python need Linux and a C compiler."))
    .Does(() => InScratchFolder(scratch =>
{
    void Check(string source, params string[] expected)
    {
        Run("cc", $"{CFlags} -std=c11 -pthread {source} -I\"{TestedCFolder}\" -L\"{TestedCFolder}\" -Wl,-rpath,\"{TestedCFolder}\" -lowlfast -lm -o \"{scratch}/program\"");
        Expect($"{scratch}/program", "", scratch, expected);
    }

    BuildCLibrary(TestedCFolder, isWide: false);
    Check("samples/C/example.c", "certified rows 3 17 29", "finds 3 rows", "3 columns are chosen");
    Check("tests/c/contract.c", "0 promises");
}));
