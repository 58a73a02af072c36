using Owl.Solver.Execution;
using Owl.Solver.Selection;
using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>Some folds made ready to select from, and the others as those would see them.</summary>
internal sealed class Split<T> : IDisposable
    where T : unmanaged, INumberBase<T>
{
    private readonly FoldSet<T> _folds;
    private readonly DataSummary<T> _training;

    public Split(FoldSet<T> folds, int[] training, ColumnRoles roles, int? count, SelectionOptions options, Clock clock)
    {
        (_folds, Shifts) = (folds, folds.Shifts(training));
        _training = folds.Merge(training, Shifts);
        try
        {
            Selector = new Selector<T>(_training, roles, count, options, clock);
        }
        catch
        {
            _training.Dispose();
            throw;
        }
    }

    public Selector<T> Selector { get; }

    /// <summary>From the value that each gap was given to its mean in the training rows.</summary>
    public T[] Shifts { get; }

    public HeldOutRows<T> HeldOut(int[] folds) => new(Selector.Problem, _folds.Merge(folds, Shifts));

    public void Dispose()
    {
        Selector.Dispose();
        _training.Dispose();
    }
}
