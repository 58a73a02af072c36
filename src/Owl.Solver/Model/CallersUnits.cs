namespace Owl.Solver.Model;

/// <summary>Carries Z between the caller's units and those of an <see cref="Answer{T}"/>.</summary>
internal readonly ref struct CallersUnits<T>(in Instance<T> instance)
    where T : unmanaged, INumberBase<T>
{
    private readonly ReadOnlySpan<double> _lengths = instance.A.Lengths;
    private readonly RowRules _rules = instance.Rules;
    private readonly double _scale = instance.Y.Scale;
    private readonly bool _isWhitened = instance.Design.Whitener is not null;
    private readonly double _negligible = instance.Y.ExactResidual;

    /// <summary>The allowed non-zero rows of the caller's Z, in new scratch.</summary>
    public Start<T> Read(ReadOnlyMatrixSpan<T> z, Workspace workspace)
    {
        Checks.Finite(z, nameof(z));
        Span<int> support = workspace.Span<int>(z.Rows);
        int size = 0;
        foreach (int row in _rules.AllowedRows)
        {
            if (System.Runtime.InteropServices.MemoryMarshal.AsBytes(z.Row(row)).ContainsAnyExcept((byte)0))
            {
                support[size++] = row;
            }
        }

        Block<T> values = workspace.Matrix<T>(size, z.Columns);
        for (int i = 0; i < size; i++)
        {
            Rescale(z.Row(support[i]), _scale, _lengths[support[i]], values.Row(i));
        }

        return new Start<T>(support[..size], values);
    }

    /// <summary>Throws if a row cannot be written in the caller's units. Rows too small to matter may vanish.</summary>
    public void CheckRange(Answer<T> answer)
    {
        // The lower end leaves a subnormal number about four digits.
        (double lowest, double highest) = Scalar.IsSingle<T>() ? (1e-41, float.MaxValue) : (1e-319, double.MaxValue);
        for (int i = 0; i < answer.Support.Length; i++)
        {
            int row = answer.Support[i];
            double size = Vectors.Largest<T>(answer.Values.Row(i));
            if (size / _scale / _lengths[row] is > 1e-30 and < 1e30)
            {
                continue;
            }

            double exponent = Math.Log10(size) - Math.Log10(_scale) - Math.Log10(_lengths[row]);
            if (exponent >= Math.Log10(highest) || (exponent < Math.Log10(lowest) && size > _negligible))
            {
                throw new ArgumentException(FormattableString.Invariant(
                    $"Row {row} of Z is about 1e{exponent:F0}, which {typeof(T).Name} cannot hold. Scale A or Y."));
            }
        }
    }

    public void Write(Answer<T> answer, MatrixSpan<T> z, Span<int> support, MatrixSpan<double> positions)
    {
        z.Clear();
        WriteRows(answer, [], z);
        if (!support.IsEmpty)
        {
            answer.Support.CopyTo(support);
            Ordering.Sort(support[..answer.Support.Length]);
            WritePositions(answer, support[..answer.Support.Length], positions);
        }
    }

    /// <summary>Writes each row at its place in an ascending list that holds the support or, if that is empty, at its own index.</summary>
    public void WriteRows(Answer<T> answer, ReadOnlySpan<int> ascending, MatrixSpan<T> rows)
    {
        for (int i = 0; i < answer.Support.Length; i++)
        {
            WriteRow(answer, i, rows.Row(ascending.IsEmpty ? answer.Support[i] : ascending.BinarySearch(answer.Support[i])));
        }
    }

    public RecoveryResult<T> ToResult(Answer<T> answer, SolveReport report)
    {
        int[] support = answer.Support.ToArray();
        Array.Sort(support);
        var coefficients = new Matrix<T>(support.Length, answer.Values.Columns);
        WriteRows(answer, support, coefficients);
        var positions = new Matrix<double>(_rules.Grid.GivenAxes > 0 ? support.Length : 0, _rules.Grid.GivenAxes);
        WritePositions(answer, support, positions);
        Findings findings = answer.Findings;
        double[] noise = _isWhitened ? [] : findings.SensorNoise.ToArray();
        TensorPrimitives.Divide(noise, _scale, noise);
        return new RecoveryResult<T>(_lengths.Length, support, coefficients, report)
        {
            Groups = _rules.HasGroups ? [.. _rules.Groups.GroupsOf(support).Order()] : [],
            Positions = positions,
            SensorNoise = noise,
            DiscountedSensors = report.WeighsSensors ? Findings.Discounted(noise) : [],
            RowWorth = findings.Exist ? Array.ConvertAll(support, row => findings.Worth[row]) : [],
        };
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

    private void WritePositions(Answer<T> answer, ReadOnlySpan<int> ascending, MatrixSpan<double> positions)
    {
        Block<double> offsets = answer.Findings.Offsets;
        for (int i = 0; i < ascending.Length && positions.Rows > 0; i++)
        {
            _rules.Grid.Locate(answer.Support[i], offsets.Rows > 0 ? offsets.Row(i) : [], positions.Row(ascending.BinarySearch(answer.Support[i])));
        }
    }

    private void WriteRow(Answer<T> answer, int index, Span<T> target) =>
        Rescale(answer.Values.Row(index), 1 / _scale, 1 / _lengths[answer.Support[index]], target);
}
