using Owl.Solver.Execution;
using Owl.Solver.Selection;
using Owl.Solver.Summaries;

namespace Owl.Solver.Prediction;

/// <summary>Some folds made ready to select from, and the others as those would see them.</summary>
internal sealed class Split<T> : IDisposable
    where T : unmanaged, INumberBase<T>
{
    private readonly Folds<T> _folds;
    private readonly int[] _training;
    private readonly ISample<T> _sample;

    public Split(Folds<T> folds, int[] training, ColumnRoles roles, int? count, SelectionOptions options, Clock clock)
    {
        (_folds, _training, _sample) = (folds, training, folds.Train(training));
        try
        {
            Selector = new Selector<T>(_sample, roles, count, options, clock, training.Length < folds.Count ? folds.Deviations : null);
        }
        catch
        {
            _sample.Dispose();
            throw;
        }
    }

    public Selector<T> Selector { get; }

    public HeldOutRows<T> HeldOut(int[] folds) => _folds.HoldOut(folds, _training, Selector.Problem);

    /// <inheritdoc cref="Folds{T}.ForHeldOutRows"/>
    public FoldClassifier<T> ForHeldOutRows(Classifier<T> classifier, int[] columns) => _folds.ForHeldOutRows(classifier, columns, _training);

    public void Dispose()
    {
        Selector.Dispose();
        _sample.Dispose();
    }
}
