using System.Buffers;

namespace Owl.IO.Text;

/// <summary>Writes numbers so that they read back to the same bits, and text so that a spreadsheet will not run it.</summary>
internal sealed class CsvWriter(TextWriter writer, char separator = ',')
{
    private static readonly SearchValues<char> NeedQuotes = SearchValues.Create(",;\t\"\r\n");

    private bool _isRowStarted;

    /// <summary>If set, text goes through this first.</summary>
    public Func<string, string>? Shown { get; init; }

    /// <summary>The text as it is written: with an apostrophe before it, if it would be a formula.</summary>
    public static string Defused(string text) => text is ['=' or '+' or '-' or '@' or '\t' or '\r', ..] && !Cells.IsNumber(text) ? "'" + text : text;

    public void WriteText(string text)
    {
        text = Defused(Shown?.Invoke(text) ?? text);
        Separate();
        writer.Write(text.AsSpan().ContainsAny(NeedQuotes) ? $"\"{text.Replace("\"", "\"\"", StringComparison.Ordinal)}\"" : text);
    }

    public void WriteNumbers<T>(ReadOnlySpan<T> values)
        where T : unmanaged, INumberBase<T>
    {
        foreach (T value in values)
        {
            Separate();
            writer.Write(T.IsNaN(value) ? "NaN" : Scalar.IsComplex<T>()
                ? string.Create(CultureInfo.InvariantCulture, $"{Scalar.Real(value)}{(double.IsNegative(Scalar.Imaginary(value)) ? "" : "+")}{Scalar.Imaginary(value)}j")
                : value.ToString(null, CultureInfo.InvariantCulture));
        }
    }

    public void EndRow()
    {
        writer.Write('\n');
        _isRowStarted = false;
    }

    public void WriteRows<T>(ReadOnlyMatrixSpan<T> matrix)
        where T : unmanaged, INumberBase<T>
    {
        for (int row = 0; row < matrix.Rows; row++)
        {
            WriteNumbers(matrix.Row(row));
            EndRow();
        }
    }

    private void Separate()
    {
        if (_isRowStarted)
        {
            writer.Write(separator);
        }

        _isRowStarted = true;
    }
}
