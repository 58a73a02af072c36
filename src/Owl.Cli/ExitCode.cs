namespace Owl.Cli;

internal static class ExitCode
{
    public const int Done = 0;
    public const int Unfinished = 1;
    public const int BadInput = 2;
    public const int Interrupted = 130;

    public static int Of(SolveStatus status) => status.IsFinished() ? Done : status == SolveStatus.Cancelled ? Interrupted : Unfinished;
}
