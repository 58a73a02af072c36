namespace Owl.Solver;

/// <summary>How to find a CUR decomposition. The defaults need no tuning.</summary>
public sealed record CurOptions
{
    /// <summary>Whether every column is first centred and scaled to unit variance, as in a selection. The factors are then those of the standardised data.</summary>
    public bool Standardize { get; init; } = true;

    /// <summary>How long each choice of columns or rows goes on trying.</summary>
    public Effort Effort { get; init; }

    /// <summary>The seed of random retries.</summary>
    public int Seed { get; init; }

    /// <summary>Who does the linear algebra.</summary>
    public Backend Backend { get; init; } = Backend.Auto;

    /// <summary>How many threads share a large job. The default is all cores.</summary>
    public int Threads { get; init; } = Environment.ProcessorCount;

    /// <summary>After this long the search stops with its best answer so far.</summary>
    public TimeSpan? Budget { get; init; }
}
