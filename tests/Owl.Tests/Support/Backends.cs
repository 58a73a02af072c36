namespace Owl.Tests.Support;

public static class Backends
{
    public static TheoryData<string> Pinned => ["managed", "mkl", "openblas"];

    public static TheoryData<string> All => ["auto", "managed", "mkl", "openblas"];

    /// <summary>Skips the test if a native library is absent, unless CI requires it.</summary>
    public static Backend Get(string name)
    {
        try
        {
            return name switch
            {
                "mkl" => Backend.Mkl(),
                "openblas" => Backend.OpenBlas(),
                "managed" => Backend.Managed,
                _ => Backend.Auto,
            };
        }
        catch (DllNotFoundException absent) when (Environment.GetEnvironmentVariable("OWL_REQUIRE_NATIVE") is null)
        {
            Assert.Skip(absent.Message);
            throw;
        }
    }
}
