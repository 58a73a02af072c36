using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Fits;

/// <summary>Lets the sources of a <see cref="PairsFit{T}"/> lie between the columns of a smooth grid. Each has one place for all the pairs.</summary>
internal sealed class PairsSlider<T>(LinearAlgebra<T> algebra, RowRules rules, Pair<T>[] pairs, StackedColumns<T> stack, PairsFit<T> fit)
    where T : unmanaged, INumberBase<T>
{
    private const int MostSources = SlidingFit<T>.MostSources;

    private readonly int[] _columns = new int[MostSources];
    private Block<double> _offsets;
    private Block<T> _atoms;
    private int _count;

    /// <summary>The squared error of the interpolated atoms.</summary>
    public double Error { get; private set; }

    /// <summary>The least that the deviance rises if a source moves on to another column.</summary>
    public double CostOfANeighbour { get; private set; }

    public long ScratchElements =>
        (Capacity * (stack.Dimension + (4L * rules.Grid.Axes))) + Slider<T>.ScratchElements(rules.Grid, Capacity, stack.Dimension, 2L * pairs.Max(pair => pair.Design.Sensors)) + (16L * pairs.Length);

    private int Capacity { get; } = Math.Min(MostSources, pairs.Max(pair => pair.Design.Columns.Dimension) - 1);

    /// <summary>Takes storage in the fit's scope.</summary>
    public void Open()
    {
        (_offsets, _atoms) = (algebra.Workspace.Matrix<double>(Capacity, rules.Grid.Axes), algebra.Workspace.Matrix<T>(Capacity, stack.Dimension));
        Clear();
    }

    /// <summary>Puts every source back on its column. Set the fit's groups next.</summary>
    public void Clear()
    {
        (Error, CostOfANeighbour) = (0, double.PositiveInfinity);
        Shift([]);
    }

    /// <summary>Writes the offset of each chosen source, which is zero unless it has slid.</summary>
    public void WriteOffsets(Block<double> offsets)
    {
        offsets.Clear();
        for (int i = 0; i < offsets.Rows; i++)
        {
            if (_columns.AsSpan(0, _count).IndexOf(fit.Chosen[i]) is >= 0 and int source)
            {
                _offsets.Row(source).CopyTo(offsets.Row(i));
            }
        }
    }

    /// <summary>Slides the chosen sources on from where they are, with each pair weighed as in the deviance, and refits. False if there is no need.</summary>
    public bool Slide()
    {
        if (_count == 0 && rules.Grid.GivenAxes == 0 && IsFineEnough())
        {
            return false;
        }

        using Workspace.Scope scope = algebra.Workspace.Open();
        Span<int> columns = rules.Groups.ColumnsOf(fit.Chosen, algebra.Workspace);
        Block<double> offsets = algebra.Workspace.Matrix<double>(columns.Length, rules.Grid.Axes);
        Span<Band<T>> bands = Bands(columns.Length);
        WriteOffsets(offsets);
        Clear();
        if (columns.Length <= Capacity && !bands.IsEmpty)
        {
            var slider = new Slider<T>(stack, rules, bands, columns, offsets, algebra);
            CostOfANeighbour = double.IsFinite(slider.Slide(0)) ? slider.LeastCostOfANeighbour() : 0;
            Error = slider.Error;
            _offsets.Top(columns.Length).CopyFrom(offsets);
            _atoms.Top(columns.Length).CopyFrom(slider.Atoms);
            _atoms.Top(columns.Length).Scale(1 / stack.Share);
            Shift(columns);
        }

        fit.Set(columns, fit.Fit.Locked);
        return true;
    }

    // Whether a source half a step off its column leaves less than one deviation of what a false row gains. It then earns no second row.
    private bool IsFineEnough()
    {
        using Workspace.Scope scope = algebra.Workspace.Open();
        Span<int> neighbours = algebra.Workspace.Span<int>(2 * fit.Chosen.Length);
        for (int i = 0; i < fit.Chosen.Length; i++)
        {
            rules.Grid.Nearest(fit.Chosen[i], neighbours.Slice(2 * i, 2), algebra.Workspace);
        }

        (double misfit, double variance) = (0, 0);
        for (int pair = 0; pair < pairs.Length; pair++)
        {
            using Workspace.Scope own = algebra.Workspace.Open();
            Block<T> atoms = pairs[pair].Design.Columns.Atoms(neighbours, algebra.Workspace);
            (double weight, double squaredStep) = (fit.Weight(pair), 0);
            for (int i = 0; i < atoms.Rows; i += 2)
            {
                squaredStep = Math.Max(squaredStep, 1 - Scalar.AbsSquared(Vectors.Dot<T>(atoms.Row(i), atoms.Row(i + 1))));
            }

            misfit += weight * (pairs[pair].SquaredNorm - fit.SquaredResidual(pair)) * squaredStep / 4;
            variance += weight > 0 ? 2 * pairs[pair].Freedom : 0;
        }

        return misfit * misfit <= variance;
    }

    // The pairs that have a say, in new scratch.
    private Span<Band<T>> Bands(int sources)
    {
        Span<Band<T>> bands = algebra.Workspace.Span<Band<T>>(pairs.Length);
        int count = 0;
        for (int pair = 0; pair < pairs.Length; pair++)
        {
            bands[count] = new(stack.First(pair), pairs[pair].Narrow, pairs[pair].Signals, fit.Weight(pair));
            count += bands[count].Weight > 0 && sources < pairs[pair].Narrow.Rows ? 1 : 0;
        }

        return bands[..count];
    }

    private void Shift(ReadOnlySpan<int> columns)
    {
        columns.CopyTo(_columns);
        _count = columns.Length;
        for (int pair = 0; pair < pairs.Length; pair++)
        {
            fit.ColumnsOf(pair).Shift(columns, stack.Part(pair, _atoms));
        }
    }
}
