using System.Runtime.InteropServices;
using Owl.Cli;

WideBuild.TryEnter(args);

// The first Ctrl-C asks for the best answer so far. A second one ends the process.
using var interrupt = new CancellationTokenSource();
using var registration = PosixSignalRegistration.Create(PosixSignal.SIGINT, signal =>
{
    signal.Cancel = !interrupt.IsCancellationRequested;
    interrupt.Cancel();
});
return Tool.Run(args, Terminal.OfProcess(interrupt.Token));
