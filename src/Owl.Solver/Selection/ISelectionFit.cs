using Owl.Solver.Fits;

namespace Owl.Solver.Selection;

/// <summary>Opens a selection's fit, whatever form and precision its arithmetic has.</summary>
internal interface ISelectionFit
{
    IFit Fit { get; }

    /// <summary>The fit's units, by their numbers in the table.</summary>
    int[] Units => Fit.Chosen.ToArray();

    /// <summary>Whether the chosen columns are far enough from dependent, and from an exact fit, for this arithmetic to be trusted.</summary>
    bool HasEnoughDigits => true;

    /// <summary>About the multiply-adds of so many moves, and of all else since it was made. It is 0 if those are not counted.</summary>
    double Work(int steps) => 0;

    /// <summary>Starts from these units, with room for so many and with storage that the scope owns.</summary>
    Workspace.Scope Open(int[] units, int capacity, bool exchanges);

    /// <summary>Goes to these units, ready for exchanges. It must have been opened on them, or have chosen them since.</summary>
    void Restart(int[] units);
}
