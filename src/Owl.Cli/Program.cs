using System.Runtime.InteropServices;
using Owl.Cli;

WideBuild.TryEnter(args);

// The first Ctrl-C asks for the best answer so far. A second one ends the process, as the other signals do, with no half-written file left.
using var interrupt = new CancellationTokenSource();
PosixSignal[] signals = [PosixSignal.SIGINT, PosixSignal.SIGTERM, PosixSignal.SIGHUP, PosixSignal.SIGQUIT];
PosixSignalRegistration[] registrations = Array.ConvertAll(signals, signal => PosixSignalRegistration.Create(signal, Handle));
int code = Tool.Run(args, Terminal.OfProcess(interrupt.Token));
Array.ForEach(registrations, registration => registration.Dispose());
return code;

void Handle(PosixSignalContext context)
{
    context.Cancel = context.Signal == PosixSignal.SIGINT && !interrupt.IsCancellationRequested;
    if (context.Cancel)
    {
        // Not on this thread, where a task that waits on the token would go on and hold up the next signal.
        _ = interrupt.CancelAsync();
    }
    else
    {
        AtomicFile.Abandon();
    }
}
