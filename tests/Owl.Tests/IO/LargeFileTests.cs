using Owl.IO;
using static Owl.Tests.Support.Files;

namespace Owl.Tests.IO;

/// <summary>Files that take long to read, or more memory than there is.</summary>
public sealed class LargeFileTests : IDisposable
{
    private const int Rows = 300_000;

    private readonly TemporaryFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("a,b\n", "1.5,2\n")]
    [InlineData("@relation r\n@attribute a real\n@data\n", "1.25\n")]
    [InlineData("", "1 1:2.5\n")]
    public void AnInterruptStopsBothOpeningAndReading(string head, string row)
    {
        string path = _folder.Write("large", head + string.Concat(Enumerable.Repeat(row, Rows)));
        using var interrupt = new CancellationTokenSource();
        using var inputs = new Inputs(new ReadOptions(), null, interrupt.Token);
        using Table table = inputs.Open(path);
        interrupt.Cancel();
        Assert.ThrowsAny<OperationCanceledException>(() => table.ReadAll<double>(table.NumberColumns));
        Assert.ThrowsAny<OperationCanceledException>(() => inputs.Open(path));
    }

    [Fact]
    public void AMatrixThatCannotFitIsRefusedWithTheAmount()
    {
        string path = _folder.Write("huge.mtx", "%%MatrixMarket matrix coordinate real general\n10000000 1000000 1\n1 1 1\n");
        Assert.Contains("8E+04 GB", Assert.Throws<InsufficientMemoryException>(() => MatrixFile.Read<double>(path)).Message);
    }

    [Fact]
    [Trait("Runs", "Tool")]
    public async Task TextThatCannotFitIsRefusedBeforeItsEnd()
    {
        // As doubles it takes 240 MB. The fault in its last line is never reached.
        string row = string.Join(',', Enumerable.Repeat("1", 100)) + "\n";
        string path = _folder.Write("tall.csv.gz", Compress(System.Text.Encoding.UTF8.GetBytes(string.Concat(Enumerable.Repeat(row, Rows)) + "oops\n")));
        Run run = await Run.Process([Run.Tool, "recover", path, path], ("DOTNET_GCHeapHardLimit", "A000000"));
        run.AssertRefused("tall.csv.gz", "GB of memory");
    }
}
