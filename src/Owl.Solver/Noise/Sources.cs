using Owl.Solver.Execution;
using Owl.Solver.Operators;

namespace Owl.Solver.Noise;

/// <summary>A set of groups and, where they are sources on a grid, each one's offset from its column.</summary>
internal sealed class Sources
{
    private Block<int> _groups;
    private Block<double> _offsets;
    private int _count;
    private bool _haveOffsets;

    public Span<int> Groups => _groups.Row(0)[.._count];

    /// <summary>It has no rows if they lie on their columns.</summary>
    public Block<double> Offsets => _offsets.Top(_haveOffsets ? _count : 0);

    public static long ScratchElements(Shape shape) => shape.Columns + (2L * Grid.MostAxes * shape.Rank) + 2;

    /// <summary>Starts empty, with storage in the present scope.</summary>
    public void Open(Shape shape, Grid grid, Workspace workspace) =>
        (_groups, _offsets, _count) = (workspace.Matrix<int>(1, shape.Columns), workspace.Matrix<double>(shape.Rank, grid.Axes), 0);

    public void Set(ReadOnlySpan<int> groups, Block<double> offsets = default)
    {
        groups.CopyTo(_groups.Row(0));
        (_count, _haveOffsets) = (groups.Length, offsets.Rows > 0);
        if (_haveOffsets)
        {
            Offsets.CopyFrom(offsets);
        }
    }

    /// <summary>Sources that lie on these columns, and are free to slide.</summary>
    public void Place(ReadOnlySpan<int> columns)
    {
        Set(columns);
        _haveOffsets = true;
        Offsets.Clear();
    }

    /// <summary>Keeps those whose score is above the bar.</summary>
    public void KeepAbove(ReadOnlySpan<double> scores, double bar)
    {
        int kept = 0;
        for (int i = 0; i < _count; i++)
        {
            _groups[0, kept] = _groups[0, i];
            if (_haveOffsets)
            {
                _offsets.Row(i).CopyTo(_offsets.Row(kept));
            }

            kept += scores[i] > bar ? 1 : 0;
        }

        _count = kept;
    }
}
