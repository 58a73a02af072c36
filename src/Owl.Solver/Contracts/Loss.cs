namespace Owl.Solver;

/// <summary>What a selection's model minimises, and so how its scores become predictions.</summary>
public enum Loss
{
    /// <summary>The squared error. The scores are the predictions.</summary>
    Squares,

    /// <summary>For classes, whose probabilities are the softmax of the scores. Other targets of zeros and ones each get the logistic function of their own.</summary>
    Logistic,

    /// <summary>For counts, whose means are the exponentials of the scores.</summary>
    Poisson,
}
