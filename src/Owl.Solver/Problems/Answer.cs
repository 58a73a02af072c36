namespace Owl.Solver.Problems;

/// <summary>The non-zero rows of Z, for unit atoms and the scaled signals. A warm start arrives in the same form.</summary>
internal sealed class Answer<T>(Atoms<T> atoms, Signals<T> signals)
    where T : unmanaged, INumberBase<T>
{
    private readonly int[] _rows = new int[atoms.Count];
    private readonly int[] _order = new int[atoms.Count];
    private Block<T> _storage;

    public ReadOnlySpan<int> Rows => _rows.AsSpan(0, Values.Rows);

    public Block<T> Values { get; private set; }

    public void Reserve(Workspace workspace)
    {
        _storage = workspace.Matrix<T>(atoms.Count, signals.Full.Columns);
        Set([]);
    }

    /// <summary>Names the rows, and returns the place for their values.</summary>
    public Block<T> Set(ReadOnlySpan<int> rows)
    {
        rows.CopyTo(_rows);
        return Values = _storage.Top(rows.Length);
    }

    public void Read(ReadOnlyMatrixSpan<T> z, RowRules rules)
    {
        Checks.Finite(z, nameof(z));
        int count = 0;
        foreach (int row in rules.AllowedRows)
        {
            if (System.Runtime.InteropServices.MemoryMarshal.AsBytes(z.Row(row)).ContainsAnyExcept((byte)0))
            {
                Rescale(z.Row(row), signals.Scale, atoms.Lengths[row], _storage.Row(count));
                _rows[count++] = row;
            }
        }

        Values = _storage.Top(count);
    }

    /// <summary>Throws if a row cannot be written in the caller's units. Rows below the negligible size may vanish.</summary>
    public void CheckRange(double negligible)
    {
        // The lower end leaves a subnormal number about four digits.
        (double lowest, double highest) = Scalar.IsSingle<T>() ? (1e-41, float.MaxValue) : (1e-319, double.MaxValue);
        for (int i = 0; i < Values.Rows; i++)
        {
            double size = Vectors.Largest<T>(Values.Row(i));
            double exponent = Math.Log10(size) - Math.Log10(signals.Scale) - Math.Log10(atoms.Lengths[_rows[i]]);
            if (exponent >= Math.Log10(highest) || (exponent < Math.Log10(lowest) && size > negligible))
            {
                throw new ArgumentException(FormattableString.Invariant(
                    $"Row {_rows[i]} of Z is about 1e{exponent:F0}, which {typeof(T).Name} cannot hold. Scale A or Y."));
            }
        }
    }

    public void WriteDense(MatrixSpan<T> z, Span<int> support)
    {
        z.Clear();
        for (int i = 0; i < Values.Rows; i++)
        {
            WriteRow(i, z.Row(_rows[i]));
        }

        if (!support.IsEmpty)
        {
            Rows.CopyTo(support);
            support[..Values.Rows].Sort();
        }
    }

    public RecoveryResult<T> ToResult(SolveReport report)
    {
        int[] support = Rows.ToArray();
        Span<int> order = _order.AsSpan(0, support.Length);
        for (int i = 0; i < order.Length; i++)
        {
            order[i] = i;
        }

        support.AsSpan().Sort(order);
        var coefficients = new Matrix<T>(support.Length, Values.Columns);
        for (int i = 0; i < order.Length; i++)
        {
            WriteRow(order[i], coefficients.Row(i));
        }

        return new RecoveryResult<T>(atoms.Count, support, coefficients, report);
    }

    // The product of the two factors may be out of range where the scaled values are not.
    private static void Rescale(ReadOnlySpan<T> values, double first, double second, Span<T> target)
    {
        const double Safe = 1e30;
        if (first * second is > 1 / Safe and < Safe)
        {
            Vectors.Scale(values, first * second, target);
            return;
        }

        double root = Math.Sqrt(first) * Math.Sqrt(second);
        Vectors.Scale(values, root, target);
        Vectors.Scale(target, root);
    }

    private void WriteRow(int index, Span<T> target) => Rescale(Values.Row(index), 1 / signals.Scale, 1 / atoms.Lengths[_rows[index]], target);
}
