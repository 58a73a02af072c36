using Owl.IO.SparseFiles;

namespace Owl.IO.Text;

/// <summary>What becomes of the weight in braces that may follow a row.</summary>
internal enum ArffWeights
{
    Refused,
    PassedOver,
    LastColumn,
}

/// <summary>The rows under an ARFF header. A sparse one reads as the dense row that it stands for.</summary>
internal sealed class ArffRecords(LineScanner lines, List<ArffColumn> columns, ArffWeights weights) : Records
{
    // A weight is three tokens: a brace, a number and a brace.
    private const int WeightTokens = 3;

    private readonly ArffTokens _tokens = new();

    // For each column: the last line that listed it, and its token there. So a sparse row costs only what it lists.
    private readonly (long Line, int Token)[] _listed = new (long, int)[columns.Count];
    private readonly int _attributes = weights == ArffWeights.LastColumn ? columns.Count - 1 : columns.Count;

    public override ReadOnlySpan<char> this[int cell] => _listed[cell].Line == Line ? _tokens[_listed[cell].Token] : columns[cell].Omitted ?? "?";

    public override bool? IsMissing(int cell) => _listed[cell].Line == Line ? _tokens.Is(_listed[cell].Token, "?") : columns[cell].Omitted is null;

    public override bool MoveNext()
    {
        if (!_tokens.MoveNext(lines))
        {
            return false;
        }

        (Line, Count) = (lines.Line, columns.Count);
        int end = TakeWeight() ? _tokens.Count - WeightTokens : _tokens.Count;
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

    private bool TakeWeight()
    {
        int start = _tokens.Count - WeightTokens;
        if (start <= 0 || !_tokens.Is(start, "{") || !_tokens.Is(start + 2, "}"))
        {
            return false;
        }

        if (weights == ArffWeights.LastColumn)
        {
            List(_attributes, start + 1);
        }
        else if (weights == ArffWeights.Refused && Cells.ValueOf(_tokens[start + 1].ToString()) != 1)
        {
            throw new FormatException($"line {Line} has a weight in braces. To use such weights, give select or summarize --weights {ArffFormat.WeightsName}");
        }

        return true;
    }

    private void ListDense(int end)
    {
        if (end != _attributes)
        {
            throw new FormatException($"line {Line} has {end} value(s), but the header declares {_attributes} attributes");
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
            if (!int.TryParse(_tokens[token], NumberStyles.None, CultureInfo.InvariantCulture, out int column) || column >= _attributes)
            {
                throw new FormatException($"line {Line}: {Faults.Quote(_tokens[token])} is not an index from 0 to {_attributes - 1}");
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
