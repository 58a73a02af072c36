namespace Owl.Spans;

/// <summary>Lets a long computation be abandoned between its parts. Any thread may ask.</summary>
internal interface IAlarm
{
    /// <exception cref="OperationCanceledException">The work must be abandoned.</exception>
    void Check();
}
