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

    public OnRows(Terms terms, double[] centres, Expansion expansion, Workspace workspace)
    {
        (_terms, _centres, _residual, _slopes, _shares) = (terms, centres, workspace.CopyOf(expansion.Residual), expansion.Slopes, expansion.Shares);
        (_scaled, Curvatures) = (new double[_residual.Rows], workspace.Matrix<double>(terms.Count, _residual.Rows));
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
