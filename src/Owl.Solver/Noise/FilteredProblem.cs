using Owl.Solver.Execution;
using Owl.Solver.Model;
using Owl.Solver.Operators;

namespace Owl.Solver.Noise;

/// <summary>An instance that is whitened along its sensors, in the form that the caller's has. It holds a dense copy of A in scratch.</summary>
internal sealed class FilteredProblem<T> : IDisposable
    where T : unmanaged, INumberBase<T>
{
    private readonly Context<T> _context;
    private readonly ScratchColumns<T> _columns;
    private readonly Design<T> _design;
    private Instance<T> _original;

    public FilteredProblem(Context<T> context)
    {
        (_context, _columns) = (context, new ScratchColumns<T>(context.Shape.Columns));
        _design = new Design<T>(_columns);
    }

    public static long ScratchElements(Shape shape) => (long)shape.Sensors * ((4L * shape.Columns) + (4L * shape.Rank) + (3L * shape.Signals)) + (2L * shape.Columns);

    /// <summary>In new scratch.</summary>
    public Instance<T> Open(in Instance<T> original, in Autoregression<T> noise)
    {
        (LinearAlgebra<T> algebra, Workspace workspace) = (_context.Algebra, _context.Workspace);
        _original = original;
        Block<T> atoms = workspace.Matrix<T>(original.A.Count, original.A.Dimension);
        original.A.GatherRun(0, atoms, workspace);
        atoms = original.BySensor(atoms, algebra);
        atoms.CopyAdjointFrom(noise.Whiten(workspace.AdjointOf(atoms)));
        Span<double> lengths = workspace.Span<double>(atoms.Rows);
        for (int j = 0; j < lengths.Length; j++)
        {
            lengths[j] = StoredColumns<T>.Normalize(atoms.Row(j)) * original.A.Lengths[j];
        }

        // Whitening turns the range, and keeps its dimension.
        Block<T>? range = original.Design.Range is { } given ? workspace.AdjointOf(noise.Whiten(workspace.AdjointOf(given))) : null;
        if (range is { } basis)
        {
            algebra.FactorLq(basis, workspace.Matrix<T>(basis.Rows, basis.Rows), formQ: true);
            atoms = algebra.Product(atoms, basis, Adjoint.Right);
        }

        _columns.Set(atoms, lengths);
        _design.Reset(original.Y.Measurements, range, original.Design.IsInRange ? _design : null);
        return new Instance<T>(_design, original.Rules, original.Y.Replaced(noise.Whiten(workspace.CopyOf(original.Y.Whole))).Within(range, algebra));
    }

    /// <summary>Writes an answer to this problem as one to the original.</summary>
    public void Restore(Answer<T> filtered, Answer<T> answer) => answer.CopyFrom(filtered, _columns.Lengths, _original.A.Lengths);

    /// <summary>Lets go of the range, if a search asked for it.</summary>
    public void Dispose() => _design.Reset(0, null, null);
}
