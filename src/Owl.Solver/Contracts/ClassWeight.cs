namespace Owl.Solver;

/// <summary>How much each class counts in the logistic loss.</summary>
public enum ClassWeight
{
    /// <summary>As much as its rows do.</summary>
    None,

    /// <summary>As much as any other class, however few its rows. The probabilities are then those of classes that are equally common.</summary>
    Balanced,
}
