using System.Runtime.CompilerServices;

namespace Owl.Solver.Losses;

/// <summary>The loss to second order in the coefficients of some centred terms, as those move one at a time.</summary>
internal interface IQuadratic
{
    /// <summary>All that changes as they move. It is linear in them.</summary>
    Span<double> State { get; }

    /// <summary>For each term and output, a curvature under which a step along that term alone cannot overshoot.</summary>
    Block<double> Curvatures { get; }

    /// <summary>Writes minus the gradient.</summary>
    void Slope(int term, Span<double> slope);

    void Move(int term, ReadOnlySpan<double> step);
}

/// <summary>It keeps the residual, so a move costs the entries of one column.</summary>
internal readonly struct OnRows : IQuadratic
{
    // The Hessian of classes is at most twice its diagonal. Steps under this multiple cut the error at both ends of that range.
    private const double Coupling = 1.25;

    private readonly Terms _terms;
    private readonly double[] _centres;
    private readonly double[] _scaled;
    private readonly Block<double> _residual;
    private readonly Block<double> _slopes;
    private readonly Block<double> _shares;

    /// <param name="terms">Those that move.</param>
    /// <param name="centres">What is taken off each.</param>
    /// <param name="expansion">Where they stand.</param>
    /// <param name="residual">Room for its own copy of the residual.</param>
    /// <param name="curvatures">Room for those.</param>
    public OnRows(Terms terms, double[] centres, Expansion expansion, Block<double> residual, Block<double> curvatures)
    {
        residual.CopyFrom(expansion.Residual);
        (_terms, _centres, _residual, _slopes, _shares) = (terms, centres, residual, expansion.Slopes, expansion.Shares);
        (_scaled, Curvatures) = (new double[_residual.Rows], curvatures);
        for (int term = 0; term < terms.Count; term++)
        {
            double factor = terms.Scales[term] * terms.Scales[term] * (_shares.Rows > 0 ? Coupling : 1);
            for (int output = 0; output < _residual.Rows; output++)
            {
                Curvatures[term, output] = factor * terms.Lines[term].Moments(expansion.Variances.Row(output), centres[term]).Squares;
            }
        }
    }

    public Span<double> State => _residual.Flat;

    public Block<double> Curvatures { get; }

    public void Slope(int term, Span<double> slope)
    {
        _terms.Lines[term].Correlate(_residual, _centres[term], slope);
        foreach (ref double value in slope)
        {
            value *= _terms.Scales[term];
        }
    }

    public void Move(int term, ReadOnlySpan<double> step)
    {
        for (int output = 0; output < step.Length; output++)
        {
            _scaled[output] = step[output] * _terms.Scales[term];
        }

        _terms.Lines[term].Move(_residual, _centres[term], _scaled, _slopes, _shares);
    }
}

/// <summary>The same for several parts, each times its share.</summary>
internal readonly struct OnParts : IQuadratic
{
    private readonly Part[] _parts;
    private readonly OnRows[] _rows;
    private readonly Block<double> _state;

    public OnParts(Parts parts, Terms[] terms, double[][] centres)
    {
        Workspace workspace = parts.Algebra.Workspace;
        (_parts, _rows, Curvatures) = (parts.All, new OnRows[parts.All.Length], workspace.Matrix<double>(terms[0].Count, parts.Outputs));
        _state = workspace.Matrix<double>(_parts.Sum(part => part.Outputs * part.Set.Table.Height), 1);
        for (int index = 0, first = 0; index < _parts.Length; first += _rows[index++].State.Length)
        {
            (Part part, int height) = (_parts[index], _parts[index].Set.Table.Height);
            _rows[index] = new(terms[index], centres[index], part.Expansion, _state.RowRange(first, part.Outputs * height).Reshape(part.Outputs, height), part.Of(Curvatures));
            part.Of(Curvatures).Scale(part.Share);
        }
    }

    public Span<double> State => _state.Flat;

    public Block<double> Curvatures { get; }

    public void Slope(int term, Span<double> slope)
    {
        for (int index = 0; index < _rows.Length; index++)
        {
            Span<double> own = _parts[index].Of(slope);
            _rows[index].Slope(term, own);
            foreach (ref double value in own)
            {
                value *= _parts[index].Share;
            }
        }
    }

    public void Move(int term, ReadOnlySpan<double> step)
    {
        for (int index = 0; index < _rows.Length; index++)
        {
            _rows[index].Move(term, step.Slice(_parts[index].First, _parts[index].Outputs));
        }
    }
}

/// <summary>For one output it may keep the Hessian instead, so that a move costs a number for each term.</summary>
internal readonly struct OnGram : IQuadratic
{
    private readonly Block<double> _gram;
    private readonly Block<double> _slopes;

    /// <param name="gram">Its upper triangle.</param>
    /// <param name="slopes">One column, which it takes over.</param>
    /// <param name="workspace">The scratch.</param>
    public OnGram(Block<double> gram, Block<double> slopes, Workspace workspace)
    {
        (_gram, _slopes, Curvatures) = (gram, slopes.Reshape(1, gram.Rows), workspace.Matrix<double>(gram.Rows, 1));
        gram.MirrorUpper();
        for (int term = 0; term < gram.Rows; term++)
        {
            Curvatures[term, 0] = gram[term, term];
        }
    }

    public Span<double> State => _slopes.Row(0);

    public Block<double> Curvatures { get; }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Slope(int term, Span<double> slope) => slope[0] = _slopes[0, term];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Move(int term, ReadOnlySpan<double> step) => Vectors.Add(_slopes.Row(0), -step[0], _gram.Row(term));
}
