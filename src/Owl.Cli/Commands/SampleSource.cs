using System.Diagnostics;
using Owl.Solver.Summaries;

namespace Owl.Cli.Commands;

/// <summary>Turns the files of a request, tables or summaries, into summaries.</summary>
internal sealed class SampleSource : IDisposable
{
    private readonly SampleRequest _request;
    private readonly Inputs _inputs;
    private readonly SampleReader? _reader;
    private SampleHeader? _header;
    private object? _held;

    public SampleSource(SampleRequest request, Inputs inputs)
    {
        (_request, _inputs) = (request, inputs);
        bool? isComplexSummary;
        using (Stream first = inputs.OpenBytes(Inputs.Split(request.Files[0]).File))
        {
            isComplexSummary = SummaryFile.Probe(first) ?? (request.Files[0].EndsWith(".owlsum", StringComparison.OrdinalIgnoreCase) ? false : null);
        }

        _reader = isComplexSummary is null ? new SampleReader(request, inputs) : null;
        IsComplex = isComplexSummary ?? _reader!.IsComplex;
        if (_reader is null && (request.Weights is not null || request.Classes || request.Transpose || request.Missing != MissingValues.Refuse))
        {
            throw new ArgumentException("--weights, --classes, --missing and --transpose apply when a summary is made. Give them to 'owl summarize'.");
        }
    }

    public bool IsComplex { get; }

    public IEnumerable<string> Notices => _reader?.Notices ?? [];

    /// <summary>The time that summarising took, without that of reading the files.</summary>
    public TimeSpan Computing { get; private set; }

    /// <summary>A summary of each fold. With <paramref name="hold"/> the rows stay in memory for the next call.</summary>
    public NamedSummary<T>[] Summarize<T>(int folds, SelectionOptions options, bool hold, CancellationToken token)
        where T : unmanaged, INumberBase<T>
    {
        Computing = TimeSpan.Zero;
        if (_reader is null)
        {
            return folds == 1 ? [MergeFiles<T>(options, token)] : throw new ArgumentException("--folds needs the rows themselves, which a summary does not keep.");
        }

        _header ??= _reader.ReadHeader<T>(token);
        IEnumerable<SampleChunk<T>> chunks = _held as SampleChunk<T>[] ?? _reader.Read<T>(_header, token);
        if (hold && _held is null)
        {
            _held = chunks = chunks.Select(chunk => chunk with { Rows = Matrix.Copy<T>(chunk.Rows) }).ToArray();
        }

        var summaries = new FoldSummaries<T>(_header.Columns.Length, _reader.ExpectedRows, folds, options);
        try
        {
            foreach (SampleChunk<T> chunk in chunks)
            {
                long start = Stopwatch.GetTimestamp();
                summaries.Add(chunk.Rows, chunk.Rows.Span.Slice(0, chunk.Rows.Rows, 0, 0), chunk.Weights);
                Computing += Stopwatch.GetElapsedTime(start);
            }
        }
        catch
        {
            summaries.Dispose();
            throw;
        }

        return [.. summaries.Folds.Select(fold => new NamedSummary<T>(_header, fold))];
    }

    /// <summary>For summaries, --targets and --ignore apply after merging.</summary>
    public void Assign<T>(NamedSummary<T> summary)
        where T : unmanaged, INumberBase<T>
    {
        if (_reader is null)
        {
            summary.Assign(_request.Targets, _request.Ignore);
        }
    }

    public void Dispose() => _reader?.Dispose();

    private NamedSummary<T> MergeFiles<T>(SelectionOptions options, CancellationToken token)
        where T : unmanaged, INumberBase<T>
    {
        NamedSummary<T> Load(string file)
        {
            token.ThrowIfCancellationRequested();
            using Stream stream = _inputs.OpenBytes(file);
            return SummaryFile.Read<T>(file, stream, options);
        }

        // A process with no file of its own still needs a summary to pass on.
        string[] mine = [.. _request.Files.Where((_, file) => file % _request.Share.Parts == _request.Share.Part)];
        NamedSummary<T> whole = mine.Length > 0 ? Load(mine[0]) : new(new SampleHeader("", [default(SampleColumn) with { Name = "" }]), new DataSummary<T>(1));
        try
        {
            foreach (string file in mine.Skip(1))
            {
                using NamedSummary<T> next = Load(file);
                whole.Merge(next);
            }
        }
        catch
        {
            whole.Dispose();
            throw;
        }

        return whole;
    }
}
