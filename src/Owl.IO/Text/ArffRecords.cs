using Owl.IO.SparseFiles;

namespace Owl.IO.Text;

/// <summary>The rows under an ARFF header. A sparse one reads as the dense row that it stands for.</summary>
internal sealed class ArffRecords(string source, LineScanner lines, List<ArffColumn> columns, List<string> notices) : Records
{
    // A weight is three tokens: a brace, a number and a brace.
    private const int WeightTokens = 3;

    private readonly ArffTokens _tokens = new();

    // For each column: the last line that listed it, and its token there. So a sparse row costs only what it lists.
    private readonly (long Line, int Token)[] _listed = new (long, int)[columns.Count];
    private bool _hasWeights;

    public override ReadOnlySpan<char> this[int cell] => _listed[cell].Line == Line ? _tokens[_listed[cell].Token] : columns[cell].Omitted;

    public override bool MoveNext()
    {
        if (!_tokens.MoveNext(lines))
        {
            return false;
        }

        (Line, Count) = (lines.Line, columns.Count);
        int end = HasWeight() ? _tokens.Count - WeightTokens : _tokens.Count;
        if (_tokens.Is(0, "{"))
        {
            ListSparse(end);
        }
        else
        {
            ListDense(end);
        }

        return true;
    }

    public override void Dispose() => lines.Dispose();

    private bool HasWeight()
    {
        int start = _tokens.Count - WeightTokens;
        if (start <= 0 || !_tokens.Is(start, "{") || !_tokens.Is(start + 2, "}"))
        {
            return false;
        }

        if (!_hasWeights && Cells.ValueOf(_tokens[start + 1].ToString()) != 1)
        {
            _hasWeights = true;
            notices.Add($"{source}: the weights in braces, first on line {Line}, were not used. Give weights with --weights.");
        }

        return true;
    }

    private void ListDense(int end)
    {
        if (end != Count)
        {
            throw new FormatException($"line {Line} has {end} value(s), but the header declares {Count} attributes");
        }

        for (int column = 0; column < end; column++)
        {
            List(column, column);
        }
    }

    private void ListSparse(int end)
    {
        if (end % 2 != 0 || !_tokens.Is(end - 1, "}"))
        {
            throw new FormatException($"line {Line}: a sparse row must be pairs of an index and a value, between braces");
        }

        for (int token = 1; token < end - 1; token += 2)
        {
            if (!int.TryParse(_tokens[token], NumberStyles.None, CultureInfo.InvariantCulture, out int column) || column >= Count)
            {
                throw new FormatException($"line {Line}: {Faults.Quote(_tokens[token])} is not an index from 0 to {Count - 1}");
            }

            List(_listed[column].Line != Line ? column : throw new FormatException($"line {Line} lists the index {column} twice"), token + 1);
        }
    }

    private void List(int column, int token)
    {
        if (columns[column].Levels is { } levels && !_tokens.Is(token, "?") && !levels.GetAlternateLookup<ReadOnlySpan<char>>().Contains(_tokens[token]))
        {
            throw new FormatException($"line {Line}: {Faults.Quote(_tokens[token])} is not a declared level of {Faults.Quote(columns[column].Name)}");
        }

        _listed[column] = (Line, token);
    }
}
