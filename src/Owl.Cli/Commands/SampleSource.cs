using System.Diagnostics;
using Owl.Solver.Prediction;
using Owl.Solver.Summaries;

namespace Owl.Cli.Commands;

/// <summary>Turns the files of a request, tables or summaries, into summaries.</summary>
internal sealed class SampleSource : IDisposable
{
    private readonly SampleRequest _request;
    private readonly Inputs _inputs;
    private readonly SampleReader? _reader;
    private SampleHeader? _header;
    private FoldPlan _plan = new(1, 0);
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
        if (_reader is null && (request.Weights is not null || request.Classes == true || request.AsCategories.Length > 0 || request.Transpose || request.Missing != MissingValues.Refuse))
        {
            throw new ArgumentException("--weights, --classes, --as-categories, --missing and --transpose apply when a summary is made. Give them to 'owl summarize'.");
        }

        if (_reader is null && request.FoldBy is not null)
        {
            throw new ArgumentException("--fold-by needs the rows themselves. Each summary is one fold, so summarise each group of rows apart.");
        }
    }

    public bool IsComplex { get; }

    public IEnumerable<string> Notices => _reader?.Notices ?? [];

    /// <summary>The time that summarising took, without that of reading the files.</summary>
    public TimeSpan Computing { get; private set; }

    /// <summary>Whether the files are tables, and not summaries.</summary>
    public bool HasRows => _reader is not null;

    /// <summary>Whether the rows can be read again, each with its class.</summary>
    public bool HasLabelledRows => _reader is { HasClasses: true };

    /// <summary>What the rows showed of their columns. Null for summaries.</summary>
    public SampleReview? Review => _reader?.Review;

    /// <summary>The columns that have a marker in the summaries.</summary>
    public Gap[] Gaps => _reader?.Gaps ?? [];

    /// <summary>Whether the features stay sparse, so that they are read whole and not summarised.</summary>
    public bool IsSparse<T>(CancellationToken token)
        where T : unmanaged, INumberBase<T> => _reader?.StaysSparse<T>(token) == true;

    /// <summary>A summary of each fold. With <paramref name="hold"/> the rows stay in memory for the next call.</summary>
    /// <param name="folds">How many, or null for the default: of summaries, one for each.</param>
    /// <param name="options">The seed, the threads and the backend.</param>
    /// <param name="hold">Whether to keep the rows.</param>
    /// <param name="token">Stops the reading.</param>
    public NamedSummary<T>[] Summarize<T>(int? folds, SelectionOptions options, bool hold, CancellationToken token)
        where T : unmanaged, INumberBase<T>
    {
        Computing = TimeSpan.Zero;
        if (_reader is null)
        {
            return MergeFiles<T>(Math.Min(folds ?? int.MaxValue, _request.Files.Length), options, token);
        }

        _header ??= _reader.ReadHeader<T>(marksGaps: folds != 1, token);
        if (hold && _held is null)
        {
            _held = _reader.Read<T>(_header, token).Select(chunk => chunk with { Rows = Matrix.Copy<T>(chunk.Rows) }).ToArray();
        }

        // Processes with few rows each must not all begin with the same folds.
        _plan = _reader.Groups?.Plan(folds, options.Seed) ?? new FoldPlan(folds ?? FoldPlan.DefaultFolds, unchecked(options.Seed + _request.Share.Part));
        var summaries = new FoldSummaries<T>(_header.Columns.Length, _reader.ExpectedRows, _plan.Folds, options);
        try
        {
            foreach ((SampleChunk<T> chunk, int[] foldOfRow) in Deal<T>(token))
            {
                long start = Stopwatch.GetTimestamp();
                summaries.Add(chunk.Rows, chunk.Rows.Span.Slice(0, chunk.Rows.Rows, 0, 0), chunk.Weights, foldOfRow);
                Computing += Stopwatch.GetElapsedTime(start);
            }

            if (_reader.MustReadAgain<T>(_header))
            {
                summaries.Dispose();
                (_header, _held) = (null, null);
                return Summarize<T>(folds, options, hold, token);
            }
        }
        catch
        {
            summaries.Dispose();
            throw;
        }

        return [.. summaries.Folds.Select(fold => new NamedSummary<T>(_header, fold))];
    }

    /// <summary>It reads the files the first time.</summary>
    public SparseSamples<T> ReadSparse<T>(CancellationToken token)
        where T : unmanaged, INumberBase<T> => (SparseSamples<T>)(_held ??= SparseSamples<T>.Read(_reader!, token));

    /// <summary>Reads this process's rows once more, and classifies each without its own fold.</summary>
    public Matrix<double> Confusion<T>(HeldOutClassifiers<T> classifiers, CancellationToken token)
        where T : unmanaged, INumberBase<T>
    {
        // Each process numbers the classes in the order that it met them.
        int[] places = [.. _header!.Classes().Select(place => Array.IndexOf(classifiers.Classes, _header.Columns[place].Name))];
        var tally = new ClassTally<T>(classifiers.Folds, classifiers.Classes.Length);
        foreach ((SampleChunk<T> chunk, int[] foldOfRow) in Deal<T>(token))
        {
            for (int row = 0; row < foldOfRow.Length; row++)
            {
                tally.Add(chunk.Rows.Row(row), foldOfRow[row], places[chunk.Keys[row].Class!.Value], chunk.Weights[row]);
            }
        }

        return tally.Confusion;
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

    private IEnumerable<(SampleChunk<T> Chunk, int[] FoldOfRow)> Deal<T>(CancellationToken token)
        where T : unmanaged, INumberBase<T>
    {
        var dealer = new FoldDealer(_plan);
        foreach (SampleChunk<T> chunk in _held as SampleChunk<T>[] ?? _reader!.Read<T>(_header!, token))
        {
            int Next(int row) => dealer.Next(chunk.Keys.Length == 0 ? default : chunk.Keys[row]);
            yield return (chunk, _plan.Folds == 1 ? [] : [.. Enumerable.Range(0, chunk.Rows.Rows).Select(Next)]);
        }
    }

    // The files go to the folds in turn. A fold with no file in this process still needs a summary to pass on.
    private NamedSummary<T>[] MergeFiles<T>(int folds, SelectionOptions options, CancellationToken token)
        where T : unmanaged, INumberBase<T>
    {
        var merged = new NamedSummary<T>?[folds];
        try
        {
            for (int file = _request.Share.Part; file < _request.Files.Length; file += _request.Share.Parts)
            {
                token.ThrowIfCancellationRequested();
                using Stream stream = _inputs.OpenBytes(_request.Files[file]);
                NamedSummary<T> next = SummaryFile.Read<T>(_request.Files[file], stream, options);
                if (merged[file % folds] is not { } fold)
                {
                    merged[file % folds] = next;
                    continue;
                }

                using (next)
                {
                    fold.Merge(next);
                }
            }
        }
        catch
        {
            Array.ForEach(merged, fold => fold?.Dispose());
            throw;
        }

        return [.. merged.Select(fold => fold ?? new(new SampleHeader("", [default(SampleColumn) with { Name = "" }]), new DataSummary<T>(1)))];
    }
}
