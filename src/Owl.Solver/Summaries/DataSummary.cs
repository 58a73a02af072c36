using Owl.Solver.Execution;
using Owl.Solver.Summaries;

namespace Owl.Solver;

/// <summary>
/// All that selection needs to know of a table: its column means and the R factor of its centred rows.
/// Rows are added in one pass, in memory that does not grow past about (columns + 1500) × columns
/// elements for each thread. Summaries of parts merge into the summary of the whole. Rows of float are summarised in double.
/// </summary>
/// <typeparam name="T"><see cref="float"/>, <see cref="double"/> or <see cref="Complex"/>.</typeparam>
public sealed class DataSummary<T> : IDisposable, ISample<T>
    where T : unmanaged, INumberBase<T>
{
    private readonly Backend _backend;
    private readonly int _threads;
    private readonly UseGuard _guard;
    private readonly Moments<T>? _moments;

    /// <summary>Starts an empty summary.</summary>
    /// <param name="columns">The width of the table.</param>
    /// <param name="expectedRows">The number of rows, if known. A wide table then takes its memory once, or is refused at once.</param>
    /// <param name="threads">How many threads share the factorisations.</param>
    /// <param name="backend">Who does the linear algebra.</param>
    public DataSummary(int columns, long expectedRows = 0, int threads = 1, Backend? backend = null)
    {
        Scalar.EnsureSelectable<T>();
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(columns);
        ArgumentOutOfRangeException.ThrowIfNegative(expectedRows);
        Checks.Threads(threads);
        (Columns, _backend, _threads) = (columns, backend ?? Backend.Auto, threads);
        _guard = new UseGuard(this, nameof(DataSummary<>));
        if (typeof(T) == typeof(float))
        {
            Wide = new DataSummary<double>(columns, expectedRows, threads, backend);
        }
        else
        {
            _moments = new Moments<T>(columns, expectedRows, _backend, threads);
        }
    }

    /// <summary>The width of the table.</summary>
    public int Columns { get; }

    /// <summary>The rows added so far, not counting those of weight zero.</summary>
    public long Rows => Wide?.Rows ?? Moments.Samples;

    /// <summary>For float, the summary that does the work.</summary>
    internal DataSummary<double>? Wide { get; }

    internal Moments<T> Moments => _moments!;

    internal IAlarm? Alarm { get => Moments.Alarm; init => Moments.Alarm = value; }

    bool ISample<T>.KeepsRows => false;

    /// <summary>Adds rows. If they hold a NaN or an infinity, this throws and adds none of them.</summary>
    /// <param name="rows">The next rows of the table.</param>
    /// <param name="weights">Empty, or a non-negative weight for each of them.</param>
    public void Add(ReadOnlyMatrixSpan<T> rows, ReadOnlySpan<double> weights = default)
    {
        using UseGuard.Use use = _guard.Enter();
        if (rows.Columns != Columns)
        {
            throw new ArgumentException($"The rows have {rows.Columns} columns, but the summary has {Columns}.", nameof(rows));
        }

        Checks.Finite(rows, nameof(rows), Rows);
        Checks.SampleWeights(weights, rows.Rows);
        Wide?.Moments.Add(rows, rows.Slice(0, rows.Rows, 0, 0), weights);
        _moments?.Add(rows, rows.Slice(0, rows.Rows, 0, 0), weights);
    }

    /// <summary>Adds all the rows that another summary stands for. The other stays usable.</summary>
    public void Merge(DataSummary<T> other)
    {
        ArgumentNullException.ThrowIfNull(other);
        if (other == this || other.Columns != Columns)
        {
            string fault = other == this ? "A summary cannot merge with itself." : $"The summaries have {Columns} and {other.Columns} columns.";
            throw new ArgumentException(fault, nameof(other));
        }

        using UseGuard.Use use = _guard.Enter(), otherUse = other._guard.Enter();
        Wide?.Merge(other.Wide!);
        _moments?.Merge(other.Moments, null);
    }

    /// <summary>Releases the memory.</summary>
    public void Dispose()
    {
        if (_guard.Close())
        {
            Wide?.Dispose();
            _moments?.Dispose();
        }
    }

    UnitTable<T> ISample<T>.Normalize(bool centres, LinearAlgebra<T> algebra) => UnitTable<T>.Of(Moments, centres, algebra);

    /// <summary>A copy, or one whose columns are these of ours, with −1 for a column of zeros.</summary>
    internal DataSummary<T> Copy(int[]? columns = null)
    {
        using UseGuard.Use use = _guard.Enter();
        Moments.Settle();
        var copy = new DataSummary<T>(columns?.Length ?? Columns, Moments.Factor.Columns, _threads, _backend) { Alarm = Alarm };
        copy.Moments.Merge(Moments, columns);
        return copy;
    }
}
