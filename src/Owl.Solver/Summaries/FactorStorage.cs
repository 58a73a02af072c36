using Owl.Solver.Execution;

namespace Owl.Solver.Summaries;

/// <summary>The memory behind <see cref="Moments{T}"/>. It grows to a fixed limit, and from then on is compressed when full.</summary>
internal sealed class FactorStorage<T> : IDisposable, ITeamWork
    where T : unmanaged, INumberBase<T>
{
    // Samples for each thread between factorisations: enough that refactoring the triangle is a small share.
    private const int Batch = 1500;
    private const int FirstCapacity = 16;

    private readonly int _columns;
    private readonly long _limit;
    private Workspace _memory;
    private int _used;

    public FactorStorage(int columns, long expectedRows, Backend backend, int threads)
    {
        _columns = columns;
        _limit = Limit(columns, threads);
        (_memory, Values) = Allocate(Math.Min(_limit, Math.Max(expectedRows + 2, FirstCapacity)));
        Algebra = new LinearAlgebra<T>(backend, 0, columns, threads);
    }

    public LinearAlgebra<T> Algebra { get; }

    public Block<T> Values { get; private set; }

    /// <summary>What so many rows take at most, with the triangle into which they are compressed.</summary>
    public static long MostEntries(int columns, long rows, int threads) => (Math.Min(rows, Limit(columns, threads)) + (rows > columns ? columns : 0)) * columns;

    public bool TryGrow(int used)
    {
        if (Values.Columns >= _limit)
        {
            return false;
        }

        (Workspace memory, Block<T> values) = Allocate(Math.Min(_limit, 3L * Values.Columns / 2));
        values.Left(used).CopyFrom(Values.Left(used));
        _memory.Dispose();
        (_memory, Values) = (memory, values);
        return true;
    }

    /// <summary>Replaces the columns in use by a triangle for each thread, and returns how many are then in use.</summary>
    public int Compress(int used)
    {
        int parts = (int)Math.Clamp(used / (1.4 * _columns), 1, Algebra.Team.PartsFor((long)used * _columns * _columns / 8));
        _used = used;
        Algebra.Team.Run(this, parts);
        for (int part = 1; part < parts; part++)
        {
            Values.ColumnRange(part * _columns, _columns).CopyFrom(Values.ColumnRange(Team.Share(used, part, parts, 1).Start, _columns));
        }

        return parts * _columns;
    }

    public void Run(int part, int parts)
    {
        LinearAlgebra<T> algebra = Algebra.Members[part];
        using Workspace.Scope scope = algebra.Workspace.Open();
        (int start, int count) = Team.Share(_used, part, parts, 1);
        Block<T> lower = algebra.Workspace.Matrix<T>(_columns, _columns);
        algebra.FactorLq(Values.ColumnRange(start, count), lower, formQ: false);
        Values.ColumnRange(start, _columns).CopyFrom(lower);
    }

    public void Dispose()
    {
        Algebra.Dispose();
        _memory.Dispose();
    }

    private static long Limit(int columns, int threads) => (columns + (long)Math.Max(Batch, columns / 2)) * (columns > Batch ? Math.Min(threads, 2) : threads);

    private (Workspace Memory, Block<T> Values) Allocate(long capacity)
    {
        long bytes = Sizes.Bytes<T>(capacity * _columns);
        Sizes.EnsureFits(bytes, $"A table of {_columns} columns");
        Layout.ElementCount((int)Math.Min(capacity, int.MaxValue), _columns);
        var memory = new Workspace(bytes);
        Block<T> values = memory.Matrix<T>(_columns, (int)capacity);
        LargePages.Request(values);
        return (memory, values);
    }
}
