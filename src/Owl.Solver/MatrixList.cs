namespace Owl.Solver;

/// <summary>The A of one or more pairs, which it owns.</summary>
internal sealed class MatrixList<T> : IDisposable
    where T : unmanaged, INumberBase<T>
{
    private readonly List<PreparedMatrix<T>> _all = [];

    /// <summary>Prepares each in turn. Where there are several, an error names the pair.</summary>
    public MatrixList(int pairs, Func<int, PreparedMatrix<T>> prepare)
    {
        try
        {
            while (_all.Count < pairs)
            {
                _all.Add(prepare(_all.Count));
            }
        }
        catch (Exception failure)
        {
            Dispose();
            if (pairs > 1 && failure is ArgumentException)
            {
                throw new ArgumentException($"In pair {_all.Count}: {failure.Message}", failure);
            }

            throw;
        }
    }

    public IReadOnlyList<PreparedMatrix<T>> All => _all;

    public void Dispose() => _all.ForEach(matrix => matrix.Dispose());
}
