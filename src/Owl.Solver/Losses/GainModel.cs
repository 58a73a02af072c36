namespace Owl.Solver.Losses;

/// <summary>
/// What adding each of a few groups would gain, by the loss's second-order model with one curvature for each sample, times one for each output.
/// A column's gain is its squared gradient over its squared distance from the columns that were taken, and both follow each addition.
/// </summary>
internal sealed class GainModel
{
    /// <summary>A larger group is not projected out of the others. The levels of a category are far from those anyway.</summary>
    public const int LargestProjected = 32;

    // A column that keeps less of its squared length than this depends on the ones that were taken.
    private const double Dependent = 1e-11;

    private readonly LinearAlgebra<double> _algebra;
    private readonly Terms _terms;
    private readonly Block<double> _weights;
    private readonly double[] _centres;
    private readonly double[] _lengths;
    private readonly double _ridge;
    private readonly double _noise;

    // A column for each term: its gradients, its squared distance, and its coordinates along those taken.
    private readonly Block<double> _slopes;
    private readonly double[] _distances;
    private readonly Block<double> _coordinates;
    private int _taken;

    /// <summary>It lasts as long as the present scope of the scratch.</summary>
    /// <param name="set">The rows.</param>
    /// <param name="expansion">At the minimum over the first columns.</param>
    /// <param name="columns">Those, and then the ones on offer.</param>
    /// <param name="ridge">That of the minimum.</param>
    /// <param name="projected">The places of the first columns that are to be projected out.</param>
    /// <param name="room">The most that will be added.</param>
    public GainModel(TrainingSet set, Expansion expansion, int[] columns, double ridge, int[] projected, int room)
    {
        expansion.FindCurvature();
        (_algebra, _terms, _weights, _ridge) = (set.Algebra, new Terms(set, columns, gathers: false), expansion.Isotropic, ridge);
        Workspace workspace = _algebra.Workspace;
        (_centres, _lengths, _distances) = (new double[_terms.Count], new double[_terms.Count], new double[_terms.Count]);
        (_slopes, _coordinates) = (workspace.Matrix<double>(set.Family.Outputs, _terms.Count), workspace.Matrix<double>(projected.Length + room, _terms.Count));
        double whole = Math.Max(TensorPrimitives.Sum<double>(_weights.Row(0)), double.Epsilon);
        for (int term = 1; term < _terms.Count; term++)
        {
            (double sum, double squares) = _terms.Lines[term].Moments(_weights.Row(0), 0);
            _centres[term] = set.HasIntercept ? sum / whole : 0;
            _distances[term] = _lengths[term] = (Math.Max(0, squares - (sum * _centres[term])) * _terms.Scales[term] * _terms.Scales[term]) + ridge;
        }

        using Workspace.Scope scope = workspace.Open();
        Block<double> slopes = workspace.Matrix<double>(_terms.Count, _slopes.Rows);
        _terms.Correlate(expansion.Residual, slopes);
        _slopes.CopyAdjointFrom(slopes);
        double[] factors = expansion.OutputFactors(ridge);
        for (int output = 0; output < _slopes.Rows; output++)
        {
            Span<double> row = _slopes.Row(output);
            for (int term = 0; term < row.Length; term++)
            {
                row[term] = (row[term] - (_centres[term] * _terms.Scales[term] * slopes[0, output])) * Math.Sqrt(factors[output]);
            }

            _noise += Vectors.SquaredNorm<double>(expansion.Residual.Row(output)) * factors[output] / whole;
        }

        ProjectOut(Array.ConvertAll(projected, place => place + 1));
    }

    /// <summary>Twice what these columns would gain, less what noise gives so many. It is minus infinity if they all depend on those taken.</summary>
    public double Excess(int first, int count)
    {
        (double gain, bool isNew) = (0, false);
        for (int term = first + 1; term <= first + count; term++)
        {
            if (_distances[term] > Dependent * _lengths[term])
            {
                double squared = 0;
                for (int output = 0; output < _slopes.Rows; output++)
                {
                    squared += _slopes[output, term] * _slopes[output, term];
                }

                (gain, isNew) = (gain + (squared / _distances[term]) - (_noise * (1 - (_ridge / _lengths[term]))), true);
            }
        }

        return isNew ? gain : double.NegativeInfinity;
    }

    public void Add(int first, int count)
    {
        for (int term = first + 1; term <= first + count; term++)
        {
            _terms.Products([term], _weights.Row(0), _centres, _coordinates.RowRange(_taken, 1));
            double length = Math.Sqrt(_distances[term]);
            if (TryTake(term))
            {
                for (int output = 0; output < _slopes.Rows; output++)
                {
                    Vectors.Add(_slopes.Row(output), -_slopes[output, term] / length, _coordinates.Row(_taken - 1));
                }
            }
        }
    }

    // The fit is at its minimum over these, so the gradients stay as they are.
    private void ProjectOut(int[] terms)
    {
        _terms.Products(terms, _weights.Row(0), _centres, _coordinates.Top(terms.Length));
        for (int place = 0; place < terms.Length; place++)
        {
            _coordinates.Row(place).CopyTo(_coordinates.Row(_taken));
            TryTake(terms[place]);
        }
    }

    // One step of Cholesky's method. The next row of the coordinates holds the term's products with all.
    private bool TryTake(int term)
    {
        if (!(_distances[term] > Dependent * _lengths[term]))
        {
            return false;
        }

        _algebra.Workspace.Alarm?.Check();
        Span<double> row = _coordinates.Row(_taken);
        row[term] += _ridge;
        for (int earlier = 0; earlier < _taken; earlier++)
        {
            Vectors.Add(row, -_coordinates[earlier, term], _coordinates.Row(earlier));
        }

        Vectors.Scale(row, 1 / Math.Sqrt(_distances[term]));
        for (int other = 0; other < row.Length; other++)
        {
            _distances[other] -= row[other] * row[other];
        }

        (_distances[term], _taken) = (0, _taken + 1);
        return true;
    }
}
