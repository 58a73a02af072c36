namespace Owl.Native.Abi;

/// <summary>owl_request.</summary>
internal readonly unsafe struct Request
{
    public readonly nuint Size;
    private readonly Optional _noise;
    private readonly Optional _sigma;
    private readonly Optional _alpha;
    private readonly Optional _pathEnd;
    public readonly CallersMatrix* Start;
    private readonly Whole _count;
    private readonly Whole _rank;
    private readonly Whole _path;

    public RecoveryTask Read(RecoveryOptions options)
    {
        (string, bool) alpha = ("alpha", _alpha.IsGiven), count = ("count", _count.IsGiven), path = ("path", _path.IsGiven);
        Choices.AtMostOne(("noise", _noise.IsGiven), ("sigma", _sigma.IsGiven), alpha, count, path);
        Choices.AtMostOne(("posterior", options.Posterior), alpha, count, path);
        Choices.AtMostOne(("rank", _rank.IsGiven), path);
        Choices.AtMostOne(("start", Start is not null), path);
        Choices.Needs(("path_end", _pathEnd.IsGiven), path);
        var request = new SolveRequest
        {
            NoiseLevel = _noise.InRange("noise", 0),
            Alpha = _alpha.Positive("alpha"),
            Count = _count.InRange("count", 1),
            Rank = _rank.InRange("rank", 1),
            WarmStart = Start is not null,
        };
        return new(request)
        {
            Sigma = _sigma.InRange("sigma", 0),
            PathSteps = _path.InRange("path", 2, RecoveryTask.MostPathSteps),
            PathEnd = _pathEnd.InRange("path_end", RecoveryTask.LeastPathEnd, 1),
        };
    }
}
