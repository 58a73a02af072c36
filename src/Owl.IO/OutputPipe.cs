namespace Owl.IO;

/// <summary>A pipe to write to. Once the job is stopped, a reader who does not come, or takes nothing more, is given up after half a second.</summary>
internal sealed class OutputPipe(string path, Func<bool> isStopped) : FileStream(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0)
{
    /// <summary>What a pipe holds, so that a reader who keeps up ends each write soon.</summary>
    public const int Capacity = 1 << 16;

    private const int LookMilliseconds = 100;
    private const int LooksOnceStopped = 5;

    private Task _writing = Task.CompletedTask;

    // If it is given up, a reader who comes too late must find the pipe's end.
    public static OutputPipe Open(string path, Func<bool> isStopped)
    {
        Task<OutputPipe> opening = Task.Factory.StartNew(() => new OutputPipe(path, isStopped), default, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        Await(opening, path, isStopped, () => opening.ContinueWith(late => late.Result.Dispose(), TaskScheduler.Default));
        return opening.Result;
    }

    // After a write was given up, so is the one with which a writer closes.
    public override void Write(byte[] buffer, int offset, int count)
    {
        for (int done = 0; done < count && _writing.IsCompleted; done += Capacity)
        {
            void WriteBlock() => base.Write(buffer, offset + done, Math.Min(Capacity, count - done));
            Await(_writing = Task.Factory.StartNew(WriteBlock, default, TaskCreationOptions.LongRunning, TaskScheduler.Default), Name, isStopped);
        }
    }

    private static void Await(Task call, string path, Func<bool> isStopped, Action? onGivingUp = null)
    {
        for (int looks = 0; Task.WaitAny([call], LookMilliseconds) < 0;)
        {
            if (isStopped() && ++looks > LooksOnceStopped)
            {
                onGivingUp?.Invoke();
                throw new OperationCanceledException($"Nothing read the pipe {path}.", new TimeoutException());
            }
        }

        call.GetAwaiter().GetResult();
    }
}
