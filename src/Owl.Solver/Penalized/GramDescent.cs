using System.Runtime.CompilerServices;
using Owl.Solver.Execution;
using Owl.Solver.Model;

namespace Owl.Solver.Penalized;

/// <summary>
/// Minimises ½‖ÂZ − Y‖² + Σ t‖z‖ on a working set, by block coordinate descent on its Gram matrix. Every few sweeps it
/// extrapolates (Anderson), and keeps that only if the objective falls. Rows of Z are held as the columns of Zᴴ.
/// </summary>
internal sealed class GramDescent<T>(Context<T> context, WorkingSet<T> set)
    where T : unmanaged, INumberBase<T>
{
    private const int Memory = 5;

    // Up to this many signals, each change of a row is passed on to all others at once. With more, a block's changes go in one product.
    private const int FewSignals = 2;
    private const int BlockRows = 16;

    // Factoring the Gram matrix of this many rows costs about one sweep, of this many times that two, and so on.
    private const int RowsPerSweep = 24;

    private Block<T> _gram;
    private Block<T> _z;

    // (ÂᴴY)ᴴ and (Âᴴ(Y − ÂZ))ᴴ.
    private Block<T> _targets;
    private Block<T> _slopes;
    private Block<T> _y;
    private int _known;

    /// <summary>Zᴴ.</summary>
    public Block<T> ZAdjoint => _z.Left(set.Count);

    private LinearAlgebra<T> Algebra => context.Algebra;

    private Workspace Workspace => context.Workspace;

    public static long ScratchElements(long capacity, long dimension, long signals) =>
        (2 * capacity * capacity) + (signals * ((capacity * ((3 * Memory) + 8)) + (2 * dimension) + (2 * BlockRows))) + (8 * capacity);

    /// <summary>Starts at Z = 0, with storage that the scope owns.</summary>
    public Workspace.Scope Open(Block<T> y)
    {
        Workspace.Scope scope = Workspace.Open();
        _y = Workspace.AdjointOf(y);
        _gram = Workspace.Matrix<T>(set.Capacity, set.Capacity);
        _z = Workspace.Matrix<T>(y.Columns, set.Capacity);
        _targets = Workspace.Matrix<T>(y.Columns, set.Capacity);
        _slopes = Workspace.Matrix<T>(y.Columns, set.Capacity);
        _known = 0;
        return scope;
    }

    /// <summary>Takes in the columns that were added to the set, with rows of zero.</summary>
    public void Extend()
    {
        (int count, int added) = (set.Count, set.Count - _known);
        Block<T> atoms = set.Atoms.RowRange(_known, added);
        Algebra.Multiply(set.Atoms.Top(_known), atoms, _gram.Slice(0, _known, _known, added), Adjoint.Right);
        _gram.Slice(_known, added, 0, _known).CopyAdjointFrom(_gram.Slice(0, _known, _known, added));
        Algebra.Gram(atoms, _gram.Slice(_known, added, _known, added), Adjoint.Right);
        _gram.Slice(_known, added, _known, added).MirrorUpper();
        set.Probe(_y, _known, _targets.ColumnRange(_known, added), Algebra);
        _z.ColumnRange(_known, added).Clear();
        _known = count;
    }

    /// <summary>Keeps only the marked places, here and in the set. The required ones must be marked.</summary>
    public void Keep(ReadOnlySpan<bool> marks)
    {
        set.Keep(marks);
        for (int place = 0, kept = 0; place < marks.Length; place++)
        {
            if (marks[place])
            {
                Compact(_gram.Row(place), marks, _gram.Row(kept++));
            }
        }

        for (int k = 0; k < _z.Rows; k++)
        {
            Compact(_z.Row(k), marks, _z.Row(k));
            Compact(_targets.Row(k), marks, _targets.Row(k));
        }

        _known = set.Count;
    }

    /// <summary>Sweeps until the squared violation of stationarity is within the goal. False if the sweeps, or the solve's time, run out first.</summary>
    /// <param name="thresholds">t for each place.</param>
    /// <param name="units">What each place's violation is multiplied by.</param>
    /// <param name="goal">The squared violation to reach.</param>
    /// <param name="sweepsLeft">How many more sweeps are worth making.</param>
    public bool Run(ReadOnlySpan<double> thresholds, ReadOnlySpan<double> units, double goal, ref int sweepsLeft)
    {
        using Workspace.Scope scope = Workspace.Open();
        Block<T> z = ZAdjoint, slopes = _slopes.Left(set.Count);
        slopes.CopyFrom(_targets.Left(set.Count));
        Algebra.Multiply(z, _gram.Slice(0, set.Count, 0, set.Count), slopes, Adjoint.None, -1, 1);

        // Each row holds Z and then the slopes after one sweep.
        Block<T> history = Workspace.Matrix<T>(Memory + 1, 2 * z.Rows * z.Columns);
        bool isOneRealSignal = z.Rows == 1 && Scalar.Parts<T>() == 1;
        for (int sweep = 0, sinceFactoring = 0; Violation(thresholds, units) > goal; sweep = (sweep + 1) % (Memory + 1))
        {
            if (sweepsLeft-- <= 0 || !context.MayGoOn)
            {
                return false;
            }

            context.CountIteration();
            Sweep(thresholds);
            Block<T> state = history.RowRange(sweep, 1).Reshape(2 * z.Rows, z.Columns);
            state.Top(z.Rows).CopyFrom(z);
            state.RowRange(z.Rows, z.Rows).CopyFrom(slopes);
            if (sweep == Memory)
            {
                Extrapolate(history, thresholds);
            }

            if (isOneRealSignal && ++sinceFactoring > 1 + (set.Count / RowsPerSweep))
            {
                SolveWithSignsFixed(thresholds);
                (sweep, sinceFactoring) = (-1, 0);
            }
        }

        return true;
    }

    /// <summary>The squared violation of stationarity on the set, as of the last <see cref="Run"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Violation(ReadOnlySpan<double> thresholds, ReadOnlySpan<double> units)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<T> squares = Workspace.Span<T>(set.Count);
        Span<double> pulls = Workspace.Span<double>(set.Count);
        ColumnKernels.SumSquares(ZAdjoint, squares);
        for (int j = 0; j < pulls.Length; j++)
        {
            pulls[j] = Scalar.Real(squares[j]) > 0 ? thresholds[j] / Math.Sqrt(Scalar.Real(squares[j])) : 0;
        }

        // A non-zero row's slope must be t·z/‖z‖, and a zero row's no longer than t.
        Block<T> gaps = Workspace.Matrix<T>(_z.Rows, set.Count);
        Span<T> gapSquares = Workspace.Span<T>(set.Count);
        ColumnKernels.Scale(ZAdjoint, pulls, gaps, Workspace);
        gaps.SetSum(gaps, -1, _slopes.Left(set.Count));
        ColumnKernels.SumSquares(gaps, gapSquares);
        double sum = 0;
        for (int j = 0; j < pulls.Length; j++)
        {
            double gap = Math.Sqrt(Scalar.Real(gapSquares[j]));
            gap = units[j] * (Scalar.Real(squares[j]) > 0 ? gap : Math.Max(0, gap - thresholds[j]));
            sum += gap * gap;
        }

        return sum;
    }

    // Few places go at a time, so the rest move in long runs.
    private static void Compact(ReadOnlySpan<T> values, ReadOnlySpan<bool> marks, Span<T> target)
    {
        for (int first = 0, kept = 0; first < marks.Length;)
        {
            int run = marks[first..].IndexOf(false) is >= 0 and int length ? length : marks.Length - first;
            values.Slice(first, run).CopyTo(target[kept..]);
            (first, kept) = (first + run + 1, kept + run);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Sweep(ReadOnlySpan<double> thresholds)
    {
        using Workspace.Scope scope = Workspace.Open();
        (int count, int signals) = (set.Count, _z.Rows);
        Block<T> slopes = _slopes.Left(count);
        if (signals <= FewSignals)
        {
            Span<T> change = Workspace.Span<T>(signals), slope = Workspace.Span<T>(signals);
            for (int j = 0; j < count; j++)
            {
                (slope[0], slope[^1]) = (slopes[0, j], slopes[signals - 1, j]);
                bool hasMoved = Update(j, thresholds[j], slope, change);
                for (int k = 0; hasMoved && k < signals; k++)
                {
                    Vectors.Add(slopes.Row(k), -change[k], _gram.Row(j)[..count]);
                }
            }

            return;
        }

        Block<T> local = Workspace.Matrix<T>(BlockRows, signals), changes = Workspace.Matrix<T>(BlockRows, signals);
        for (int first = 0; first < count; first += BlockRows)
        {
            int rows = Math.Min(BlockRows, count - first);
            Transposition.Copy(slopes.ColumnRange(first, rows).View, local.Top(rows).Span, conjugate: false);
            for (int i = 0; i < rows; i++)
            {
                bool hasMoved = Update(first + i, thresholds[first + i], local.Row(i), changes.Row(i));
                for (int later = i + 1; hasMoved && later < rows; later++)
                {
                    Vectors.Add(local.Row(later), -_gram[first + i, first + later], changes.Row(i));
                }

                Vectors.Conjugate(changes.Row(i));
            }

            Algebra.Multiply(changes.Top(rows), _gram.Slice(first, rows, 0, count), slopes, Adjoint.Left, -1, 1);
        }
    }

    // A unit column's best row is z + slope, shrunk by t. False if that is no change.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool Update(int place, double threshold, ReadOnlySpan<T> slope, Span<T> change)
    {
        double squared = 0;
        for (int k = 0; k < change.Length; k++)
        {
            change[k] = _z[k, place] + slope[k];
            squared += Scalar.AbsSquared(change[k]);
        }

        double factor = squared > threshold * threshold ? 1 - (threshold / Math.Sqrt(squared)) : 0;
        bool hasMoved = false;
        for (int k = 0; k < change.Length; k++)
        {
            T next = Scalar.Times(change[k], factor);
            (change[k], _z[k, place]) = (next - _z[k, place], next);
            hasMoved |= !T.IsZero(change[k]);
        }

        return hasMoved;
    }

    // For one real signal the objective is quadratic while no sign changes. Goes to its minimum, or to the first change of sign.
    private void SolveWithSignsFixed(ReadOnlySpan<double> thresholds)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<T> z = ZAdjoint.Row(0), slopes = _slopes.Row(0)[..set.Count];
        Span<bool> isNonZero = Workspace.Span<bool>(z.Length);
        Span<int> places = Workspace.Span<int>(z.Length);
        int count = 0;
        for (int j = 0; j < z.Length; j++)
        {
            (isNonZero[j], places[count]) = (!T.IsZero(z[j]), j);
            count += isNonZero[j] ? 1 : 0;
        }

        Block<T> system = Workspace.Matrix<T>(count, count), step = Workspace.Matrix<T>(count, 1);
        for (int i = 0; i < count; i++)
        {
            Compact(_gram.Row(places[i]), isNonZero, system.Row(i));
            step[i, 0] = slopes[places[i]] - Scalar.From<T>(Math.CopySign(thresholds[places[i]], Scalar.Real(z[places[i]])));
        }

        // This keeps the step short along directions in which the columns are dependent.
        system.AddToDiagonal(100 * count * Scalar.Epsilon<T>());
        if (count == 0 || !Algebra.Cholesky(system))
        {
            return;
        }

        Algebra.SolveCholesky(system, step);
        (double length, int blocking) = (1, -1);
        for (int i = 0; i < count; i++)
        {
            double toZero = -Scalar.Real(z[places[i]]) / Scalar.Real(step[i, 0]);
            (length, blocking) = toZero > 0 && toZero < length ? (toZero, i) : (length, blocking);
        }

        for (int i = 0; i < count; i++)
        {
            T change = i == blocking ? -z[places[i]] : Scalar.Times(step[i, 0], length);
            z[places[i]] += change;
            Vectors.Add(slopes, -change, _gram.Row(places[i])[..z.Length]);
        }
    }

    // The blend of the last sweeps, with shares that add up to 1, whose own step would be shortest.
    private void Extrapolate(Block<T> history, ReadOnlySpan<double> thresholds)
    {
        using Workspace.Scope scope = Workspace.Open();
        int size = history.Columns / 2;
        Block<T> steps = Workspace.Matrix<T>(Memory, size);
        steps.SetSum(history.Slice(1, Memory, 0, size), -1, history.Slice(0, Memory, 0, size));
        Block<T> overlaps = Workspace.Matrix<T>(Memory, Memory), shares = Workspace.Matrix<T>(Memory, 1);
        for (int i = 0; i < Memory; i++)
        {
            shares[i, 0] = T.One;
            for (int j = i; j < Memory; j++)
            {
                overlaps[i, j] = Scalar.From<T>(Vectors.RealDot<T>(steps.Row(i), steps.Row(j)));
            }
        }

        overlaps.AddToDiagonal(16 * Scalar.Epsilon<T>() * Scalar.Real(overlaps[0, 0]));
        if (!Algebra.Cholesky(overlaps))
        {
            return;
        }

        Algebra.SolveCholesky(overlaps, shares);
        double total = Scalar.Real(TensorPrimitives.Sum<T>(shares.Reshape(1, Memory).Row(0)));
        Block<T> blend = Workspace.Matrix<T>(1, history.Columns);
        blend.Clear();
        for (int i = 0; i < Memory; i++)
        {
            Vectors.Sum(blend.Row(0), Scalar.Real(shares[i, 0]) / total, history.Row(i + 1), blend.Row(0));
        }

        blend = blend.Reshape(2 * _z.Rows, set.Count);
        Block<T> z = blend.Top(_z.Rows), slopes = blend.RowRange(_z.Rows, _z.Rows);
        if (Objective(z, slopes, thresholds) < Objective(ZAdjoint, _slopes.Left(set.Count), thresholds))
        {
            ZAdjoint.CopyFrom(z);
            _slopes.Left(set.Count).CopyFrom(slopes);
        }
    }

    // Without its constant, ½‖Y‖².
    private double Objective(Block<T> z, Block<T> slopes, ReadOnlySpan<double> thresholds)
    {
        using Workspace.Scope scope = Workspace.Open();
        Span<T> squares = Workspace.Span<T>(z.Columns);
        ColumnKernels.SumSquares(z, squares);
        double sum = -0.5 * (z.Inner(_targets.Left(z.Columns)) + z.Inner(slopes));
        for (int j = 0; j < squares.Length; j++)
        {
            sum += thresholds[j] * Math.Sqrt(Scalar.Real(squares[j]));
        }

        return sum;
    }
}
