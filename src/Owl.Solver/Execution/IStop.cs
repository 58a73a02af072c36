namespace Owl.Solver.Execution;

/// <summary>A cancellation that has to be asked for, where the caller has no token to set.</summary>
internal interface IStop
{
    /// <summary>Any thread of the job may ask. Once it is true it stays so.</summary>
    bool IsWanted { get; }
}
