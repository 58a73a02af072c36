using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Noise;

/// <summary>An instance with its sensors weighed and its outliers replaced, which any search can take as it would the caller's.</summary>
internal sealed class WeightedProblem<T> : IDisposable
    where T : unmanaged, INumberBase<T>
{
    // A column that keeps less than this share of its length lies mostly on discounted sensors.
    private const double HiddenShare = 1.0 / 3;

    private readonly Context<T> _context;
    private readonly WeightedColumns<T> _columns;
    private readonly Design<T> _design;

    // For an A that was prepared in the coordinates of its range: its columns by sensor, and the weighted ones in their own range.
    private readonly ScratchColumns<T> _bySensor;
    private readonly ScratchColumns<T> _inRange;
    private readonly Design<T> _inRangeDesign;
    private Instance<T> _original;
    private Block<double> _weights;
    private bool _isOriginal;

    public WeightedProblem(Context<T> context)
    {
        int stored = context.Shape.Dimension < context.Shape.Sensors ? context.Shape.Columns : 0;
        (_context, _columns) = (context, new WeightedColumns<T>(context.Shape.Columns));
        (_bySensor, _inRange) = (new ScratchColumns<T>(stored), new ScratchColumns<T>(stored));
        (_design, _inRangeDesign) = (new Design<T>(_columns), new Design<T>(_inRange));
    }

    /// <summary>It has a coordinate for each sensor.</summary>
    public Instance<T> Instance { get; private set; }

    /// <summary>The same in the form that the caller's has, which is what a solver's scratch was planned for.</summary>
    public Instance<T> AsPlanned { get; private set; }

    /// <summary>What it makes up for.</summary>
    public SensorFlaws Flaws { get; private set; }

    /// <summary>The factor on a typical sensor.</summary>
    public double Scale { get; private set; }

    private ReadOnlySpan<double> Weights => _weights.Row(0);

    public static long ScratchElements(Shape shape)
    {
        (long sensors, long d) = (shape.Sensors, shape.Dimension);
        long stored = d < sensors ? (shape.Columns * ((2 * sensors) + d + 2)) + (d * ((3 * sensors) + d + shape.Signals)) : 0;
        return stored + (sensors * ((2L * shape.Signals) + 4)) + WeightedColumns<T>.ScratchElements(shape);
    }

    /// <summary>Takes storage that the scope owns.</summary>
    public Workspace.Scope Open(in Instance<T> original, NoiseLearner<T> sensors)
    {
        Workspace workspace = _context.Workspace;
        Workspace.Scope scope = workspace.Open();
        (_original, Flaws, Scale) = (original, sensors.Found, 1);
        _isOriginal = !Flaws.Exist && original.Design.Range is null;
        if (_isOriginal)
        {
            Instance = AsPlanned = original;
            return scope;
        }

        _weights = workspace.Matrix<double>(1, sensors.Weights.Length);
        Block<T> y = workspace.CopyOf(sensors.Cleaned);
        RowKernels.Scale(y.Span, sensors.Weights);

        // One wild entry may have set the scale of Y.
        Scale = Flaws.Exist && y.Largest() is > 0 and double largest ? Scalar.ExactScale<T>(largest) : 1;
        y.Scale(Scale);
        TensorPrimitives.Multiply(sensors.Weights, Scale, _weights.Row(0));
        Block<T>? range = original.Design.Range;
        Block<T> diagonal = workspace.Matrix<T>(1, y.Rows);
        TensorPrimitives.ConvertTruncating(Weights, diagonal.Row(0));
        _columns.Set(range is null ? original.A : BySensor(original), diagonal, isDiagonal: true, mayEstimate: original.Design.StaysUnfilled(_context.Options.Effort), _context.Algebra);
        _design.Reset(y.Rows, null, range is not null ? SetInRange(range.Value) : original.Design.IsInRange ? _design : null);
        Instance = new Instance<T>(_design, original.Rules, original.Y.Replaced(y));
        AsPlanned = range is null ? Instance : Instance.InRange(_context.Algebra);
        return scope;
    }

    /// <summary>Whether a row could be taken for noise on its own sensors, as where columns are local.</summary>
    public bool HidesARow()
    {
        foreach (int row in Flaws.Exist ? _original.Rules.AllowedRows : [])
        {
            if (_columns.Lengths[row] < HiddenShare * Scale * _original.A.Lengths[row])
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Writes an answer to this problem, and its findings, as one to the original.</summary>
    public void Unweigh(Answer<T> weighted, Answer<T> answer)
    {
        answer.CopyFrom(weighted, Instance.A.Lengths, _original.A.Lengths);
        Span<double> noise = _isOriginal ? [] : answer.Findings.SensorNoise;
        TensorPrimitives.Divide(noise, noise.IsEmpty ? [] : Weights[..noise.Length], noise);
    }

    /// <summary>Lets go of the range of a borrowed A, if a search asked for it.</summary>
    public void Dispose() => _design.Reset(0, null, null);

    private ScratchColumns<T> BySensor(in Instance<T> original)
    {
        Block<T> atoms = _context.Workspace.Matrix<T>(original.A.Count, original.A.Dimension);
        original.A.GatherRun(0, atoms, _context.Workspace);
        _bySensor.Set(_context.Algebra.Product(atoms, original.Design.Range!.Value), original.A.Lengths);
        return _bySensor;
    }

    // Weights turn the range, and keep its dimension.
    private Design<T> SetInRange(Block<T> range)
    {
        (LinearAlgebra<T> algebra, Workspace workspace) = (_context.Algebra, _context.Workspace);
        Block<T> basis = workspace.CopyOf(range), atoms = workspace.Matrix<T>(_columns.Count, range.Rows);
        using Workspace.Scope scope = workspace.Open();
        ColumnKernels.Scale(basis, Weights, basis, workspace);
        algebra.FactorLq(basis, workspace.Matrix<T>(basis.Rows, basis.Rows), formQ: true);
        Block<T> weighted = workspace.Matrix<T>(_columns.Count, basis.Columns);
        _columns.GatherRun(0, weighted, workspace);
        algebra.Multiply(weighted, basis, atoms, Adjoint.Right);
        _inRange.Set(atoms, _columns.Lengths);
        _inRangeDesign.Reset(basis.Columns, basis, _inRangeDesign);
        return _inRangeDesign;
    }
}
