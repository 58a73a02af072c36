namespace Owl.Solver.Operators;

/// <summary>The highest scores of a stream, with their items, in a heap whose root is the lowest of them.</summary>
internal ref struct Leaders(Span<double> scores, Span<int> items, double floor)
{
    private readonly Span<double> _scores = scores;
    private readonly Span<int> _items = items;

    public int Count { get; private set; }

    /// <summary>What a score must pass to be added.</summary>
    public double Bar { get; private set; } = scores.IsEmpty ? double.PositiveInfinity : floor;

    public void Add(double score, int item)
    {
        int place = Count < _scores.Length ? Rise(Count++, score) : Sink(score);
        (_scores[place], _items[place]) = (score, item);
        Bar = Count == _scores.Length ? _scores[0] : Bar;
    }

    private readonly int Rise(int place, double score)
    {
        for (int parent; place > 0 && _scores[parent = (place - 1) / 2] > score; place = parent)
        {
            (_scores[place], _items[place]) = (_scores[parent], _items[parent]);
        }

        return place;
    }

    private readonly int Sink(double score)
    {
        int place = 0;
        for (int child = 1; child < Count; place = child, child = (2 * child) + 1)
        {
            child += child + 1 < Count && _scores[child + 1] < _scores[child] ? 1 : 0;
            if (_scores[child] >= score)
            {
                break;
            }

            (_scores[place], _items[place]) = (_scores[child], _items[child]);
        }

        return place;
    }
}
