using Owl.Solver.Fits;

namespace Owl.Solver.Selection;

/// <summary>The fit of a selection of single columns.</summary>
/// <param name="algebra">The scratch and the threads.</param>
/// <param name="fitting">The arithmetic.</param>
/// <param name="open">Opens that with room for up to so many columns, in the present scope.</param>
/// <param name="allowed">The columns that may be chosen.</param>
/// <param name="required">How many of the first columns always stay.</param>
internal class ColumnSearch<T>(LinearAlgebra<T> algebra, Fitting<T> fitting, Action<int> open, bool[] allowed, int required)
    : MoveSearch<T>(algebra, fitting), ISelectionFit
    where T : unmanaged, INumberBase<T>
{
    // A move's loops wait on memory, and to set them up takes as long as so many multiply-adds.
    private const double Slowness = 8;
    private const double WorkOfAMove = 5e4;

    private readonly Workspace _workspace = algebra.Workspace;

    /// <summary>The least squared distance between columns, and share of squared error, that the arithmetic resolves.</summary>
    public double Resolution { get; init; }

    public bool HasEnoughDigits => Fitting.SquaredResidual >= Resolution * Fitting.SquaredSignal
        && Enumerable.Range(0, Fitting.Count).All(index => Fitting.DualSquare(index) * Resolution < 1);

    IFit ISelectionFit.Fit => this;

    public double Work(int steps) => Fitting.OtherWork + (steps * (WorkOfAMove + (Slowness * allowed.Length * (Fitting.ProbeCost + (2.0 * Fitting.Count)))));

    public virtual Workspace.Scope Open(int[] units, int capacity, bool exchanges)
    {
        Workspace.Scope scope = _workspace.Open();
        open(capacity);
        Attach(allowed, exchanges);
        if (exchanges)
        {
            Restart(units);
        }
        else
        {
            Set(units, required);
        }

        return scope;
    }

    public void Restart(int[] units) => Start(units, required, exchanges: true);
}
