namespace Owl.Solver.Losses;

/// <summary>The intercept and some columns of a training set, as the matrix X of a model. The intercept is term 0, and is zero if the model has none.</summary>
internal sealed class Terms
{
    // With fewer terms, a blocked product spends more on its set-up than it saves.
    private const int FewestPacked = 64;

    private readonly TrainingSet _set;

    // With several outputs, dense lines are gathered for the quicker products.
    private readonly Block<double>? _gathered;

    /// <summary>It lasts as long as the present scope of the scratch.</summary>
    public Terms(TrainingSet set, ReadOnlySpan<int> columns, bool gathers)
    {
        (_set, Lines, Scales) = (set, new Line[columns.Length + 1], new double[columns.Length + 1]);
        (Lines[0], Scales[0], Work) = (set.Table.Ones, set.HasIntercept ? 1 : 0, set.Table.Height);
        for (int place = 0; place < columns.Length; place++)
        {
            (Lines[place + 1], Scales[place + 1]) = (set.Lines[columns[place]], set.Scales[columns[place]]);
            Work += Lines[place + 1].Work;
        }

        if (gathers && set.Family.Outputs > 1 && 4 * Work > (long)Count * set.Table.Height)
        {
            _gathered = Gather(new double[Count], set.Table.Ones.Values);
        }
    }

    public Line[] Lines { get; }

    public double[] Scales { get; }

    public int Count => Lines.Length;

    /// <summary>The multiply-adds of a product with one output.</summary>
    public long Work { get; }

    /// <summary>About the time of <see cref="Gram"/> in the same units. Its products run several times as fast.</summary>
    public double GramWork => Count * ((2.0 * _set.Table.Height) + (RepaysPacking ? Count * _set.Table.Height / 8.0 : Work / 5.0));

    private bool RepaysPacking => Count > FewestPacked && 2 * Work > (long)Count * _set.Table.Height;

    /// <summary>scores = (X·B)ᵀ.</summary>
    public void Apply(Block<double> coefficients, Block<double> scores)
    {
        if (_gathered is { } gathered)
        {
            _set.Algebra.Multiply(coefficients, gathered, scores, Adjoint.Left);
            return;
        }

        scores.Clear();
        Span<Line> batch = stackalloc Line[4];
        Span<double> factors = stackalloc double[4];
        for (int output = 0; output < scores.Rows; output++)
        {
            int waiting = 0;
            for (int term = 0; term < Count; term++)
            {
                (batch[waiting], factors[waiting]) = (Lines[term], coefficients[term, output] * Scales[term]);
                if (factors[waiting] != 0 && !Lines[term].IsDense)
                {
                    Lines[term].AddTo(scores.Row(output), factors[waiting]);
                }
                else if (factors[waiting] != 0 && ++waiting == batch.Length)
                {
                    Line.AddFour(batch, factors, scores.Row(output));
                    waiting = 0;
                }
            }

            while (waiting-- > 0)
            {
                batch[waiting].AddTo(scores.Row(output), factors[waiting]);
            }
        }
    }

    /// <summary>products = Xᵀ·Rᵀ.</summary>
    public void Correlate(Block<double> residual, Block<double> products)
    {
        if (_gathered is { } gathered)
        {
            _set.Algebra.Multiply(gathered, residual, products, Adjoint.Right);
            return;
        }

        for (int term = 0; term < Count; term++)
        {
            Span<double> row = products.Row(term);
            Lines[term].Correlate(residual, 0, row);
            foreach (ref double product in row)
            {
                product *= Scales[term];
            }
        }
    }

    /// <summary>
    /// What to take off each line so that, under these weights, a step along it leaves the intercept at its best.
    /// A sparse line is too far from the intercept to need that.
    /// </summary>
    public double[] Centres(ReadOnlySpan<double> weights)
    {
        (double[] centres, double whole) = (new double[Count], TensorPrimitives.Sum(weights));
        for (int term = 1; _set.HasIntercept && whole > 0 && term < Count; term++)
        {
            centres[term] = Lines[term].IsDense ? Vectors.Dot(Lines[term].Values, weights) / whole : 0;
        }

        return centres;
    }

    /// <summary>The upper triangle of XᵀWX for the centred terms, in new scratch.</summary>
    public Block<double> Gram(ReadOnlySpan<double> weights, double[] centres)
    {
        Block<double> gram = _set.Algebra.Workspace.Matrix<double>(Count, Count);
        using Workspace.Scope scope = _set.Algebra.Workspace.Open();
        if (!RepaysPacking)
        {
            Products([.. Enumerable.Range(0, Count)], weights, centres, gram, isUpper: true);
            return gram;
        }

        Span<double> roots = _set.Algebra.Workspace.Span<double>(weights.Length);
        TensorPrimitives.Sqrt(weights, roots);
        _set.Algebra.Gram(Gather(centres, roots), gram, Adjoint.Right);
        return gram;
    }

    /// <summary>These rows of that matrix or, if they are all in order, of its upper triangle.</summary>
    public void Products(ReadOnlySpan<int> terms, ReadOnlySpan<double> weights, double[] centres, Block<double> rows, bool isUpper = false)
    {
        const int AtOnce = 4;
        using Workspace.Scope scope = _set.Algebra.Workspace.Open();
        Block<double> weighted = _set.Algebra.Workspace.Matrix<double>(AtOnce, weights.Length);
        Span<double> sums = stackalloc double[AtOnce], products = stackalloc double[AtOnce];
        for (int first = 0; first < terms.Length; first += AtOnce)
        {
            _set.Algebra.Workspace.Alarm?.Check();
            int count = Math.Min(AtOnce, terms.Length - first);
            for (int i = 0; i < count; i++)
            {
                sums[i] = Lines[terms[first + i]].Weigh(centres[terms[first + i]], Scales[terms[first + i]], weights, weighted.Row(i));
            }

            for (int term = isUpper ? first : 0; term < Count; term++)
            {
                Lines[term].Correlate(weighted, 0, products[..count]);
                for (int i = 0; i < count; i++)
                {
                    rows[first + i, term] = (products[i] - (centres[term] * sums[i])) * Scales[term];
                }
            }
        }
    }

    // Each term as a row in new scratch: centred, at its scale, and times the factors.
    private Block<double> Gather(double[] centres, ReadOnlySpan<double> factors)
    {
        Block<double> rows = _set.Algebra.Workspace.Matrix<double>(Count, _set.Table.Height);
        for (int term = 0; term < Count; term++)
        {
            Lines[term].Weigh(centres[term], Scales[term], factors, rows.Row(term));
        }

        return rows;
    }
}
