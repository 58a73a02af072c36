var CFolder = Root.Combine("artifacts/c");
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

FilePath WriteWheel(FilePath python, DirectoryPath library, DirectoryPath folder)
{
    CleanDirectory(folder);
    Run(python.FullPath, $"build/wheel_backend.py \"{library}\" \"{folder}\"");
    return GetFiles($"{folder}/*.whl").Single();
}

Task("CLibrary")
    .Description("[--narrow]: builds the C library and its header into artifacts/c, with its AVX-512 core or without.")
    .Does(() => BuildCLibrary(CFolder, isWide: !HasArgument("narrow")));

Task("Wheel")
    .Description("[--narrow]: builds the Python package into artifacts/wheels. It needs Python 3.11 or later.")
    .IsDependentOn("CLibrary")
    .Does(() => WriteWheel("python3", CFolder, Root.Combine("artifacts/wheels")));
