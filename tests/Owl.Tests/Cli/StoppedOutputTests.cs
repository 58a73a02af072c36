using Owl.Cli;
using Owl.IO;

namespace Owl.Tests.Cli;

/// <summary>The outputs of a job that is interrupted or out of time. The limits on waiting are there only so that a hang fails the test.</summary>
public sealed class StoppedOutputTests : IDisposable
{
    private static readonly TimeSpan Hang = TimeSpan.FromMinutes(2);

    private readonly TemporaryFolder _folder = new();

    public StoppedOutputTests()
    {
        var problem = Planted<double>.Draw(1, noise: 0.1);
        MatrixFile.Write(_folder["A.npy"], problem.A);
        MatrixFile.Write(_folder["Y.npy"], problem.Y);
        File.Copy(Run.Wisconsin, _folder["t.csv"]);
    }

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("select @t.csv --count 3 --report", "o.html")]
    [InlineData("select @t.csv --count 3 --plot", "o.png")]
    [InlineData("recover @A.npy @Y.npy --report", "o.html")]
    [InlineData("cur @t.csv --columns 3 --rows 3 --plot", "o.svg")]
    public void AnUnfinishedRunReplacesOnlyAnUnfinishedReport(string job, string file)
    {
        (string command, string hurried) = ($"{job} @{file}", $"{job} @{file} --time-limit 0");
        Assert.Equal(1, Owl(hurried).Code);
        Assert.True(File.Exists(_folder[file]));
        Assert.DoesNotContain("was kept", Owl(hurried).Error);

        Assert.Equal(0, Owl(command).Code);
        byte[] finished = File.ReadAllBytes(_folder[file]);
        Assert.Contains(Owl(hurried + " --json").Notices, notice => notice.Contains($"{file} was kept", StringComparison.Ordinal));
        Assert.Equal(finished, File.ReadAllBytes(_folder[file]));
    }

    [Theory]
    [InlineData("select @t.csv --count 1 --save")]
    [InlineData("select @t.csv --count 1 --report")]
    [InlineData("recover @A.npy @Y.npy --out")]
    public async Task ATimeLimitEndsTheWaitForAReader(string job)
    {
        await MakePipe();
        Run run = await Task.Run(() => Owl(job + " @pipe.csv --time-limit 0")).WaitAsync(Hang);
        Assert.Equal(1, run.Code);
        Assert.Contains("Nothing read the pipe", run.Error);
        Assert.Equal("", await Task.Run(() => File.ReadAllText(_folder["pipe.csv"])).WaitAsync(Hang));
    }

    [Fact]
    public async Task CtrlCEndsTheWaitForAReaderWhoTakesNoMore()
    {
        await MakePipe();
        Assert.Equal(0, Owl("select @t.csv --count 2 --save @s.json").Code);
        using var interrupt = new CancellationTokenSource();
        Task<Run> job = Task.Run(() => Owl("apply @s.json @t.csv --rebuild --out @pipe.csv", interrupt.Token));
        using FileStream reader = await Task.Run(() => new FileStream(_folder["pipe.csv"], FileMode.Open, FileAccess.Read, FileShare.ReadWrite)).WaitAsync(Hang);
        Assert.NotEqual(-1, reader.ReadByte());
        await interrupt.CancelAsync();
        Assert.Equal(130, (await job.WaitAsync(Hang)).Code);
    }

    [Fact]
    public async Task AReaderGetsAllOfALongOutput()
    {
        await MakePipe();
        Assert.Equal(0, Owl("select @t.csv --count 2 --save @s.json").Code);
        Task<Run> job = Task.Run(() => Owl("apply @s.json @t.csv --rebuild --out @pipe.csv"));
        Assert.Equal(Owl("apply @s.json @t.csv --rebuild").Out, await Task.Run(() => File.ReadAllText(_folder["pipe.csv"])).WaitAsync(Hang));
        Assert.Equal(0, (await job).Code);
    }

    private Task<Run> MakePipe()
    {
        Assert.SkipWhen(OperatingSystem.IsWindows(), "It needs a named pipe.");
        return Run.Process(["mkfifo", _folder["pipe.csv"]]);
    }

    // An @ marks a file of the folder.
    private Run Owl(string command, CancellationToken interrupt = default) => Run.Owl(
        new Terminal(TextWriter.Null, TextWriter.Null, false, false, interrupt), [.. command.Split(' ').Select(word => word.StartsWith('@') ? _folder[word[1..]] : word)]);
}
